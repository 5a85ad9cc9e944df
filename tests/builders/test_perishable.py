"""Perishable stock, against its reference values and against a step that shares no code with it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats
from two_products import two_products

import markovinv as mi

COSTS = {"unit_cost": 3, "holding_cost": 1, "shortage_cost": 5, "waste_cost": 7}
MODEL = mi.Perishable(demand=mi.Pmf.discretize(stats.gamma(4)), lifetime=3, lead_time=1, max_order=10, **COSTS)
REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference" / "perishable.csv").query("states < 20_000")
MODELS = st.builds(
    mi.Perishable,
    demand=st.sampled_from([{0: 0.5, 1: 0.5}, {0: 0.2, 1: 0.3, 2: 0.5}, {0: 0.6, 3: 0.4}, {1: 0.9, 2: 0.1}]),
    lifetime=st.integers(1, 2),
    lead_time=st.integers(0, 2),
    issue=st.sampled_from(["oldest", "newest"]),
    max_order=st.sampled_from([None, None, 1, 3]),
    unit_cost=st.sampled_from([0, 1]),
    holding_cost=st.sampled_from([0, 0.1, 1]),
    shortage_cost=st.sampled_from([0.5, 4, 30]),
    waste_cost=st.sampled_from([0.2, 5]),
)


class Plain:
    def __init__(self, model):
        self.model, self.demand = model, model.demand

    def start(self, policy):
        return (0,) * (self.model.lifetime + self.model.lead_time - 1)

    def orders(self, state):
        return range(self.model.lifetime * self.demand.max + 2 if self.model.max_order is None else 4)

    def step(self, state, order, demand):
        model = self.model
        order = order if model.max_order is None else min(order, model.max_order)
        units = [*state, order]
        for age in range(model.lifetime)[:: 1 if model.issue == "oldest" else -1]:
            sold = min(units[age], demand)
            units[age], demand = units[age] - sold, demand - sold
        kept = sum(units[1 : model.lifetime])
        cost = model.unit_cost * order + model.holding_cost * kept + model.waste_cost * units[0]
        return mi.Outcome(tuple(units[1:]), cost + model.shortage_cost * demand, unmet=demand, on_hand=kept)


@pytest.mark.parametrize("row", list(REFERENCE.itertuples()), ids=lambda row: str(row[1:5]))
def test_reference_costs(row):
    model = replace(MODEL, lifetime=row.lifetime, lead_time=row.lead_time, issue=row.issue, waste_cost=row.waste_cost)
    solution = mi.optimal_policy(model, tolerance=1e-8)
    assert solution.cost == pytest.approx(row.cost, abs=1e-5) and solution.states == row.states


@pytest.mark.parametrize(("means", "largest", "profit"), [((5, 5), (10, 10), 4.5032), ((7, 3), (14, 6), 4.5226)])
def test_reference_profits_of_two_products(means, largest, profit):
    assert -mi.optimal_policy(two_products(2, means, largest)).cost == pytest.approx(profit, abs=1e-4)


@given(MODELS, st.sampled_from([{}, {"discount": 0.7}, {"horizon": 4}, {"horizon": 3, "terminal_value": lambda _: 1}]))
def test_no_order_beyond_the_range_is_better(model, criterion):
    own, plain = (mi.optimal_policy(version, **criterion) for version in (model, Plain(model)))
    assert abs(own.cost - plain.cost) <= own.error_bound + plain.error_bound + 1e-12


@given(MODELS, st.integers(0, 3))
def test_the_floor_holds_and_the_best_level_is_found(model, older):
    model = replace(model, lifetime=model.lifetime + (older == 0))
    best, plain = mi.best_base_stock(model), [mi.evaluate(Plain(model), mi.BaseStock(level)) for level in range(13)]
    floor = model.cost_structure().floor(max(result.cost for result in plain))
    assert all(low <= result.bounds["cost"].upper + 1e-12 for low, result in zip(floor, plain, strict=False))
    assert best.is_optimal and best.cost <= min(result.cost for result in plain) * (1 + 2e-6) + 1e-12
    own = mi.evaluate(model, mi.BaseStock(7))
    for name in ("cost", "fill_rate", "service_level", "mean_on_hand"):
        assert getattr(own, name) == pytest.approx(getattr(plain[7], name) if name in own.bounds else None, abs=1e-5)


@given(MODELS, st.integers(0, 1))
def test_a_cost_that_is_called_convex_is(model, older):
    model = replace(model, lead_time=0, max_order=None, issue="oldest", lifetime=model.lifetime + older)
    assume(model.cost_structure().is_convex)
    costs = [mi.evaluate(model, mi.BaseStock(level), tolerance=1e-10).cost for level in range(10)]
    assert np.diff(costs, 2).min() > -1e-7


def test_a_flat_cost_is_not_solved_level_by_level():
    parameters = {"holding_cost": 1, "shortage_cost": 99, "waste_cost": 1}
    best = mi.best_base_stock(mi.Perishable(demand={0: 0.6, 1: 0.39, 200: 0.01}, lifetime=1, lead_time=0, **parameters))
    assert (best.level, best.is_optimal) == (1, True) and len(best.trace) < 40


def test_units_are_sold_or_wasted_and_the_parts_add_up():
    result = mi.evaluate(MODEL, mi.BaseStock(10), tolerance=1e-10)
    wasted, waste_cost = (result.bounds[name].value for name in ("wasted", "waste_cost"))
    assert result.ordering_cost / 3 == pytest.approx(result.fill_rate * MODEL.demand.mean + wasted)
    assert result.cost == pytest.approx(result.holding_cost + result.shortage_cost + result.ordering_cost + waste_cost)
    assert mi.check_model(MODEL, mi.BaseStock(8))


def test_a_target_needs_no_shortage_cost_and_no_largest_order():
    model = replace(MODEL, shortage_cost=0, max_order=None)
    best = mi.best_base_stock(model, fill_rate=0.95)
    assert mi.evaluate(model, mi.BaseStock(best.level - 1)).fill_rate < 0.95 <= best.evaluation.fill_rate
    with pytest.raises(mi.InputError, match="needs unlimited stock"):
        mi.best_base_stock(model, fill_rate=1)


@pytest.mark.parametrize("lifetime", [3, 9, 20])
def test_a_simulation_takes_any_number_of_states(lifetime):
    model = replace(MODEL, lifetime=lifetime, lead_time=2)
    policies = mi.BaseStock(15), lambda state: max(15 - sum(state), 0), mi.Vectorized(lambda x: (15 - x.sum(1)).clip(0))
    assert len({mi.simulate(model, policy, periods=900, seed=1).cost for policy in policies}) == 1


def test_a_start_may_lie_above_the_largest_order():
    own, plain = (
        mi.evaluate(version, mi.BaseStock(8), start=(0, 0, 25), discount=0.9) for version in (MODEL, Plain(MODEL))
    )
    assert own.cost == pytest.approx(plain.cost, rel=1e-6)
    assert mi.evaluate(MODEL, mi.BaseStock(8), start=25, discount=0.9).cost == own.cost


@pytest.mark.parametrize(
    ("change", "message"),
    [({"lifetime": 0}, "lifetime"), ({"issue": "fifo"}, "issue"), ({"waste_cost": -1}, "waste_cost")],
)
def test_bad_parameters_are_named(change, message):
    with pytest.raises(mi.InputError, match=message):
        replace(MODEL, **change)
