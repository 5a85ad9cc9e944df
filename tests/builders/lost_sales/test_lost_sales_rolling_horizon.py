"""Today's order under changing demand, against a plain recursion and against the stationary optimum."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovinv as mi
from builders.lost_sales.rolling_horizon import projection
from builders.lost_sales.rolling_horizon.exact import optimal_order
from builders.lost_sales.rolling_horizon.outlook import Outlook, demand_of, outlook_length
from builders.lost_sales.rolling_horizon.projection import Projection
from builders.lost_sales.rolling_horizon.rule import order_by_rule, order_for_target


def steady(mean, variance, on_hand, on_order, review_period=1, shortage_cost=9, **lots):
    periods = outlook_length(len(on_order), review_period)
    terms = {"review_period": review_period, "holding_cost": 1, "shortage_cost": shortage_cost, **lots}
    return Outlook(
        means=(mean,) * periods, variances=(variance,) * periods, on_hand=on_hand, on_order=on_order, **terms
    )


@st.composite
def outlooks(draw):
    on_order, review_period = tuple(draw(st.lists(st.integers(0, 3), max_size=2))), draw(st.integers(1, 2))
    periods = outlook_length(len(on_order), review_period)
    means = draw(st.lists(st.sampled_from([0, 0.3, 0.8, 1.5]), min_size=periods, max_size=periods))
    dispersion, (pack_size, minimum_order) = draw(st.sampled_from([1, 1.5])), draw(st.sampled_from([(1, 0), (2, 3)]))
    return Outlook(
        means=tuple(means),
        variances=tuple(dispersion * mean for mean in means),
        on_hand=draw(st.integers(0, 4)),
        on_order=on_order,
        review_period=review_period,
        holding_cost=1,
        shortage_cost=draw(st.sampled_from([2, 7])),
        pack_size=pack_size,
        minimum_order=minimum_order,
    )


def outcomes(demand, stock):
    """Each stock that may be left, with its chance."""
    chances = [(stock - sold, chance) for sold, chance in demand.items() if sold < stock]
    return [*chances, (0, 1 - sum(chance for _, chance in chances))]


def plain_costs(outlook, periods=26):
    later = slice(outlook.span, None)
    demands = outlook.demands() + [demand_of(np.mean(outlook.means[later]), np.mean(outlook.variances[later]))] * 26
    sizes = [size for size in range(11) if outlook.allowed_below(size) == size]
    leaves = cache(lambda period, stock: outcomes(demands[period], stock))

    def after(period, stock, pipeline):
        stock = min(stock + pipeline[0], 25)
        lost = demands[period].mean - stock + sum(left * chance for left, chance in leaves(period, stock))
        kept = sum(chance * (left + best(period + 1, left, pipeline[1:])) for left, chance in leaves(period, stock))
        return outlook.shortage_cost * lost + kept

    @cache
    def best(period, stock, pipeline):
        allowed = (
            [0] if period % outlook.review_period else [q for q in sizes if not q or stock + sum(pipeline) + q < 16]
        )
        return 0 if period == periods else min(after(period, stock, (*pipeline, order)) for order in allowed)

    return {order: after(0, outlook.on_hand, (*outlook.on_order, order)) for order in sizes}


@settings(max_examples=25)
@given(outlooks())
def test_the_exact_order_is_that_of_a_plain_recursion(outlook):
    costs = plain_costs(outlook)
    assert costs[optimal_order(outlook, 10**6)] <= min(costs.values()) + 1e-6


@given(outlooks(), st.integers(0, 5))
def test_the_projection_follows_every_path(outlook, order):
    paths, lost, short = {(outlook.on_hand, False): 1.0}, 0, 0
    arrivals = (*outlook.on_order, order, *[0] * (outlook.review_period - 1))
    for period, (arriving, demand) in enumerate(zip(arrivals, outlook.demands(), strict=False)):
        if period == outlook.lead_time:
            left = sum(stock * chance for (stock, _), chance in paths.items())
        following = {}
        for (stock, was_short), chance in paths.items():
            for asked, likelihood in demand.items():
                unmet = max(asked - stock - arriving, 0) * (period >= outlook.lead_time)
                state = max(stock + arriving - asked, 0), was_short or unmet > 0
                following[state] = following.get(state, 0) + chance * likelihood
                lost, short = lost + chance * likelihood * unmet, short + chance * likelihood * (unmet > 0)
        paths = following
    ahead = Projection(outlook)
    found = [
        ahead.mean_left,
        *(ahead.at(order, curve()) for curve in (ahead.lost, ahead.short_periods, ahead.stockout_probability)),
    ]
    any_short = sum(chance for (_, was_short), chance in paths.items() if was_short)
    assert found == pytest.approx([left, lost, short / outlook.review_period, any_short], abs=1e-10)


def cost_of(choose, model, mean, variance):
    def policy(state):
        on_order = [0] * model.lead_time
        for place, order in enumerate(state[1:]):
            on_order[(model.lead_time - 1) % model.review_period + 1 + place * model.review_period] = order
        return choose(steady(mean, variance, state[0], tuple(on_order), model.review_period, model.shortage_cost))

    return mi.evaluate(model, policy).cost


@pytest.mark.parametrize(
    ("mean", "variance", "lead_time", "review_period", "shortage_cost"),
    [(2, 2, 0, 1, 9), (1, 1, 4, 1, 4), (3, 3, 3, 1, 9), (2, 6, 2, 1, 19), (2, 2, 3, 2, 9), (2, 5, 1, 3, 9)],
)
def test_steady_demand_gets_the_optimal_cost(mean, variance, lead_time, review_period, shortage_cost):
    terms = {"lead_time": lead_time, "review_period": review_period, "shortage_cost": shortage_cost}
    model = mi.LostSales(demand=demand_of(mean, variance), holding_cost=1, **terms)
    best = mi.optimal_policy(model).cost
    assert cost_of(lambda outlook: optimal_order(outlook, 10**6), model, mean, variance) == pytest.approx(
        best, rel=3e-6
    )
    assert cost_of(lambda outlook: order_by_rule(Projection(outlook)), model, mean, variance) < 1.01 * best


def test_the_rule_orders_less_before_demand_ends():
    outlook = steady(20, 60, 20, (20, 20))
    ending = replace(outlook, means=(20,) * 3 + (0,) * 8, variances=(60,) * 3 + (0,) * 8)
    order = order_by_rule(Projection(ending))
    assert order < order_by_rule(Projection(outlook)) - 5 and abs(order - optimal_order(ending, 10**7)) <= 3


def test_the_rule_does_not_order_ahead_for_a_peak():
    outlook = steady(3, 3, 3, (3,))
    rising = replace(outlook, means=(3, 3) + (12,) * 8, variances=(3, 3) + (12,) * 8)
    assert abs(order_by_rule(Projection(rising)) - optimal_order(rising, 10**6)) <= 1


@given(outlooks(), st.sampled_from(["fill_rate", "service_level"]), st.sampled_from([0.5, 0.9, 0.99]))
def test_a_target_gets_the_least_order_that_reaches_it(outlook, name, share):
    ahead = Projection(outlook)
    mean = sum(outlook.means[outlook.lead_time : outlook.span]) or 1
    reached = 1 - (ahead.lost() / mean if name == "fill_rate" else ahead.short_periods())
    enough = (size for size in range(40) if outlook.allowed_below(size) == size and ahead.at(size, reached) >= share)
    assert order_for_target(ahead, name, share) == next(enough)


@pytest.mark.parametrize(("mean", "variance"), [(3000, 3000), (900, 90_000)])
def test_larger_units_change_little(mean, variance, monkeypatch):
    outlook = steady(mean, variance, 37, (mean + 201, mean - 10))
    coarse = Projection(outlook)
    monkeypatch.setattr(projection, "_UNITS_PER_DEVIATION", 10**9)
    monkeypatch.setattr(projection, "_LONGEST_TABLE", 10**9)
    fine = Projection(outlook)
    order = order_by_rule(fine)
    assert coarse.unit > 1 == fine.unit and abs(order_by_rule(coarse) - order) <= coarse.unit
    assert coarse.mean_left == pytest.approx(fine.mean_left, rel=2e-3)
    assert coarse.at(order, coarse.stockout_probability()) == pytest.approx(
        fine.at(order, fine.stockout_probability()), abs=2e-3
    )


def test_huge_stock_and_huge_packs_cost_nothing_to_tabulate():
    ahead = Projection(steady(2, 2, 10**12, (0, 0)))
    assert order_by_rule(ahead) == 0 and ahead.mean_left == pytest.approx(10**12 - 4, abs=1e-3)
    assert order_by_rule(Projection(steady(2, 2, 0, (0, 0), pack_size=10**9))) == 0
    assert order_by_rule(Projection(steady(2, 2, 0, (0, 0), shortage_cost=500, pack_size=200))) == 200
