"""The unreliable supplier's own Bellman operator, against its step."""

from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovinv as mi

MODELS = st.builds(
    mi.UnreliableSupply,
    demand=st.sampled_from([{1: 1}, {0: 0.7, 3: 0.3}, {1: 0.2, 2: 0.5, 3: 0.3}]),
    delivery_probability=st.sampled_from([0.7, 0.95, 1]),
    holding_cost=st.just(1),
    shortage_cost=st.sampled_from([0.5, 1, 9]),
)
CRITERIA = st.sampled_from([{}, {"discount": 0.9}, {"horizon": 3}])


@settings(max_examples=25)
@given(MODELS, CRITERIA, st.sampled_from([None, -2, 12]), st.sampled_from([0, 10**9]))
def test_the_solution_is_that_of_the_step(model, criterion, start, stored):
    with patch("chains.decisions.exploration._EXPLORE_AT_LEAST", 0):
        plain = mi.optimal_policy(model, start=start, orders=model.orders, **criterion)
    with patch("chains.decisions.solving._STORE_UP_TO", stored):
        fast = mi.optimal_policy(model, start=start, **criterion)
    assert abs(fast.cost - plain.cost) <= fast.error_bound + plain.error_bound
    for period in range(criterion.get("horizon", 1)):
        own, right = fast.policy.to_frame(period).order.align(plain.policy.to_frame(period).order, "inner")
        assert len(own) and own.tolist() == right.tolist()


def test_a_large_demand_gives_the_best_level():
    model = mi.UnreliableSupply(demand=mi.Pmf.poisson(20), delivery_probability=0.9, holding_cost=1, shortage_cost=16)
    solution = mi.optimal_policy(model)
    assert solution.cost == pytest.approx(mi.best_base_stock(model).cost, rel=1e-6)
    assert [solution.policy(stock) for stock in (-50, 0, 38, 40)] == [89, 39, 1, 0]


def test_a_subclass_keeps_its_own_step():
    class Dearer(mi.UnreliableSupply):
        def step(self, state, order, demand):
            return [(mi.Outcome(way.state, way.cost + 1), chance) for way, chance in super().step(state, order, demand)]

    terms = {"demand": {1: 1}, "delivery_probability": 0.9, "holding_cost": 1, "shortage_cost": 9}
    plain = mi.optimal_policy(mi.UnreliableSupply(**terms))
    assert mi.optimal_policy(Dearer(**terms)).cost == pytest.approx(plain.cost + 1)
