from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_lost_sales import models, poisson

import markovinv as mi
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_measures
from builders.core.from_step.simulator import step_simulator
from builders.lost_sales.lookahead import Lookahead
from builders.lost_sales.parameters import pending_orders
from builders.lost_sales.policy_evaluation.table import policy_table
from chains.decisions.problem import Problem

POLICIES = st.one_of(
    st.builds(mi.BaseStock, st.integers(0, 7)),
    st.builds(mi.CappedBaseStock, st.integers(0, 8), st.integers(0, 4)),
    st.builds(lambda s, gap: mi.ReorderPoint(s, s + gap), st.integers(-1, 4), st.integers(1, 5)),
    st.builds(mi.ProjectedInventoryLevel, st.sampled_from([0, 1.5, 2.3, 4])),
    st.just(mi.Myopic()),
)
WITH_FIXED_COST = st.builds(replace, models(), fixed_cost=st.sampled_from([0, 3]))


def assert_equals_the_step(model, policy):
    result, plain = (
        mi.evaluate(model, policy, tolerance=1e-8),
        enumerated_measures(ModelAdapter(model), policy, Problem()),
    )
    for name in plain:
        assert getattr(result, name) == pytest.approx(plain.settle(name, 1e-9, 1).value, rel=1e-7, abs=1e-6), name


@settings(max_examples=120)
@given(WITH_FIXED_COST, POLICIES, st.booleans())
def test_every_family_equals_the_enumerated_step(model, policy, is_forced_to_the_kernel):
    with pytest.MonkeyPatch.context() as patch:
        if is_forced_to_the_kernel:
            patch.setattr("builders.lost_sales.policy_evaluation.chain._MOST_STORED_TRANSITIONS", 0)
        assert_equals_the_step(model, policy)


@pytest.mark.parametrize("policy", [lambda state: 3.0 * (sum(state) < 4), lambda state: np.int64(state[0] == 0)])
@settings(max_examples=20)
@given(WITH_FIXED_COST)
def test_any_function_is_a_policy(policy, model):
    assert_equals_the_step(model, policy)


@pytest.mark.parametrize("lead_time", [0, 1, 5])
def test_a_constant_order_has_the_stock_of_a_queue(lead_time):
    model = replace(poisson(lead_time), demand=mi.Pmf.geometric(2))
    # With an order of 1, stock rises only on a zero demand, and the leftover is geometric with ratio 1 / mean.
    result = mi.evaluate(model, mi.ConstantOrder(1))
    assert (result.mean_on_hand, result.fill_rate) == pytest.approx((1, 0.5), rel=1e-6)


@given(WITH_FIXED_COST, st.sampled_from([mi.Myopic(), mi.ProjectedInventoryLevel(3.2)]))
def test_compiled_lookahead_equals_the_plain_one(model, policy):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("builders.lost_sales.policy_evaluation.table._MOST_STATES_WITHOUT_KERNEL", 0)
        process, orders = policy_table(model, policy, 10**9)
    assert orders.tolist() == list(map(Lookahead(model, policy), process.states.labels))


@given(models(), st.lists(st.integers(0, 3), min_size=3, max_size=3))
def test_the_projection_is_the_mean_stock_after_the_arrival(model, numbers):
    state, policy = tuple(numbers[: pending_orders(model) + 1]), mi.ProjectedInventoryLevel(5.2137)
    chances = {state: 1.0}
    for _ in range(model.lead_time):
        following = {}
        for before, chance in chances.items():
            for demand, weight in model.demand.items():
                after = model.step(before, 0, demand).state
                following[after] = following.get(after, 0) + chance * weight
        chances = following
    projected = sum(after[0] * chance for after, chance in chances.items())
    assert model.policy_rule(policy)(state) == max(round(policy.level - projected), 0)


@given(WITH_FIXED_COST, POLICIES, st.booleans())
def test_compiled_simulation_equals_the_plain_one(model, policy, has_table):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("builders.lost_sales.policy_evaluation.simulator._BYTES_FOR_A_LOOKAHEAD_TABLE", 10**9 * has_table)
        fast, plain = (
            model.compiled_player(policy, np.random.default_rng(1)),
            step_simulator(ModelAdapter(model), policy, mi.Problem(), np.random.default_rng(1)),
        )
    for periods in (7, 200):
        assert fast(periods) == pytest.approx(plain(periods))


@given(st.builds(replace, models(most_orders=2), fixed_cost=st.sampled_from([0.5, 4, 30])))
def test_the_search_stays_exact_with_a_fixed_cost(model):
    everything = mi.best_base_stock(model, levels=range(min(model.cost_structure().sufficient_level, 40) + 1))
    for method in ("auto", "sample-path"):
        assert mi.best_base_stock(model, method=method).level == everything.level


@pytest.mark.parametrize("penalty", [4, 9, 19, 39])
@pytest.mark.parametrize("lead_time", [1, 2, 3, 4])
def test_the_test_bed_is_in_order(lead_time, penalty):
    table = mi.compare(poisson(lead_time, penalty))
    low, high = table.cost - table.error_bound, table.cost + table.error_bound
    assert low["optimal"] <= high.min() and low["CappedBaseStock"] <= high["BaseStock"]
    assert table.gap_percent["CappedBaseStock"] < 2 and table.fill_rate.between(0.7, 1).all()


@pytest.mark.parametrize(
    ("model", "family", "ranges"),
    [
        (poisson(2, 4), mi.CappedBaseStock, {"level": range(10, 28), "cap": range(3, 12)}),
        (poisson(2, 39), mi.CappedBaseStock, {"level": range(18, 30), "cap": range(5, 14)}),
        (poisson(1, fixed_cost=20), mi.ReorderPoint, {"s": range(4, 16), "S": range(12, 30)}),
        (poisson(4, 19), mi.ProjectedInventoryLevel, {"level": np.arange(8, 14, 0.25)}),
        (poisson(3, review_period=2), mi.ConstantOrder, {"quantity": range(10)}),
    ],
)
def test_descent_finds_what_trying_everything_finds(model, family, ranges):
    found, everything = mi.best_policy(model, family), mi.best_policy(model, family, **ranges)
    assert found.policy == everything.policy and not found.is_optimal


def test_compare_keeps_the_rows_that_it_can_solve():
    model = mi.Perishable(
        demand=mi.Pmf.poisson(2), lifetime=5, lead_time=3, holding_cost=1, shortage_cost=9, waste_cost=1
    )
    table = mi.compare(model, [mi.BaseStock(2)], max_memory=10**7)
    assert "states" in table.note["optimal"] and table.cost.iloc[1:].notna().all() and table.gap_percent.isna().all()
    assert "ReorderPoint" in mi.compare(poisson(1, fixed_cost=20)).index


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: mi.evaluate(poisson(1), mi.ConstantOrder(5)), "grows without end"),
        (lambda: mi.simulate(poisson(1), mi.ConstantOrder(6)), "grows without end"),
        (lambda: mi.evaluate(poisson(1), lambda state: 1.5), "whole number"),
        (lambda: mi.evaluate(poisson(1), lambda state: -1), "at least 0"),
        (lambda: mi.evaluate(poisson(1), mi.Myopic), "policy must be"),
        (lambda: mi.ReorderPoint(5, 5), "S must be"),
        (lambda: mi.best_policy(poisson(1), mi.CappedBaseStock, limit=3), "level, cap"),
        (lambda: mi.best_policy(poisson(1), mi.BaseStock(3)), "family must be"),
        (lambda: mi.best_policy(poisson(1), mi.ReorderPoint, s=[5], S=[2]), "no valid policy"),
        (lambda: poisson(1, fixed_cost=-1), "fixed_cost"),
    ],
)
def test_bad_input_says_why(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()
