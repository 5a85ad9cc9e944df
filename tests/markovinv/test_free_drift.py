"""Free backorders give a drifting policy a finite cost, and change nothing for a stable one."""

from dataclasses import replace

import pytest

import markovinv as mi

FREE = mi.Backorders(demand={0: 0.5, 3: 0.5}, lead_time=0, holding_cost=0, shortage_cost=0, unit_cost=1)
DUAL = mi.DualSourcing(
    demand={0: 0.5, 3: 0.5}, lead_time=1, holding_cost=1, shortage_cost=0, unit_cost=1, expedited_unit_cost=10
)


@pytest.mark.parametrize(
    ("model", "policy", "cost"),
    [
        (FREE, mi.CappedBaseStock(0, 2), 1.5),
        (replace(FREE, demand={3: 1}), lambda position: 60 * (position < -50), 3),
        (DUAL, mi.DualIndex(-40, -90), 15),
        (DUAL, mi.ReorderPoint(-60, 0), 1.5),
    ],
)
def test_a_stable_policy_buys_all_demand(model, policy, cost):
    assert mi.evaluate(model, policy).cost == pytest.approx(cost)


@pytest.mark.parametrize(("review_period", "cost"), [(1, 3), (2, 1.5)])
def test_a_drifting_policy_pays_for_what_it_orders(review_period, cost):
    result = mi.evaluate(replace(FREE, fixed_cost=2, review_period=review_period), mi.CappedBaseStock(2, 1))
    assert result.cost == pytest.approx(cost) and "mean_backorders" not in result.bounds


def test_a_cost_that_the_boundary_would_distort_is_refused():
    with pytest.raises(mi.InputError, match="drifts"):
        mi.evaluate(FREE, lambda position: position % 2)
    with pytest.raises(mi.InputError, match="drifts"):
        mi.evaluate(replace(FREE, demand={0: 0.5, 2: 0.5}), mi.CappedBaseStock(0, 1))


def test_no_range_forces_orders_on_an_optimum_that_would_let_backorders_grow():
    with pytest.raises(mi.InputError, match="may grow without end"):
        mi.optimal_policy(DUAL, orders=[(0, 0), (0, 3)])


def test_stock_that_is_free_may_grow_too():
    result = mi.evaluate(replace(FREE, demand={0: 0.5, 2: 0.5}, shortage_cost=4), mi.ConstantOrder(2))
    assert result.cost == pytest.approx(2) and result.mean_on_hand is None
