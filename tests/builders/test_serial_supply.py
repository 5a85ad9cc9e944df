from dataclasses import replace
from itertools import product

import published
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS
from scipy import stats

import markovinv as mi
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_measures
from chains.decisions.problem import Problem

MODELS = st.builds(
    mi.SerialSupply,
    demand=st.sampled_from(DEMANDS),
    delivery_probability=st.sampled_from([0.9, 0.6, 1]),
    holding_cost=st.just(1),
    upstream_holding_cost=st.sampled_from([0.5, 0.1, 1.5]),
    shortage_cost=st.sampled_from([9, 2, 30]),
)


def uniform(alpha, upstream):
    demand = mi.Pmf.discretize(stats.uniform(0, 20))
    return mi.SerialSupply(
        demand=demand, delivery_probability=alpha, holding_cost=1, upstream_holding_cost=upstream, shortage_cost=20
    )


@pytest.mark.parametrize("row", published.rows("serial_optimal"), ids=published.label)
def test_reference_optima(row):
    best = mi.best_base_stock(uniform(row["delivery_probability"], row["upstream_holding_cost"]))
    assert (best.level, best.is_optimal) == ((row["retailer_level"], row["distributor_level"]), True)
    assert best.cost == pytest.approx(row["cost"], abs=5e-6)


@given(MODELS, st.integers(0, 7), st.integers(0, 7))
def test_the_collapsed_form_equals_the_two_dimensional_chain(model, retailer, distributor):
    policy = mi.SerialBaseStock(retailer, distributor)
    result, chain = mi.evaluate(model, policy), enumerated_measures(ModelAdapter(model), policy, Problem())
    for name in chain:
        assert getattr(result, name) == pytest.approx(chain.settle(name, 1e-10, 1).value, rel=1e-9, abs=1e-9)


def test_the_chain_approaches_the_collapsed_cost_as_the_cut_off_grows():
    model, policy = replace(uniform(0.7, 0.5), demand=mi.Pmf.uniform(0, 4)), mi.SerialBaseStock(4, 5)

    def error(max_backorders):
        pi = model.chain(policy, max_backorders=max_backorders).stationary()
        cost = pi.expect(lambda state: max(state[0], -20 * state[0]) + 0.5 * max(state[1], 0))
        return abs(cost - mi.evaluate(model, policy).cost)

    assert error(2) > 10 * error(12) > 1e6 * error(60)


@settings(max_examples=25)
@given(MODELS, st.sampled_from([{}, {}, {"service_level": 0.97}, {"fill_rate": 0.9}]))
def test_the_scan_finds_the_global_optimum(model, target):
    results = [mi.evaluate(model, mi.SerialBaseStock(*pair)) for pair in product(range(18), range(26))]
    allowed = [
        result for result in results if all(getattr(result, name) >= share - 1e-12 for name, share in target.items())
    ]
    assert mi.best_base_stock(model, **target).cost == pytest.approx(min(result.cost for result in allowed), abs=1e-9)


@pytest.mark.parametrize("method", ["regression", "decentralized", "steepest-descent"])
def test_heuristics_report_their_gap_to_the_optimum(method):
    model = uniform(0.95, 0.9) if method == "decentralized" else uniform(0.85, 0.5)
    found, best = mi.best_base_stock(model, method=method), mi.best_base_stock(model)
    assert found.gap == pytest.approx(found.cost / best.cost - 1, abs=1e-8)
    assert found.is_optimal == (found.level == best.level) == (method == "steepest-descent")


def test_descent_starts_anywhere():
    model = uniform(0.85, 0.5)
    for start in (mi.SerialBaseStock(0, 0), "decentralized"):
        assert mi.best_base_stock(model, method="steepest-descent", start=start).level == (20, 22)


@given(MODELS, st.sampled_from(["regression", "decentralized"]))
def test_heuristics_give_a_policy_on_awkward_demand(model, method):
    assert mi.best_base_stock(model, method=method).cost >= mi.best_base_stock(model).lower_bound


def test_bad_requests_say_why():
    with pytest.raises(mi.InputError, match="SerialBaseStock"):
        mi.evaluate(uniform(0.9, 0.5), mi.BaseStock(3))
    with pytest.raises(mi.InputError, match="upstream_holding_cost is 0"):
        mi.best_base_stock(uniform(0.9, 0))
    with pytest.raises(mi.InputError, match="delivery_probability"):
        uniform(0, 0.5)
    with pytest.raises(mi.InputError, match="unlimited stock"):
        mi.best_base_stock(uniform(0.9, 0.5), fill_rate=1)
