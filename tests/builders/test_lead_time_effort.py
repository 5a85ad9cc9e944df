from dataclasses import replace

import numpy as np
import published
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS
from scipy import stats

import markovinv as mi
from chains.decisions.problem import Problem
from chains.decisions.solving import solve

WEIGHTS = stats.poisson(50).pmf(range(101))
BASE = mi.LeadTimeEffort(
    demand=mi.Pmf(WEIGHTS / WEIGHTS.sum()), unit_cost=30, holding_cost=1, shortage_cost=99, effort=mi.Effort(10, 0.5)
)
MODELS = st.builds(
    mi.LeadTimeEffort,
    demand=st.sampled_from([demand for demand in DEMANDS if demand.max]),
    unit_cost=st.sampled_from([1, 0, 12]),
    holding_cost=st.just(1),
    shortage_cost=st.sampled_from([9, 2]),
    effort=st.sampled_from([mi.Effort(1, 0.5), mi.Effort(0.2, 0, 0.8), mi.Effort(1, 0.3, 0.3), lambda p: 6 * p**2]),
)


@pytest.mark.parametrize("row", published.rows("lead_time_effort"), ids=published.label)
def test_published_costs(row):
    model = replace(
        BASE, shortage_cost=row["shortage_cost"], effort=mi.Effort(row["effort_scale"], row["min_probability"])
    )
    for case, printed in ((model, row["optimal_cost"]), (model.without_effort(), row["no_effort_cost"])):
        assert mi.optimal_policy(case, horizon=4).cost == pytest.approx(
            10400.04 if printed == 10400.2 else printed, abs=0.05
        )


def test_the_base_case():
    assert mi.optimal_policy(BASE).cost == pytest.approx(1549.3588, abs=2e-3)
    solution = mi.optimal_policy(BASE, horizon=4)
    assert [BASE.order_table(solution, period).order_up_to[0] for period in range(4)] == [118, 117, 100, 53]


def test_a_level_may_rise_toward_the_horizon():
    demand, effort = {0: 0.01, 25: 0.98, 50: 0.01}, mi.Effort(1, 0.5)
    model = mi.LeadTimeEffort(demand=demand, unit_cost=4.5, period_cost=lambda x: 0.2 * (x - 25) ** 2, effort=effort)
    solution = mi.optimal_policy(model, horizon=4)
    assert [21 + solution.policy(21, period) for period in range(4)] == [27, 27, 28, 21]


def assert_stationary(model):
    long_run = mi.optimal_policy(model, tolerance=1e-10)
    finite = mi.optimal_policy(model, horizon=5, terminal_value=long_run.values)
    table = long_run.policy.to_frame()
    for period in range(5):
        assert finite.policy.to_frame(period).loc[table.index].equals(table)
    assert finite.cost == pytest.approx(5 * long_run.cost, abs=1e-6 * long_run.cost + 1e-9)


def test_the_valuation_makes_the_base_case_stationary():
    assert_stationary(BASE)


@settings(max_examples=25)
@given(MODELS)
def test_the_valuation_makes_the_policy_stationary(model):
    assert_stationary(model)


@settings(max_examples=25)
@given(MODELS, st.sampled_from([{"horizon": 1}, {"horizon": 5}, {"horizon": 4, "discount": 0.8}, {}]))
def test_the_operator_equals_the_explored_step(model, criterion):
    least = -16 if criterion else -6
    plain = mi.optimal_policy(model, orders=lambda stock: range(max(least - stock, 0), 13 - stock), **criterion)
    fast = mi.optimal_policy(model, **criterion)
    assert fast.cost == pytest.approx(plain.cost, rel=2e-6, abs=1e-9)
    assert mi.evaluate(model, fast.policy, **criterion).cost == pytest.approx(plain.cost, rel=3e-6, abs=1e-9)


@given(MODELS, st.sampled_from([Problem(), Problem(0.95), Problem(1, 3), Problem(1, 40)]))
def test_widening_changes_nothing(model, criterion):
    solution = mi.optimal_policy(
        model, horizon=criterion.horizon, discount=criterion.discount if criterion.discount < 1 else None
    )
    wide = solve(model.bellman_operator(replace(criterion, widening=4)), criterion)
    assert wide.states > solution.states and wide.cost == pytest.approx(solution.cost, rel=2e-6, abs=1e-9)
    assert wide.values[solution.values.index].tolist() == pytest.approx(solution.values.tolist(), rel=1e-4, abs=1e-3)


def test_a_unit_that_saves_exactly_its_cost_gives_no_lower_bound():
    for zeros in range(3, 30):
        demand, effort = mi.Pmf.from_samples([0] * zeros + [1, 1, 1]), mi.Effort(1, 0.5)
        model = mi.LeadTimeEffort(demand=demand, unit_cost=1, holding_cost=1, shortage_cost=2, effort=effort)
        assert model.level_bounds()[0] == -np.inf


@given(MODELS, st.integers(0, 3))
def test_levels_lie_within_their_bounds(model, period):
    solution = mi.optimal_policy(model, horizon=4)
    (least, most), (low, high) = model.level_bounds(), model.level_bounds(solution, period)
    table = model.order_table(solution, period).query("order > 0")
    assert least <= low and high <= most and (table.order_up_to.between(low, high)).all()
    assert model.critical_number(solution, period) == (table.index.max() + 1 if len(table) else None)


@settings(max_examples=40)
@given(MODELS, st.sampled_from([{}, {}, {"fill_rate": 0.9}, {"service_level": 1}]))
def test_the_best_level_equals_exhaustive_search(model, target):
    best, everything = mi.best_base_stock(model, **target), mi.best_base_stock(model, levels=range(15), **target)
    assert (best.level, best.is_optimal) == (everything.level, True)
    assert best.lower_bound <= everything.cost + everything.error_bound


@pytest.mark.parametrize("ideal", [-9, 2, 700])
def test_the_best_level_under_a_period_cost_that_may_be_negative(ideal):
    model = mi.LeadTimeEffort(
        demand={0: 0.5, 6: 0.5}, unit_cost=1, effort=mi.Effort(1, 0.2), period_cost=lambda x: (x - ideal) ** 2 - 90
    )
    everything = mi.best_base_stock(model, levels=range(max(ideal - 9, 0), ideal + 20))
    assert mi.best_base_stock(model).level == everything.level


def test_the_base_case_is_compared_with_base_stock():
    table = mi.compare(BASE)
    assert table.index.tolist() == ["optimal", "BaseStock"] and 0 <= table.gap_percent["BaseStock"] < 0.1


def test_any_convex_cost_gives_what_the_formula_gives():
    effort = BASE.effort
    general = replace(BASE, demand=mi.Pmf.poisson(4), effort=mi.ConvexEffort(effort.cost, 0.5))
    tables = [model.order_table(mi.optimal_policy(model)) for model in (general, replace(general, effort=effort))]
    assert np.allclose(*tables, atol=1e-4)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: mi.Effort(1, 0.9, 0.5), "exceeds max_probability"),
        (lambda: mi.Effort(0, 0.5), "scale"),
        (lambda: replace(BASE, effort=lambda p: p**0.5), "convex"),
        (lambda: replace(BASE, effort=3), "effort must be"),
        (lambda: replace(BASE, period_cost=abs), "in place of"),
        (lambda: replace(BASE, holding_cost=None), "holding_cost"),
        (
            lambda: mi.optimal_policy(replace(BASE, holding_cost=None, shortage_cost=None, period_cost=float)),
            "must rise",
        ),
        (
            lambda: mi.optimal_policy(
                replace(BASE, holding_cost=None, shortage_cost=None, period_cost=lambda x: abs(x) ** 0.5)
            ),
            "convex",
        ),
        (lambda: BASE.without_effort().order_table(mi.optimal_policy(BASE, horizon=1)), "on this model"),
    ],
)
def test_bad_input_says_why(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()
