"""Policies that give probabilities, and policies as arrays, on each kind of model."""

import io

import numpy as np
import pandas as pd
import pytest
from test_own_models import BUILT_IN

import markovinv as mi
from builders.core.adapt import adapt

TAKE_FUNCTIONS = [case for case in BUILT_IN if not isinstance(case[0], mi.SerialSupply)]
CRITERIA = [{}, {"discount": 0.8}, {"horizon": 6}]
DEMAND = {0: 0.3, 1: 0.4, 2: 0.3}
TERMS = {"lead_time": 0, "holding_cost": 1, "shortage_cost": 4}


def sell(stock, order, demand):
    left, lost = max(stock + order - demand, 0), max(demand - stock - order, 0)
    return mi.Change(stock=left, cost=left + 4 * lost, unmet=lost)


def as_process():
    def step(stock, order):
        changes = [(sell(stock, order, demand), chance) for demand, chance in DEMAND.items()]
        return sum(each["cost"] * chance for each, chance in changes), [
            (each["stock"], chance) for each, chance in changes
        ]

    return mi.DecisionProcess.explore(0, lambda stock: range(4 - stock), step)


SHOPS = {
    "step": mi.LostSales(demand=DEMAND, **TERMS),
    "events": mi.Events(
        {"stock": range(4)}, [mi.Decide("order", lambda stock: range(4 - stock)), mi.Draw("demand", DEMAND), sell]
    ),
    "process": as_process(),
}
# The start has a single action, so the probabilities show only later.
CHANCES = np.array([[0, 0, 0, 1], [0.2, 0.3, 0.5, 0], [0.6, 0.4, 0, 0], [1, 0, 0, 0]])


def sometimes(stock):
    stock = np.sum(stock)
    return 3 if stock == 0 else dict(enumerate(CHANCES[stock]))


def by_hand(discount=None, horizon=None):
    matrix, costs = np.zeros((4, 4)), np.zeros(4)
    for stock, order in np.argwhere(CHANCES):
        for demand, chance in DEMAND.items():
            change = sell(stock, order, demand)
            matrix[stock, change["stock"]] += CHANCES[stock, order] * chance
            costs[stock] += CHANCES[stock, order] * chance * change["cost"]
    if horizon:
        return sum(np.linalg.matrix_power(matrix, period)[0] @ costs for period in range(horizon))
    if discount:
        return np.linalg.solve(np.eye(4) - discount * matrix, costs)[0]
    return np.linalg.matrix_power(matrix, 500)[0] @ costs


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kind", SHOPS)
def test_each_kind_of_model_and_criterion(kind, criterion):
    exact = mi.evaluate(SHOPS[kind], sometimes, **criterion)
    assert abs(exact.cost - by_hand(**criterion)) <= exact.error_bound + 1e-13 and exact.policy is sometimes
    runs = [
        mi.simulate(SHOPS[kind], sometimes, periods=6000, runs=300 if criterion else None, seed=1, **criterion)
        for _ in range(2)
    ]
    assert runs[0].cost == runs[1].cost and abs(runs[0].cost - exact.cost) < 2 * runs[0].half_width


@pytest.mark.parametrize("kind", SHOPS)
def test_each_form_of_a_table(kind):
    model = SHOPS[kind]
    frame = pd.DataFrame(CHANCES)
    array = CHANCES[list(model.states)] if kind == "process" else CHANCES
    by_series = [lambda stock: frame.loc[np.sum(stock)], lambda stock: mi.Pmf(CHANCES[np.sum(stock)])]
    saved = [pd.read_csv(io.StringIO(frame[::-1].to_csv()), index_col=index) for index in (None, 0)]
    for policy in (frame, *saved, frame.to_dict("index"), array, array.tolist(), array.astype(np.float32), *by_series):
        assert mi.evaluate(model, policy).cost == pytest.approx(by_hand(), rel=2e-6)
    assert len(mi.chain(model, frame)) == 4 and mi.compare(model, {"mixed": frame}).cost["mixed"] == pytest.approx(
        by_hand()
    )
    orders = 3 - np.array(model.states if kind == "process" else range(4))
    assert mi.evaluate(model, orders).cost == pytest.approx(2) and len(mi.chain(model, orders.tolist())) >= 3


@pytest.mark.parametrize("kind", SHOPS)
def test_probabilities_that_change_with_the_period(kind):
    def policy(stock, period):
        return {0: 0.5, 1: 0.5} if period and np.sum(stock) < 3 else 2 * (np.sum(stock) == 0)

    halves = [
        mi.evaluate(
            SHOPS[kind], lambda stock, period, k=k: k * (np.sum(stock) < 3) if period else policy(stock, 0), horizon=2
        ).cost
        for k in (0, 1)
    ]
    assert mi.evaluate(SHOPS[kind], policy, horizon=2).cost == pytest.approx(np.mean(halves))


@pytest.mark.parametrize(("model", "policy"), TAKE_FUNCTIONS, ids=lambda each: type(each).__name__)
def test_a_sure_thing_costs_the_same_on_every_model(model, policy):
    rule = adapt(model).rule(policy)
    expected = mi.evaluate(model, lambda state: rule(state)).cost
    assert mi.evaluate(model, lambda state: {rule(state): 1.0}).cost == pytest.approx(expected, rel=3e-6)
    assert mi.chain(model, lambda state: {rule(state): 1.0}).recurrent_classes
    assert mi.simulate(model, lambda state: {rule(state): 1.0}, periods=300, seed=1).cost > 0


@pytest.mark.parametrize(
    "model",
    [
        mi.LostSales(demand=mi.SeasonalDemand([DEMAND, {1: 1}]), **TERMS),
        mi.LostSales(demand=DEMAND, **TERMS | {"lead_time": 2}),
        mi.Backorders(demand=DEMAND, **TERMS),
    ],
)
def test_service_agrees_with_simulation(model):
    def policy(state):
        position = np.sum(state) - (state[0] if isinstance(model.demand, mi.SeasonalDemand) else 0)
        return {0: 0.3, int(4 - position): 0.7} if position < 4 else 0

    exact, simulated = mi.evaluate(model, policy), mi.simulate(model, policy, periods=30_000, seed=1)
    for name in ("cost", "fill_rate", "mean_on_hand"):
        assert abs(exact.bounds[name].value - simulated.bounds[name].value) <= simulated.bounds[name].width + 1e-9


def test_a_coin_between_durations():
    process = mi.DecisionProcess([[[1]], [[1]]], [[3, 1]], [[1, 4]])
    assert mi.evaluate(process, lambda state: np.array([0.5, 0.5])).cost == pytest.approx(2 / 2.5)
    assert mi.evaluate(process, [[0.5, 0.5]], discount=0.9).cost == pytest.approx(2 / (1 - (0.9 + 0.9**4) / 2))


def test_named_actions_go_by_their_order():
    process = mi.DecisionProcess({"stay": np.eye(2), "swap": [[0, 1], [1, 0]]}, [[np.inf, 3], [1, 3]])
    for policy in (["swap", "stay"], np.array([1, 0]), [[0, 1], [1, 0]], lambda state: {["swap", "stay"][state]: 1}):
        assert mi.evaluate(process, policy).cost == pytest.approx(1)


def test_a_total_until_the_end():
    process = mi.DecisionProcess({"wait": np.eye(2), "go": [[0, 1], [0, 1]]}, [[1, 2], [7, 7]]).until(1)
    assert mi.evaluate(process, {0: {"wait": 0.75, "go": 0.25}}).cost == pytest.approx(5)


@pytest.mark.parametrize("kind", SHOPS)
@pytest.mark.parametrize(
    ("policy", "complaint"),
    [
        (lambda state: {0: 0.5, 1: 0.6}, "sum to 1, but in state"),
        (lambda state: {0: -0.5, 1: 1.5}, "at least 0"),
        (lambda state: {0: np.nan, 1: 1}, "at least 0"),
        (lambda state: {0: 0.5, -1: 0.5}, "-1"),
        (np.array([3, 2]), "shape"),
        (np.zeros((4, 4, 4), int), "shape"),
    ],
)
def test_bad_input(kind, policy, complaint):
    for verb in (mi.evaluate, mi.simulate, mi.chain):
        with pytest.raises(mi.InputError, match=complaint):
            verb(SHOPS[kind], policy)


def test_an_array_does_not_wrap_around_at_a_backlog():
    with pytest.raises(mi.InputError, match="no entry for state -1"):
        mi.evaluate(mi.Backorders(demand=DEMAND, **TERMS), np.array([1, 0]))
