from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_lost_sales import models, poisson

import markovinv as mi
from builders.lost_sales.menus import relaxations


@settings(max_examples=40)
@given(models(most_orders=5), st.integers(0, 5))
def test_no_relaxation_costs_more_than_the_optimum(model, lead_time):
    model, problem = replace(model, review_period=1, lead_time=lead_time), mi.Problem(is_optimising=True)
    optimum = mi.optimal_policy(model).bounds.upper
    for kind in (relaxations.shorter_lead_times, relaxations.merged_periods):
        assert all(relaxations.least_cost(one, problem) <= optimum for one in kind(model, problem))


def test_merged_periods_bound_a_dear_shortage_more_tightly_than_a_shorter_lead_time():
    bound, source = relaxations.optimum_bound(poisson(10, 39), mi.Problem(), 300_000)
    assert "merged into 4" in source and 12.405637 < bound < 13.4869


def test_the_kind_that_trails_when_small_may_still_be_the_tighter():
    bound, source = relaxations.optimum_bound(poisson(8, 9), mi.Problem(), 1_500_000)
    assert "lead time of 6" in source and bound == pytest.approx(7.228961, rel=1e-3)


def test_a_cheap_shortage_is_bounded_by_a_shorter_lead_time():
    bound, source = relaxations.optimum_bound(poisson(10, 4), mi.Problem(), 20_000)
    assert "lead time of 4" in source and bound == pytest.approx(4.7285, rel=1e-3)


@pytest.mark.parametrize("model", [poisson(7, review_period=2), poisson(5, fixed_cost=10)])
def test_reviews_and_fixed_costs_are_bounded_by_a_shorter_lead_time(model):
    bound, source = relaxations.optimum_bound(model, mi.Problem(), 15_000)
    assert "at a lead time of" in source and 0.9 < bound / mi.optimal_policy(model).cost < 1
