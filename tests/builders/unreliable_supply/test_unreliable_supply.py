import pickle
from dataclasses import dataclass, replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS

import markovinv as mi
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_measures
from chains.decisions.problem import Problem
from chains.distributions.compound import geometric_sum


def models(demands=None):
    return st.builds(
        mi.UnreliableSupply,
        demand=st.sampled_from(DEMANDS) if demands is None else demands,
        delivery_probability=st.sampled_from([0.9, 0.5, 0.3, 1]),
        holding_cost=st.sampled_from([1, 0.3]),
        shortage_cost=st.sampled_from([9, 1, 50, 0]),
    )


TWO_POINT = st.builds(lambda q, p: mi.Pmf({0: 1 - p, q: p}), st.integers(1, 6), st.sampled_from([0.1, 0.5, 0.8, 1]))
GEOMETRIC = st.sampled_from([0.2, 1, 2.5]).map(mi.Pmf.geometric)
MODEL = mi.UnreliableSupply(demand=mi.Pmf.poisson(20), delivery_probability=0.9, holding_cost=1, shortage_cost=16)


@given(models(), st.integers(0, 12))
def test_the_recursion_agrees_with_the_enumerated_chain(model, level):
    policy = mi.BaseStock(level)
    shortfall = model.chain(policy).stationary().marginal(lambda net: level - net)
    assert sum(abs(shortfall.get(value, 0) - chance) for value, chance in model.lead_time_demand().items()) < 1e-11
    result, enumerated = mi.evaluate(model, policy), enumerated_measures(ModelAdapter(model), policy, Problem())
    for name in enumerated:
        assert getattr(result, name) == pytest.approx(enumerated.settle(name, 1e-10, 1).value, rel=1e-9, abs=1e-9)


@given(models(TWO_POINT | GEOMETRIC))
def test_closed_forms_agree_with_the_recursion(model):
    closed, best = model.closed_form(), mi.best_base_stock(model)
    assert closed.level == best.level
    assert abs(closed.cost - best.cost) <= best.error_bound + 1e-11
    for name in ("holding_cost", "shortage_cost", "service_level"):
        assert getattr(closed, name) == pytest.approx(getattr(best.evaluation, name), abs=1e-10)
    table = model.lead_time_demand().probabilities
    np.testing.assert_allclose([closed.probability(value) for value in range(len(table))], table, atol=1e-14)


@given(models())
def test_the_transform_agrees_with_the_filter_within_its_bound(model):
    filtered = geometric_sum(model.demand, model.delivery_probability)
    with patch("chains.distributions.compound.MOST_FILTER_PRODUCTS", 0):
        transformed = geometric_sum(model.demand, model.delivery_probability)
    assert np.abs(filtered.probabilities - transformed.probabilities).sum() <= transformed.absolute < 1e-11


@given(models())
def test_the_fractile_is_the_exhaustive_optimum_with_all_its_ties(model):
    best = mi.best_base_stock(model)
    costs = np.array([mi.evaluate(model, mi.BaseStock(level)).cost for level in range(best.level + 8)])
    assert [best.level, *best.ties] == np.flatnonzero(costs <= costs.min() + 1e-10).tolist()
    bounds = model.service_bounds()
    assert bounds.lower - 1e-12 <= best.evaluation.service_level <= bounds.upper + 1e-12


@given(models())
def test_a_reliable_supplier_is_the_newsvendor(model):
    holding, penalty = model.holding_cost, model.shortage_cost
    costs = [
        sum(chance * max(holding * (level - d), penalty * (d - level)) for d, chance in model.demand.items())
        for level in range(model.demand.max + 1)
    ]
    best = mi.best_base_stock(replace(model, delivery_probability=1))
    assert best.cost == pytest.approx(min(costs)) == costs[best.level]


@given(models(), st.sampled_from(["fill_rate", "service_level"]), st.sampled_from([0, 0.6, 0.97]))
def test_targets_give_the_least_level(model, name, target):
    best = mi.best_base_stock(replace(model, shortage_cost=None), **{name: target})
    assert getattr(best.evaluation, name) >= target - 1e-10
    assert best.level == 0 or getattr(mi.evaluate(model, mi.BaseStock(best.level - 1)), name) < target


def test_ties_are_reported():
    model = mi.UnreliableSupply(demand={2: 1}, delivery_probability=0.5, holding_cost=1, shortage_cost=3)
    best = mi.best_base_stock(model)
    assert (best.level, best.ties) == (4, (5, 6))


def test_the_implied_shortage_cost_gives_the_level_of_its_target():
    priced = replace(MODEL, shortage_cost=MODEL.implied_shortage_cost(0.99))
    assert mi.best_base_stock(priced).level == mi.best_base_stock(MODEL, service_level=0.99).level


def test_cost_of_unreliability():
    result = mi.cost_of_unreliability(MODEL)
    assert result.cost == pytest.approx((1 + result.increase) * result.reliable_cost)
    assert result.reliable_cost == mi.best_base_stock(replace(MODEL, delivery_probability=1)).cost
    variation = 20**-0.5
    slope = -21.04 + 47.69 * variation + (-4.2 + 9.455 * variation) * np.log(16)
    assert result.regression_estimate == pytest.approx(-0.1 * slope) and result.error_bound < 1e-8


def test_large_demand_keeps_its_moments_and_its_bound():
    model = replace(MODEL, demand=mi.Pmf.poisson(10_000), delivery_probability=0.1)
    best = mi.best_base_stock(model)
    assert model.lead_time_demand().mean == pytest.approx(100_000, rel=1e-10)
    assert best.error_bound < 1e-6 * best.cost and best.level // 10_000 in (26, 27)
    assert len(pickle.dumps(model)) < 200_000


def test_any_model_with_a_shortfall_gets_the_fractile_search():
    @dataclass
    class Backorders:
        holding_cost = 1
        shortage_cost = 9

        def shortfall_distribution(self):
            return mi.Pmf.poisson(5).sum_of(3)

    best = mi.best_base_stock(Backorders())
    assert (best.level, best.is_optimal, best.evaluation.fill_rate) == (20, True, None)
    with pytest.raises(mi.InputError, match="fill_rate"):
        mi.best_base_stock(Backorders(), fill_rate=0.9)


@pytest.mark.parametrize("value", [0, -0.1, 1.1, float("nan")])
def test_the_delivery_probability_is_checked(value):
    with pytest.raises(mi.InputError, match=r"delivery_probability must be a number in \(0, 1\]"):
        replace(MODEL, delivery_probability=value)


def test_impossible_requests_say_why():
    for model in (MODEL, replace(MODEL, demand={1: 1}), replace(MODEL, delivery_probability=1)):
        with pytest.raises(mi.InputError, match="service_level=1 needs unlimited stock"):
            mi.best_base_stock(model, service_level=1)
    assert (
        mi.best_base_stock(replace(MODEL, demand={0: 0.5, 3: 0.5}, delivery_probability=1), service_level=1).level == 3
    )
    with pytest.raises(mi.InputError, match="shortage_cost is needed"):
        mi.best_base_stock(replace(MODEL, shortage_cost=None))
    with pytest.raises(mi.InputError, match="closed form"):
        MODEL.closed_form()
    with pytest.raises(mi.InputError, match="does not apply"):
        mi.best_base_stock(MODEL, method="sample-path")
    with pytest.raises(mi.TooLargeError):
        mi.best_base_stock(replace(MODEL, delivery_probability=1e-12))
