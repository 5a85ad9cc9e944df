"""Tasks to be timed, by name. They use public names alone, so they also run on any release that has those names."""

import numpy as np
import scipy

import markovinv as mi


def item(lead_time, review_period=1):
    demand = mi.Pmf.poisson(5)
    return mi.LostSales(
        demand=demand, lead_time=lead_time, review_period=review_period, holding_cost=1, shortage_cost=39
    )


class Shelf:
    """A user's model, with a step and no fast path."""

    demand = mi.Pmf.poisson(5)
    orders = range(12)

    def start(self, policy):
        return 0, 0

    def step(self, state, order, demand):
        stock, arriving = state
        left, lost = max(stock - demand, 0), max(demand - stock, 0)
        return mi.Outcome((min(left + arriving, 25), order), left + 9 * lost, unmet=lost)


def perishable():
    costs = {"unit_cost": 3, "holding_cost": 1, "shortage_cost": 5, "waste_cost": 7}
    return mi.Perishable(demand=mi.Pmf.poisson(4), lifetime=4, lead_time=2, max_order=10, **costs)


def operator_step():
    operator = item(6).operator(mi.BaseStock(44))
    values = np.random.default_rng(0).random(operator.shape[0])
    out = np.ones(operator.shape[0])
    return lambda: operator.apply(values, out)


def sparse_process():
    random = np.random.default_rng(0)
    size, successors = 50_000, 8
    rows = np.repeat(np.arange(size), successors)
    matrices = [
        scipy.sparse.csr_array((random.random(len(rows)), (rows, random.integers(size, size=len(rows)))), (size, size))
        for _ in range(4)
    ]
    process = mi.DecisionProcess(matrices, random.random((size, 4)), normalize=True)
    return lambda: process.solve(discount=0.99)


def stationary():
    matrix = item(3).chain(mi.BaseStock(28)).matrix
    return lambda: mi.MarkovChain(matrix).stationary()


def replenish():
    sales = dict(enumerate(np.random.default_rng(0).poisson(np.linspace(1, 30, 200)[:, None], (200, 104))))
    return lambda: mi.replenish(sales, on_hand=5, lead_time=2, holding_cost=1, shortage_cost=9)


def seasons():
    demand = mi.SeasonalDemand([mi.Pmf.poisson(mean) for mean in (20, 40, 60, 40, 30, 50, 10)])
    return mi.Backorders(demand=demand, lead_time=2, holding_cost=1, shortage_cost=10, fixed_cost=100)


# Each of these builds its input, and returns the call to be timed.
PREPARED = {"step": operator_step, "sparse process": sparse_process, "stationary": stationary, "replenish": replenish}
CALLS = {
    "search": lambda: mi.best_base_stock(item(6)),
    "evaluate": lambda: mi.evaluate(item(5), mi.BaseStock(39)),
    "optimal": lambda: mi.optimal_policy(item(5)),
    "two periods": lambda: mi.best_base_stock(item(8, 2)),
    "menu": lambda: mi.optimal_policy(item(7), orders=[0, 4, 6, 8]),
    "simulate": lambda: mi.simulate(item(30), mi.BaseStock(170), periods=10_000_000, seed=0),
    "events, optimal": lambda: mi.optimal_policy(perishable()),
    "events, simulate": lambda: mi.simulate(perishable(), mi.BaseStock(14), periods=1_000_000, seed=0),
    "seasons, optimal": lambda: mi.optimal_policy(seasons()),
    "own step, optimal": lambda: mi.optimal_policy(Shelf()),
    "own step, horizon": lambda: mi.evaluate(Shelf(), mi.CappedBaseStock(20, 11), horizon=200),
}


def task_named(name):
    return PREPARED[name]() if name in PREPARED else CALLS[name]
