"""Lost sales played out period by period, sharing no code with the package's solvers."""

from collections import defaultdict

import numpy as np
from hypothesis import strategies as st

import markovinv as mi

DEMANDS = [
    mi.Pmf([0.3, 0.4, 0.3]),
    mi.Pmf([0.85, 0.15]),
    mi.Pmf({0: 0.7, 3: 0.3}),
    mi.Pmf({0: 0.6, 1: 0.1, 4: 0.3}),
    mi.Pmf({0: 0.5, 2: 0.3, 4: 0.2}),
    mi.Pmf({1: 0.5, 2: 0.5}),
    mi.Pmf({1: 0.8, 3: 0.2}),
    mi.Pmf.constant(0),
    mi.Pmf.constant(1),
    mi.Pmf.constant(2),
]


@st.composite
def models(draw, most_orders=3):
    review_period = draw(st.integers(1, 6))
    orders = most_orders if review_period <= 2 else min(2, most_orders)
    return mi.LostSales(
        demand=draw(st.sampled_from(DEMANDS)),
        review_period=review_period,
        lead_time=draw(st.integers(0, orders * review_period)),
        holding_cost=draw(st.sampled_from([1, 0.25, 3])),
        shortage_cost=draw(st.sampled_from([9, 4, 1.5, 39, 0])),
        unit_cost=draw(st.sampled_from([0, 0, 1, 4])),
    )


def poisson(lead_time, penalty=9, **others):
    return mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=lead_time, holding_cost=1, shortage_cost=penalty, **others)


def cycle(model, level, orders):
    """The next tuples of orders with their probabilities, and totals of stock, lost sales and stockouts."""
    arrival = model.lead_time - (len(orders) - 1) * model.review_period
    paths, totals = {(level - sum(orders), 0): 1.0}, np.zeros(3)
    for period in range(model.review_period):
        following = defaultdict(float)
        for (stock, sold), chance in paths.items():
            stock += orders[0] if orders and period == arrival else 0
            for demand, weight in model.demand.items():
                sales = min(stock, demand)
                following[stock - sales, sold + sales] += chance * weight
                totals += chance * weight * np.array([stock - sales, demand - sales, demand > sales])
        paths = following
    return [((*orders, sold)[1:], chance) for (_, sold), chance in paths.items()], totals


def enumerated_chain(model, level):
    start = (0,) * -(-model.lead_time // model.review_period)
    return mi.MarkovChain.explore(start, lambda orders: cycle(model, level, orders)[0])


def long_run(model, level):
    chain = enumerated_chain(model, level)
    power = (np.eye(len(chain)) + chain.matrix.toarray()) / 2
    for _ in range(45):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    totals = np.array([cycle(model, level, orders)[1] for orders in chain.states])
    on_hand, lost, stockouts = power[0] @ totals / model.review_period
    mean = model.demand.mean
    costs = {
        "holding_cost": model.holding_cost * on_hand,
        "shortage_cost": model.shortage_cost * lost,
        "ordering_cost": model.unit_cost * (mean - lost),
    }
    service = {
        "fill_rate": 1 - lost / mean if mean else 1,
        "service_level": 1 - stockouts,
        "mean_on_hand": on_hand,
    }
    return {"cost": sum(costs.values()), **costs, **service}
