"""Every message that advises a call or an argument is brought about, and then its advice is followed."""

import re
import warnings
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from advice import advice_in_the_source
from scipy import sparse, stats
from scipy.sparse.linalg import LinearOperator
from subclassing import charged, subclassed

import markovinv as mi
from chains.decisions.process import process_with_rewards_to_choose, stored_process
from markovinv.command_line import main

OUR_ERRORS = mi.InputError, mi.NotUniqueError, mi.ConvergenceError, mi.TooLargeError, UserWarning
ADVICE = advice_in_the_source()
DEMAND = mi.Pmf([0.3, 0.4, 0.3])
COSTS = {"holding_cost": 1, "shortage_cost": 9}
LOST = mi.LostSales(demand=DEMAND, lead_time=3, **COSTS)
BACKORDERS = mi.Backorders(demand=DEMAND, lead_time=1, **COSTS)
PERISHABLE = mi.Perishable(demand=DEMAND, lifetime=4, lead_time=2, waste_cost=1, **COSTS)
CONTINUOUS = mi.ContinuousReview(demand_rate=1, lead_time=1, fixed_cost=2, **COSTS)
SERIAL = mi.SerialSupply(demand=DEMAND, delivery_probability=0.9, upstream_holding_cost=1, **COSTS)
ADVANCE = mi.AdvanceSupply(demand=DEMAND, capacity={0: 0.1, 3: 0.9}, lead_time=1, information_delay=1, **COSTS)
EFFORT = mi.LeadTimeEffort(demand=DEMAND, unit_cost=1, effort=mi.Effort(1, 0.5), **COSTS)
SWAP = mi.DecisionProcess([[[0, 1], [1, 0]]], costs=[[1], [3]])
APART = mi.DecisionProcess([np.eye(2)], costs=[[1], [3]])
SLOW = mi.DecisionProcess([[[1]]], costs=1, durations=2)
RISKY = mi.DecisionProcess([[[0, 0.5, 0.5], [0, 1, 0], [0, 0, 1]], np.eye(3)], costs=1)
UNCHOSEN = process_with_rewards_to_choose(stored_process(SWAP), {"time": np.ones(2)})
TWO_ENDS = mi.MarkovChain([[0, 0.5, 0.5], [0, 1, 0], [0, 0, 1]])
WALK = mi.MarkovChain.explore(0, lambda k: [(max(k - 1, 0), 0.5), (min(k + 1, 300), 0.5)])
LEVEL = mi.BaseStock(4)
PANEL = pd.DataFrame({"a": [1, 1, 2, 2], "b": [0, 1, 0, 1], "c": [0, 1, 1, 0]})
WIDE = pd.DataFrame({"id": [1, 2], "age": [30, 40], 2019: [0, 1], 2020: [1, 0]})
NAMED = {"id": "a", "time": "b", "state": "c"}


@dataclass(frozen=True)
class Own:
    """A user's step, which says nothing else of itself."""

    demand = DEMAND
    reports_unmet: bool = False

    def start(self, policy):
        return 0, 0

    def step(self, state, order, demand):
        lost = max(demand - order, 0)
        return mi.Outcome((0, 0), order + 9 * lost, lost if self.reports_unmet else None)


class Newsvendor:
    holding_cost, shortage_cost = 1, 9

    def shortfall_distribution(self):
        return DEMAND


def stock_events(stock=range(3), cut=False):
    return mi.Events({"stock": stock}, [mi.Decide("order", range(3), cut=cut), lambda order: mi.Change(cost=order)])


def three_decisions():
    paying = [mi.Event(lambda order: mi.Change(cost=order), order=name) for name in "abc"]
    return mi.Events({"stock": range(1)}, [*(mi.Decide(name, range(30)) for name in "abc"), *paying])


def coins():
    """Each of twelve coins is tossed again."""
    tosses = [mi.Event(lambda coin, toss: mi.Change(coin=toss), coin=part) for part in range(12)]
    period = [event for toss in tosses for event in (mi.Draw("toss", {0: 0.5, 1: 0.5}), toss)]
    return mi.Events({"coin": [range(2)] * 12}, period)


def matrix_free(matrix):
    return LinearOperator(matrix.shape, lambda vector: matrix @ vector, lambda vector: matrix.T @ vector)


def for_a_horizon():
    return mi.optimal_policy(BACKORDERS, horizon=3).policy


def coin_policy(state):
    return int(np.random.default_rng().integers(2))


def with_option(function, *arguments, **cure):
    """A call that fails, and the same call with the advised arguments."""
    return partial(function, *arguments), partial(function, *arguments, **cure)


def in_place_of(function, wrong, right):
    """A call with some arguments, and the same call with others."""
    return partial(function, **wrong), partial(function, **right)


def set_first():
    return mi.Change(pair_0=1)


PAIR = {"pair": [range(2)] * 2}
BY_PERIOD = mi.Events({}, [lambda period: mi.Change(cost=period)])
JUMPS = mi.Events({}, [mi.Jump(2, lambda: mi.Change(cost=1))])
FREE_STOCK = subclassed(
    replace(BACKORDERS, holding_cost=0),
    step=lambda self, state, order, demand: mi.Outcome(0, 1 / (1 + order)),
    start=lambda self, policy: 0,
    cost_structure=lambda self: mi.CostShape(is_convex=True),
)
RENTED = charged(LOST, lambda order: 1)
RARE_ORDERS = replace(BACKORDERS, shortage_cost=0, fixed_cost=5)
FREE_DUAL = mi.DualSourcing(demand=DEMAND, lead_time=1, expedited_unit_cost=2, holding_cost=1, shortage_cost=0)
NO_SHORTAGE_COST = replace(LOST, shortage_cost=None)
SHORT_OF_CAPACITY = replace(ADVANCE, capacity={0: 0.5, 1: 0.5})
LONG_WAY = mi.DecisionProcess([[[1 - 1e-9, 1e-9], [0, 1]]], costs=[[1], [0]])
# A smaller operator would be stored as a matrix.
IDENTITY = matrix_free(sparse.eye_array(1001))
SHIFT = sparse.eye_array(1001, k=1) + sparse.eye_array(1001, k=-1000)
RATES = matrix_free(SHIFT - sparse.eye_array(1001))
PIPELINES = mi.MarkovChain(matrix_free(replace(LOST, lead_time=7).chain(mi.BaseStock(9)).matrix))

# Each is a call that fails, and then one or more calls that do as its message says.
CASES = {
    "too many actions to play": (
        lambda: mi.to_gymnasium(LOST, orders=range(100_001)),
        lambda: mi.to_gymnasium(LOST, orders=range(5)),
    ),
    "neither rewards nor costs": (
        lambda: mi.DecisionProcess.from_pairs([0], [0], [[1]]),
        lambda: mi.DecisionProcess.from_pairs([0], [0], [[1]], rewards=[1]),
        lambda: mi.DecisionProcess.from_pairs([0], [0], [[1]], costs=[1]),
    ),
    "nothing to optimise": (
        lambda: UNCHOSEN.solve(),
        lambda: UNCHOSEN.with_costs("time").solve(),
        lambda: UNCHOSEN.with_rewards("time").solve(),
    ),
    "a start that is a dead end": (
        lambda: RISKY.until(1).solve(),
        lambda: RISKY.until(1).solve(discount=0.9),
        lambda: RISKY.until(1).solve(horizon=5),
        lambda: RISKY.reach_probability(1),
    ),
    "cut": (lambda: mi.evaluate(stock_events(), LEVEL), lambda: mi.evaluate(stock_events(cut=True), LEVEL)),
    "range": (lambda: stock_events(3), lambda: stock_events(range(10))),
    "no step": (
        lambda: mi.optimal_policy(CONTINUOUS),
        lambda: mi.evaluate(CONTINUOUS, LEVEL),
        lambda: mi.best_policy(CONTINUOUS, mi.ReorderQuantity),
    ),
    "menu": (
        lambda: mi.best_policy(LOST, mi.OrderMenu, horizon=2),
        lambda: mi.optimal_policy(LOST, horizon=2, orders=[0, 2]),
    ),
    "unsolved menu": (lambda: mi.OrderMenu()((0, 0, 0)), lambda: mi.best_policy(LOST, mi.OrderMenu).policy((0, 0, 0))),
    "rows": with_option(mi.MarkovChain, [[1, 1], [1, 0]], normalize=True),
    "actions": with_option(mi.DecisionProcess, [[[1, 1], [1, 0]]], 1, normalize=True),
    "diagonal": with_option(mi.ContinuousChain, [[0, 2], [3, 0]], normalize=True),
    "operator of rates": with_option(mi.ContinuousChain, RATES, max_rate=1),
    "reward": with_option(TWO_ENDS.long_run_reward, [0, 1, 2], start=0),
    "classes": (TWO_ENDS.stationary, TWO_ENDS.stationary_distributions, lambda: TWO_ENDS.limiting_distribution(0)),
    "operator's classes": (
        lambda: mi.MarkovChain(IDENTITY).stationary(),
        lambda: mi.MarkovChain(IDENTITY).limiting_distribution(0),
    ),
    "one start": (lambda: TWO_ENDS.absorption_probabilities(max_memory=1), lambda: TWO_ENDS.limiting_distribution(0)),
    "method": (lambda: WALK.stationary("power", guess={0: 1}, max_iterations=2), lambda: WALK.stationary("auto")),
    "iterations": in_place_of(
        PIPELINES.stationary,
        {"max_iterations": 1},
        {"max_iterations": 10**4},
    ),
    "diagram": (WALK.plot, lambda: WALK.stationary().plot()),
    "serial": (lambda: mi.optimal_policy(SERIAL, orders=[(1, 1)]), lambda: mi.best_base_stock(SERIAL)),
    "serial start": with_option(
        partial(mi.best_policy, horizon=2, retailer=[1, 2], distributor=1), SERIAL, mi.SerialBaseStock, start=(1, 1)
    ),
    "long horizon": in_place_of(SWAP.solve, {"horizon": 10**12}, {"discount": 0.9}),
    "no level": (lambda: mi.best_base_stock(SWAP), lambda: mi.optimal_policy(SWAP)),
    "durations": in_place_of(partial(mi.simulate, SLOW, lambda state: 0), {"horizon": 2}, {"discount": 0.1}),
    "two gains": (APART.solve, partial(APART.solve, discount=0.9), partial(APART.solve, horizon=3)),
    "no operator": (lambda: RENTED.operator(LEVEL), lambda: mi.chain(RENTED, LEVEL)),
    "no stock": in_place_of(partial(mi.optimal_policy, SWAP, horizon=2), {"salvage_value": 1}, {"terminal_value": abs}),
    "which stock": (
        lambda: mi.evaluate(Own(), LEVEL, horizon=2, salvage_value=1),
        lambda: mi.evaluate(Own(), LEVEL, horizon=2, terminal_value=sum),
        lambda: mi.evaluate(subclassed(Own(), stock_left=lambda self, state: 0), LEVEL, horizon=2, salvage_value=1),
    ),
    "bare sequence": (
        lambda: replace(LOST, demand=[0, 1]),
        lambda: replace(LOST, demand=mi.Pmf([0, 1])),
        lambda: replace(LOST, demand=mi.Pmf.from_samples([0, 1])),
    ),
    "continuous": (
        lambda: replace(LOST, demand=stats.gamma(4)),
        lambda: replace(LOST, demand=mi.Pmf.discretize(stats.gamma(4))),
    ),
    "history": (lambda: mi.Pmf([3, 4]), lambda: mi.Pmf.from_samples([3, 4])),
    "variance": (lambda: mi.Pmf.negative_binomial(2, 1), lambda: mi.Pmf.poisson(2), lambda: mi.Pmf.binomial(4, 0.5)),
    "tolerance": in_place_of(partial(mi.evaluate, LOST, LEVEL), {"tolerance": 1e-14}, {"tolerance": 1e-9}),
    "optimum's tolerance": in_place_of(partial(mi.optimal_policy, LOST), {"tolerance": 1e-14}, {"tolerance": 1e-9}),
    "total's tolerance": in_place_of(partial(LONG_WAY.solve, discount=1), {"tolerance": 1e-14}, {"tolerance": 1e-3}),
    "levels": with_option(mi.best_base_stock, Own(), levels=range(30)),
    "levels to simulate": with_option(
        partial(mi.best_base_stock, method="simulation", periods=60), Own(), levels=range(30)
    ),
    "endless levels": (
        lambda: mi.best_policy(FREE_STOCK, mi.BaseStock),
        lambda: mi.best_base_stock(FREE_STOCK, levels=range(9)),
    ),
    "values": with_option(mi.best_policy, Own(), mi.ConstantOrder, quantity=range(30)),
    "orders": with_option(mi.optimal_policy, Own(), orders=range(3)),
    "unmet": (
        lambda: mi.best_base_stock(Own(), levels=range(4), fill_rate=0.9),
        lambda: mi.best_base_stock(Own(reports_unmet=True), levels=range(4), fill_rate=0.9),
    ),
    "shortfall": in_place_of(partial(mi.best_base_stock, Newsvendor()), {"fill_rate": 0.9}, {"service_level": 0.9}),
    "no shortage cost": (
        lambda: mi.optimal_policy(NO_SHORTAGE_COST),
        lambda: mi.best_base_stock(NO_SHORTAGE_COST, fill_rate=0.95),
    ),
    "rare orders": (
        lambda: mi.best_policy(RARE_ORDERS, mi.ReorderPoint),
        lambda: mi.best_policy(RARE_ORDERS, mi.ReorderPoint, fill_rate=0.95),
    ),
    "capacity": (
        lambda: mi.best_base_stock(SHORT_OF_CAPACITY),
        lambda: mi.optimal_policy(SHORT_OF_CAPACITY, horizon=2),
        lambda: mi.evaluate(SHORT_OF_CAPACITY, LEVEL, discount=0.3),
    ),
    "free backorders": with_option(partial(mi.optimal_policy, orders=[(0, 0), (0, 2)]), FREE_DUAL, horizon=2),
    "period": (
        lambda: mi.optimal_policy(BY_PERIOD),
        lambda: mi.optimal_policy(replace(BY_PERIOD, cycle=7)),
        lambda: mi.optimal_policy(BY_PERIOD, horizon=2),
        lambda: mi.evaluate(BY_PERIOD, lambda state: (), horizon=2),
        lambda: mi.simulate(BY_PERIOD, lambda state: (), horizon=2, runs=2),
    ),
    "continuous horizon": in_place_of(partial(mi.optimal_policy, JUMPS), {"horizon": 2}, {"discount": 0.9}),
    "continuous runs": (
        lambda: mi.simulate(JUMPS, lambda state: (), discount=0.9),
        lambda: mi.evaluate(JUMPS, lambda state: (), discount=0.9),
    ),
    "part": (
        lambda: mi.optimal_policy(mi.Events(PAIR, [set_first, lambda pair_0: None])),
        lambda: mi.optimal_policy(mi.Events(PAIR, [mi.Event(set_first, pair_0=("pair", 0)), lambda pair_0: None])),
    ),
    "drift": with_option(mi.evaluate, BACKORDERS, mi.ConstantOrder(0), horizon=9),
    "random": (lambda: mi.evaluate(LOST, coin_policy), lambda: mi.simulate(LOST, coin_policy, periods=300)),
    "rule of the period": with_option(mi.evaluate, LOST, lambda state, period: 1, horizon=2),
    "horizon policy": (
        lambda: mi.simulate(BACKORDERS, for_a_horizon()),
        lambda: mi.simulate(BACKORDERS, for_a_horizon(), horizon=3, runs=9),
        lambda: mi.evaluate(BACKORDERS, for_a_horizon(), horizon=3),
    ),
    "horizon policy's chain": (
        lambda: mi.chain(BACKORDERS, for_a_horizon()),
        lambda: mi.simulate(BACKORDERS, for_a_horizon(), horizon=3, runs=9),
        lambda: for_a_horizon().chain(0),
    ),
    "policy's chain": (
        lambda: mi.optimal_policy(LOST).policy.chain(max_memory=1),
        lambda: mi.evaluate(LOST, mi.optimal_policy(LOST).policy),
    ),
    "stored rows": in_place_of(
        partial(mi.optimal_policy, LOST, max_memory=4e3), {"method": "policy-iteration"}, {"method": "value-iteration"}
    ),
    "simulate instead": (lambda: mi.evaluate(LOST, LEVEL, max_memory=1), lambda: mi.simulate(LOST, LEVEL, periods=60)),
    "menu instead": (
        lambda: mi.optimal_policy(LOST, max_memory=1),
        lambda: mi.best_policy(LOST, mi.OrderMenu),
        lambda: mi.best_base_stock(LOST, method="simulation", periods=60),
    ),
    "levels instead": (
        lambda: mi.optimal_policy(EFFORT, max_memory=1),
        lambda: mi.best_base_stock(EFFORT, method="simulation", levels=range(30), periods=60),
    ),
    "jump times": with_option(mi.ContinuousChain.fit, [0, 1, 0], times=[0, 1, 3]),
    "times of a frame": in_place_of(partial(mi.ContinuousChain.fit, PANEL), {"times": [0, 1, 0, 1]}, NAMED),
    "which columns": with_option(mi.MarkovChain.fit, PANEL.assign(d=0), **NAMED),
    "in order": with_option(mi.MarkovChain.fit, PANEL, **NAMED),
    "wide": (lambda: mi.MarkovChain.fit(WIDE), lambda: mi.MarkovChain.fit(WIDE.drop(columns="age"))),
}

# Each fails under some small max_memory, and is told to raise it.
NEEDING_MEMORY = [
    partial(mi.optimal_policy, LOST),
    partial(mi.optimal_policy, LOST, orders=[0, 2]),
    partial(mi.optimal_policy, BACKORDERS),
    partial(mi.optimal_policy, ADVANCE),
    partial(mi.optimal_policy, EFFORT),
    partial(mi.optimal_policy, PERISHABLE),
    partial(mi.optimal_policy, three_decisions()),
    partial(mi.optimal_policy, coins(), horizon=1),
    partial(mi.evaluate, PERISHABLE, LEVEL),
    partial(WALK.stationary, "gth"),
    partial(mi.simulate, PERISHABLE, LEVEL, periods=60),
]


def message_of(call):
    """The error or the warning that a call gives, or None."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        try:
            call()
        except OUR_ERRORS as error:
            return str(error)
    return None


@cache
def messages_under_little_memory(call):
    limits = [2**power for power in range(6, 23)]
    return {message_of(partial(call, max_memory=limit)) for limit in limits} - {None}


@pytest.mark.parametrize("name", CASES)
def test_the_advice_works(name):
    failing, *advised = CASES[name]
    message = message_of(failing)
    assert message and any(re.search(each, message) for each in ADVICE)
    assert [message_of(call) for call in advised] == [None] * len(advised)


@pytest.mark.parametrize("call", NEEDING_MEMORY, ids=lambda call: call.func.__name__)
def test_raising_max_memory_works(call):
    assert messages_under_little_memory(call) and message_of(partial(call, max_memory=1e9)) is None


def refusals_of_the_output(folder, capsys):
    sales, locked = folder / "sales.csv", folder / "locked.csv"
    sales.write_text("item,2025-01,2025-02,2025-03\nbolt,1,2,0\n")
    locked.write_text("")
    locked.chmod(0o444)
    plan = ["plan", str(sales), "--lead-time", "1", "--holding-cost", "1", "--shortage-cost", "9", "--output"]
    assert [bool(main([*plan, str(path)])) for path in (sales, locked, folder / "another.csv")] == [True, True, False]
    return capsys.readouterr().err.splitlines()


def test_no_advice_is_left_unfollowed(tmp_path, capsys):
    messages = [message_of(failing) for failing, *_ in CASES.values()] + refusals_of_the_output(tmp_path, capsys)
    messages += [message for call in NEEDING_MEMORY for message in messages_under_little_memory(call)]
    unseen = [each for each in ADVICE if not any(re.search(each, text or "") for text in messages)]
    assert not unseen, "\n".join(unseen)
