import pickle
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import published
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovinv as mi
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_measures
from builders.core.from_step.total_cost import total_cost
from chains.decisions.problem import Problem
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess

PAPER = mi.AdvanceSupply(
    demand=mi.Pmf.uniform(1, 9),
    capacity=mi.Pmf.uniform(3, 9),
    lead_time=2,
    information_delay=2,
    holding_cost=1,
    shortage_cost=20,
)
SETTING = {"horizon": 10, "discount": 0.99, "start": (20, 0, 0)}
MAX_MEMORY = 10**9


@st.composite
def models(draw):
    lead_time = draw(st.integers(0, 2))
    return mi.AdvanceSupply(
        demand=draw(st.sampled_from([{0: 0.5, 1: 0.3, 2: 0.2}, {1: 1}, {0: 0.7, 2: 0.3}])),
        capacity=draw(st.sampled_from([{0: 0.2, 2: 0.3, 3: 0.5}, {1: 0.5, 2: 0.5}, {2: 1}])),
        lead_time=lead_time,
        information_delay=draw(st.integers(0, lead_time)),
        holding_cost=1,
        shortage_cost=draw(st.sampled_from([9, 2.3])),
    )


def differing_cells(model, policy, column):
    table = model.base_stock_table(policy, position=20)
    cells = {(row["older_order"], row["newer_order"]): row[column] for row in published.rows("advance_supply_levels")}
    return {cell: (table[cell], printed) for cell, printed in cells.items() if table[cell] != printed}


def test_published_levels():
    assert differing_cells(PAPER, mi.Myopic(), "uniform_demand_myopic") == {}
    assert differing_cells(PAPER, mi.optimal_policy(PAPER, **SETTING).policy, "uniform_demand_optimal") == {}
    constant = replace(PAPER, demand={5: 1})
    cells = differing_cells(constant, mi.optimal_policy(constant, **SETTING).policy, "constant_demand_optimal")
    assert set(cells) == {(5, 8), (8, 5)} and cells[5, 8] == cells[8, 5][::-1]


def test_the_value_of_information():
    value = mi.value_of_information(replace(PAPER, information_delay=1), horizon=10, discount=0.99, start=20)
    assert value.table.cost.to_dict() == pytest.approx({0: 113.7357, 1: 115.3273, 2: 116.9221}, abs=1e-4)
    assert value.table.marginal_value[0] == pytest.approx(115.3273 - 113.7357, abs=2e-4)
    assert value.percent == pytest.approx(100 * (1 - 115.3273 / 116.9221), abs=2e-4)


@given(models())
def test_the_operator_equals_its_rows(model):
    process = model.bellman_operator(Problem(0.9, 2))
    values, (fast, plain) = 30 * np.random.default_rng(0).random(len(process)), np.empty((2, len(process)))
    choices = process.choose(values, 0.9, fast, 1e-9)
    assert choices.tolist() == SparseProcess.of(process, MAX_MEMORY).choose(values, 0.9, plain, 1e-9).tolist()
    assert fast == pytest.approx(plain)
    process.follower(choices, 0.9)(values, fast)
    assert fast == pytest.approx(plain)


@settings(max_examples=20)
@given(models())
def test_the_optimum_equals_that_of_the_explored_step(model):
    solution = pickle.loads(pickle.dumps(mi.optimal_policy(model, horizon=4)))
    with patch("chains.decisions.exploration._EXPLORE_AT_LEAST", 0):
        assert solution.cost == pytest.approx(mi.optimal_policy(model, horizon=4, orders=range(5)).cost, abs=1e-9)
    for policy in (solution.policy, mi.Myopic(), mi.BaseStock(3), lambda state: state[0] % 3):
        plain = total_cost(ModelAdapter(model), policy, Problem(1, 4, start=model.start(None)))[0].value
        assert mi.evaluate(model, policy, horizon=4, start=model.start(None)).cost == pytest.approx(plain, abs=1e-9)
        assert plain >= solution.cost - 1e-9


@settings(max_examples=15)
@given(models())
def test_endless_horizons_agree_with_the_step(model):
    for criterion in ({}, {"discount": 0.8}):
        solution = mi.optimal_policy(model, **criterion)
        assert mi.evaluate(model, solution.policy, **criterion).cost == pytest.approx(solution.cost, rel=3e-6, abs=1e-8)
    plain = enumerated_measures(ModelAdapter(model), mi.Myopic(), Problem()).settle("cost", 1e-8, 1).value
    assert mi.evaluate(model, mi.Myopic()).cost == pytest.approx(plain, rel=2e-6, abs=1e-8)


@settings(max_examples=20)
@given(models(), st.sampled_from([Problem(), Problem(1, 3), Problem(1, 150)]))
def test_widening_changes_nothing(model, criterion):
    solution = mi.optimal_policy(model, horizon=criterion.horizon)
    states = solution.policy.process.states
    process = model._process(criterion, model.start(None), states.low - 30, states.high + 30)
    wide = solve(process, criterion)
    assert wide.cost == pytest.approx(solution.cost, rel=2e-6, abs=1e-8)
    assert wide.values.tolist() == pytest.approx(solution.values.tolist(), rel=1e-4, abs=1e-3)


@settings(max_examples=25)
@given(models(), st.sampled_from([0, 2.3, 40]))
def test_the_best_level_equals_exhaustive_search(model, shortage_cost):
    model = replace(model, shortage_cost=shortage_cost)
    best, everything = mi.best_base_stock(model), mi.best_base_stock(model, levels=range(18))
    assert (best.level, best.is_optimal) == (everything.level, True)
    assert best.lower_bound <= everything.cost + everything.error_bound


def test_every_row_of_the_comparison_is_filled():
    table = mi.compare(replace(PAPER, information_delay=1))
    assert sorted(table.index) == ["BaseStock", "Myopic", "optimal"] and (table.gap_percent >= 0).all()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: replace(PAPER, information_delay=3), "at most lead_time"),
        (lambda: mi.best_base_stock(PAPER, fill_rate=0.9), "AdvanceSupply reports no fill_rate"),
        (lambda: mi.best_base_stock(replace(PAPER, holding_cost=0)), "holding_cost is 0"),
        (lambda: mi.optimal_policy(replace(PAPER, capacity={5: 1})), "grow without end"),
        (lambda: mi.optimal_policy(PAPER, horizon=2, start=(20, 10, 0)), "at most 9"),
        (lambda: mi.value_of_information(PAPER, horizon=2, start=(20, 1, 0)), "no unconfirmed orders"),
        (lambda: mi.evaluate(replace(PAPER, information_delay=0), mi.ConstantOrder(3)), "drifts"),
        (lambda: mi.optimal_policy(PAPER, horizon=2).policy((-500, 0, 0)), "not among those solved"),
    ],
)
def test_bad_input_says_why(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()
