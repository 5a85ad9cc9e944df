"""Two suppliers, against the reference values and against a step that keeps both pipelines in full."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovinv as mi

COSTS = {"expedited_unit_cost": 20, "holding_cost": 5, "shortage_cost": 495}
MODEL = mi.DualSourcing(demand=mi.Pmf.uniform(0, 4), lead_time=3, **COSTS)
REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference" / "dual_sourcing.csv")
MODELS = st.builds(
    lambda gap, expedited_lead_time, **parameters: mi.DualSourcing(
        lead_time=expedited_lead_time + gap, expedited_lead_time=expedited_lead_time, **parameters
    ),
    gap=st.integers(1, 3),
    expedited_lead_time=st.integers(0, 1),
    demand=st.sampled_from([{0: 0.5, 1: 0.5}, {0: 0.2, 1: 0.3, 2: 0.5}, {0: 0.8, 3: 0.2}, {1: 0.995, 4: 0.005}]),
    unit_cost=st.sampled_from([0, 1]),
    expedited_unit_cost=st.sampled_from([0.5, 2, 20]),
    holding_cost=st.sampled_from([0.2, 1]),
    shortage_cost=st.sampled_from([1, 9, 500]),
)


class Plain:
    """The state is net stock, and what arrives in this period and in each of the next."""

    def __init__(self, model):
        self.model, self.demand = model, model.demand

    def start(self, policy):
        return (0,) * (self.model.lead_time + 1)

    def step(self, state, order, demand):
        model, (net, *arrivals) = self.model, (*state, 0)
        arrivals[model.expedited_lead_time] += order[0]
        arrivals[model.lead_time] += order[1]
        net += arrivals[0] - demand
        cost = model.holding_cost * max(net, 0) + model.shortage_cost * max(-net, 0)
        cost += model.expedited_unit_cost * order[0] + model.unit_cost * order[1]
        unmet = min(max(-net, 0), demand)
        return mi.Outcome((net, *arrivals[1:]), cost, unmet=unmet, on_hand=max(net, 0), backorders=max(-net, 0))

    def rule(self, policy):
        def orders(state):
            expedited = max(policy.expedited_level - sum(state[: self.model.expedited_lead_time + 2]), 0)
            return expedited, min(max(policy.level - sum(state) - expedited, 0), getattr(policy, "cap", 99))

        return orders


@pytest.mark.parametrize("row", list(REFERENCE.itertuples()), ids=lambda row: str(row[1:5]))
def test_reference_costs(row):
    parameters = {name: getattr(row, name) for name in ("shortage_cost", "lead_time", "expedited_unit_cost")}
    model = replace(MODEL, demand=mi.Pmf.uniform(0, row.max_demand), **parameters)
    assert mi.optimal_policy(model, tolerance=1e-8).cost == pytest.approx(row.cost, abs=2e-5)


@given(MODELS, st.integers(-2, 4), st.integers(0, 8), st.sampled_from([None, 0, 1, 2]))
def test_the_measures_are_those_of_the_full_pipelines(model, expedited_level, level, cap):
    policy = mi.DualIndex(expedited_level, level) if cap is None else mi.CappedDualIndex(expedited_level, level, cap)
    own, plain = mi.evaluate(model, policy), mi.evaluate(Plain(model), Plain(model).rule(policy))
    for name in ("cost", "fill_rate", "service_level", "mean_on_hand"):
        assert getattr(own, name) == pytest.approx(getattr(plain, name), rel=2e-6, abs=2e-6)


@given(MODELS, st.sampled_from([{}, {"discount": 0.95}, {"horizon": 6}, {"discount": 0.95, "start": 9}]))
def test_far_wider_ranges_give_the_same_optimum(model, criterion):
    class Wide(mi.DualSourcing):
        def events(self, problem):
            return replace(super().events(replace(problem, widening=4)), is_complete=False)

    wide = Wide(**{name: getattr(model, name) for name in model.__dataclass_fields__})
    own, right = mi.optimal_policy(model, **criterion), mi.optimal_policy(wide, **criterion)
    assert own.cost <= right.cost + own.error_bound + right.error_bound + 1e-12


@settings(max_examples=10)
@given(MODELS.filter(lambda model: model.demand.max < 3 and model.lead_time < 4))
def test_the_descent_finds_the_best_dual_index(model):
    most = (model.lead_time + 1) * model.demand.max
    every = mi.best_policy(model, mi.DualIndex, expedited_level=range(-most, most + 1), level=range(most + 1))
    assert mi.best_policy(model, mi.DualIndex).cost == pytest.approx(every.cost, rel=2e-6)


def test_the_families_rank_between_one_supplier_and_the_optimum():
    table = mi.compare(MODEL)
    assert list(table.index) == ["optimal", "CappedDualIndex", "DualIndex", "BaseStock"]
    assert table.cost.is_monotonic_increasing and table.cost.is_unique


def test_one_supplier_is_the_backorder_model():
    model = replace(MODEL, demand=mi.Pmf.poisson(10), lead_time=8, unit_cost=2)
    best, total = mi.best_base_stock(model), model.demand.sum_of(9)
    right = sum(probability * max(5 * (best.level - x), 495 * (x - best.level)) for x, probability in total.items())
    assert best.level == total.quantile(0.99) and best.cost == pytest.approx(right + 20)
    assert mi.check_model(replace(MODEL, unit_cost=2, lead_time=2, expedited_lead_time=1), mi.BaseStock(8))


@pytest.mark.parametrize("units", [0, 3])
def test_a_known_demand_costs_nothing(units):
    assert mi.compare(replace(MODEL, demand={units: 1})).cost.tolist() == pytest.approx([0] * 4, abs=1e-9)


def test_a_policy_that_falls_behind_for_ever_is_refused():
    with pytest.raises(mi.InputError, match="drifts"):
        mi.evaluate(replace(MODEL, lead_time=1), mi.ConstantOrder(1))


def test_bad_input_is_named():
    with pytest.raises(mi.InputError, match="lead_time must exceed expedited_lead_time=3"):
        replace(MODEL, expedited_lead_time=3)
    with pytest.raises(mi.InputError, match="alone or with 2 orders"):
        mi.optimal_policy(MODEL, start=(1, 2))
    with pytest.raises(mi.InputError, match="DualIndex is not defined for LostSales"):
        mi.evaluate(mi.LostSales(demand={1: 1}, lead_time=1, holding_cost=1), mi.DualIndex(1, 2))


def test_one_large_order_makes_up_for_a_low_start():
    costs = {"holding_cost": 3, "shortage_cost": 0.3, "expedited_unit_cost": 3}
    model = mi.DualSourcing(demand={3: 1}, lead_time=3, expedited_lead_time=1, **costs)
    assert mi.optimal_policy(model, discount=0.9, start=(-6, 3)).cost == pytest.approx(6.156, abs=1e-3)


@pytest.mark.parametrize("question", [{"horizon": 4}, {"discount": 0.3}], ids=str)
def test_a_total_cost_from_an_empty_start(question):
    costs = {"holding_cost": 0.3, "shortage_cost": 9, "expedited_unit_cost": 40}
    model = mi.DualSourcing(demand={2: 0.4, 3: 0.6}, lead_time=3, expedited_lead_time=1, **costs)
    solution = mi.optimal_policy(model, **question)
    best_level = min(mi.evaluate(model, mi.BaseStock(level), **question).cost for level in range(9, 14))
    assert solution.cost == pytest.approx(best_level, rel=3e-6)
