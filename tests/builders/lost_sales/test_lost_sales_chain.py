from concurrent.futures import ThreadPoolExecutor
from math import comb
from unittest.mock import patch

import numpy as np
import plain_lost_sales as plain
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovinv as mi
from builders.lost_sales.base_stock.in_place_sweep import InPlaceSweep
from builders.lost_sales.base_stock.sparse_matrix import full_matrix
from builders.lost_sales.review_cycle import ReviewCycle

NO_STORED_MATRIX = "builders.lost_sales.base_stock.chain.MOST_STORED_TRANSITIONS", 0
SPLIT_ANY_WORK = "chains.running.threads._LEAST_WORK_PER_THREAD", 1


def poisson(lead_time, mean=5, **others):
    return mi.LostSales(demand=mi.Pmf.poisson(mean), lead_time=lead_time, holding_cost=1, shortage_cost=9, **others)


@given(plain.models(), st.integers(0, 8), st.integers(1, 3))
def test_operator_equals_the_chain_played_period_by_period(model, level, threads):
    operator = model.operator(mi.BaseStock(level))
    number = {state: row for row, state in enumerate(operator.states)}
    expected = np.zeros(operator.shape)
    for state, row in number.items():
        for successor, chance in plain.cycle(model, level, state)[0]:
            expected[row, number[successor]] += chance
    vector = np.random.default_rng(level).normal(size=len(number))
    with patch(*SPLIT_ANY_WORK), mi.thread_limit(threads):
        np.testing.assert_allclose(operator @ vector, expected @ vector, atol=1e-13)
        np.testing.assert_allclose(operator.T @ vector, vector @ expected, atol=1e-13)


@given(plain.models(), st.integers(0, 9))
def test_chain_equals_the_chain_played_period_by_period(model, level):
    chain, expected = model.chain(mi.BaseStock(level)), plain.enumerated_chain(model, level)
    assert chain.states[0] == expected.states[0]
    assert sorted(chain.states) == sorted(expected.states)
    order = [chain.states.index(state) for state in expected.states]
    np.testing.assert_allclose(chain.matrix[order][:, order].toarray(), expected.matrix.toarray(), atol=1e-14)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize(("orders", "level"), [(2, 0), (2, 1), (2, 70), (3, 50), (4, 19), (5, 17), (6, 9), (9, 4)])
def test_ring_sweep_equals_steps_of_the_matrix(orders, level, threads):
    cycle = ReviewCycle(mi.Pmf.geometric(3), orders, 1, level)
    matrix, states = full_matrix(cycle)
    reward = np.random.default_rng(1).random(level + 1)
    powers = [reward[states[:, -1]]]
    for _ in range(2 * orders + 1):
        powers.append(matrix @ powers[-1])
    with patch(*SPLIT_ANY_WORK), mi.thread_limit(threads):
        sweep = InPlaceSweep(cycle)
        values = sweep.average(reward)
        np.testing.assert_allclose(values, np.mean(powers[: orders + 1], axis=0), rtol=1e-12)
        extremes = sweep.advance(values)
    np.testing.assert_allclose(values, np.mean(powers[orders + 1 :], axis=0), rtol=1e-12)
    assert extremes == (values.min(), values.max())


@pytest.mark.parametrize("matrix_free", [False, True])
@settings(max_examples=150)
@given(plain.models(), st.integers(0, 11), st.sampled_from([1e-2, 1e-6, 1e-9]))
def test_true_values_lie_within_their_bounds(matrix_free, model, level, tolerance):
    with patch(NO_STORED_MATRIX[0], 0 if matrix_free else 10**6):
        result = mi.evaluate(model, mi.BaseStock(level), tolerance=tolerance)
    truth = plain.long_run(model, level)
    rounding_of_truth = 1e-12
    assert abs(result.cost - truth["cost"]) <= result.error_bound + rounding_of_truth
    assert result.error_bound <= tolerance * result.cost or truth["cost"] < rounding_of_truth
    for name, value in truth.items():
        assert result.bounds[name].lower - rounding_of_truth <= value <= result.bounds[name].upper + rounding_of_truth
        assert getattr(result, name) == result.bounds[name].value


def test_long_run_starts_from_a_full_shelf_where_the_start_matters():
    model = mi.LostSales(demand={2: 0.5, 3: 0.5}, lead_time=4, review_period=2, holding_cost=1, shortage_cost=9)
    assert len(mi.MarkovChain(model.operator(mi.BaseStock(9))).recurrent_classes) > 1
    result = mi.evaluate(model, mi.BaseStock(9))
    assert result.cost == pytest.approx(plain.long_run(model, 9)["cost"], abs=result.error_bound + 1e-12)


def test_constant_demand_needs_few_states_at_any_lead_time():
    model = mi.LostSales(demand=mi.Pmf.constant(5), lead_time=30, holding_cost=1, shortage_cost=9)
    best = mi.best_base_stock(model)
    assert (best.level, best.cost) == (155, pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(("mean", "lead_time", "level"), [(5, 4, 3), (20, 3, 40), (100, 2, 200), (1000, 1, 1500)])
def test_levels_far_below_the_optimum_converge(mean, lead_time, level):
    result = mi.evaluate(poisson(lead_time, mean), mi.BaseStock(level))
    assert result.error_bound <= 1e-6 * result.cost
    sold_if_never_idle = level / (lead_time + 1)
    assert 0.99 * sold_if_never_idle < result.fill_rate * mean <= sold_if_never_idle + 1e-3


def test_method_and_size_are_reported():
    small, large = mi.evaluate(poisson(2), mi.BaseStock(19)), mi.evaluate(poisson(5), mi.BaseStock(33))
    assert (small.method, small.states) == ("sparse matrix", comb(21, 2))
    assert (large.method, large.states) == ("operator", comb(38, 5))


def test_operator_and_chain_have_the_same_stationary_distribution():
    model, policy = poisson(3), mi.BaseStock(23)
    stored, matrix_free = (
        model.chain(policy).stationary(),
        mi.MarkovChain(model.operator(policy)).stationary(),
    )
    assert sum(abs(stored[state] - matrix_free[state]) for state in stored) < 1e-10
    assert stored.expect(lambda orders: orders[-1]) / 5 == pytest.approx(mi.evaluate(model, policy).fill_rate, abs=1e-6)


def test_several_python_threads_can_solve_at_once():
    with ThreadPoolExecutor(3) as pool:
        costs = list(pool.map(lambda _: mi.evaluate(poisson(5), mi.BaseStock(33)).cost, range(3)))
    assert costs == [pytest.approx(7.607, abs=5e-4)] * 3


def test_an_unreachable_tolerance_reports_the_bracket():
    with pytest.raises(mi.ConvergenceError, match="larger tolerance") as caught:
        mi.evaluate(poisson(3), mi.BaseStock(23), tolerance=1e-14)
    assert caught.value.bracket.value == pytest.approx(6.864, abs=5e-4)
