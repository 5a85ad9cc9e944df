import pickle
from dataclasses import replace

import numpy as np
import published
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS, models, poisson
from stored_twin import assert_equals_its_stored_twin

import markovinv as mi
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.parameters import pending_orders
from chains.decisions.problem import Problem
from chains.decisions.solving import solve

ROOM = 10**9


@pytest.mark.parametrize("row", published.rows("lost_sales_optimal"), ids=published.label)
def test_reference_optima(row):
    model = replace(poisson(row["lead_time"], row["shortage_cost"]), demand=getattr(mi.Pmf, row["demand"])(5))
    assert mi.optimal_policy(model).cost == pytest.approx(row["cost"], abs=1e-4)


@pytest.mark.parametrize("row", published.rows("lost_sales_binomial"), ids=published.label)
def test_published_costs_with_two_periods_between_reviews(row):
    demand = mi.Pmf.binomial(row["trials"], row["success_probability"])
    model = mi.LostSales(
        demand=demand, lead_time=1, review_period=2, holding_cost=1, shortage_cost=row["shortage_cost"]
    )
    printed = [row["optimal_cost_per_cycle"], row["best_base_stock_cost_per_cycle"]]
    # The printed 1.6102 overlooks holding no stock at all, which costs 2 * 0.15 * 4.
    expected = [1.2 if cost == 1.6102 else cost for cost in printed]
    assert [2 * verb(model).cost for verb in (mi.optimal_policy, mi.best_base_stock)] == pytest.approx(
        expected, abs=1e-4
    )


@given(st.integers(0, 4), st.integers(0, 4), st.integers(0, 7))
def test_states_and_their_numbers_correspond(pending, max_order, max_position):
    reviews = AllOrdersStates(pending, max_order, max_position, 8, ROOM)
    states = list(reviews.labels)
    grid = np.ndindex(max_position + 1, *[max_order + 1] * pending)
    assert sorted(states) == [state for state in grid if sum(state) <= max_position]
    assert [reviews.find(state) for state in states] == list(range(len(states)))
    assert reviews.positions().tolist() == list(map(sum, states))


@given(models(most_orders=4), st.integers(0, 5), st.integers(0, 9), st.sampled_from([0, 2.5]))
def test_the_kernels_equal_the_stored_process(model, max_order, max_position, fixed_cost):
    process = AllOrdersProcess(
        replace(model, fixed_cost=fixed_cost), AllOrdersStates(pending_orders(model), max_order, max_position, 8, ROOM)
    )
    assert_equals_its_stored_twin(process)


@settings(max_examples=40)
@given(models(), st.sampled_from([0, 0, 3]), st.sampled_from([{}, {}, {"discount": 0.9}, {"horizon": 7}]))
def test_the_optimum_equals_that_of_the_explored_step_with_wider_limits(model, fixed_cost, criterion):
    model = replace(model, fixed_cost=fixed_cost, demand=model.demand if model.review_period < 4 else DEMANDS[0])
    most = (model.lead_time + model.review_period) * model.demand.max + 2 * fixed_cost
    if not model.demand.max or (most > 14 and pending_orders(model) > 1):
        model, most = replace(model, demand=DEMANDS[1]), 9
    plain = mi.optimal_policy(model, orders=lambda state: range(most - sum(state) + 1), **criterion)
    fast = mi.optimal_policy(model, **criterion)
    assert fast.cost == pytest.approx(plain.cost, rel=2e-6, abs=1e-9)
    assert mi.evaluate(model, fast.policy, **criterion).cost == pytest.approx(plain.cost, rel=3e-6, abs=1e-9)


@pytest.mark.parametrize("model", [poisson(3), poisson(3, review_period=2), poisson(2, fixed_cost=20, unit_cost=1)])
def test_widening_changes_nothing(model):
    solution = mi.optimal_policy(model)
    wide = solve(model.bellman_operator(Problem(widening=3)), Problem())
    assert wide.states > solution.states and wide.cost == pytest.approx(solution.cost, rel=1e-6)
    assert solution.is_proven


def test_methods_and_threads_agree(monkeypatch):
    model = replace(poisson(3, 4), demand=mi.Pmf.poisson(3.5))
    exact = mi.optimal_policy(model, method="policy-iteration")
    monkeypatch.setattr("chains.running.threads._LEAST_WORK_PER_THREAD", 1)
    for method in ("value-iteration", "modified-policy-iteration"):
        with mi.thread_limit(3):
            other = mi.optimal_policy(model, method=method, tolerance=1e-10)
        assert other.values.tolist() == pytest.approx(exact.values.tolist(), abs=1e-7)
        assert other.policy.to_frame().equals(exact.policy.to_frame())


def test_the_policy_gives_its_cost_by_every_route():
    model = poisson(3)
    solution = pickle.loads(pickle.dumps(mi.optimal_policy(model)))
    left = np.array(
        [sum((stock - demand) * chance for demand, chance in model.demand.items()[:stock]) for stock in range(40)]
    )
    costs = left + 9 * (left - np.arange(40) + 5)
    for chain in (solution.policy.chain(), model.chain(solution.policy)):
        assert chain.stationary().expect(lambda state: costs[state[0]]) == pytest.approx(solution.cost, rel=1e-6)
    assert solution.policy((100, 0, 0)) == 0
    assert solution.policy.to_frame().index.names == ["on_hand", "order_1", "order_2"]


def test_a_start_outside_the_usual_range_is_solved():
    model, options = (
        poisson(2),
        {"horizon": 5, "discount": 0.9, "start": (3, 25), "terminal_value": lambda state: -0.5 * min(state[0], 40)},
    )
    solution = mi.optimal_policy(model, **options)
    assert mi.evaluate(model, solution.policy, **options).cost == pytest.approx(solution.cost, rel=1e-10)
    with pytest.raises(mi.ConvergenceError, match="keeps changing"):
        mi.optimal_policy(model, **options | {"terminal_value": lambda state: -0.5 * state[0]})


def test_a_small_process_is_not_stored_where_that_does_not_fit():
    assert mi.optimal_policy(poisson(2), max_memory=2e4).cost == pytest.approx(6.0936, abs=1e-4)


def test_refusals():
    with pytest.raises(mi.TooLargeError, match="states"):
        mi.optimal_policy(poisson(30))
    with pytest.raises(mi.InputError, match="holding_cost is 0"):
        mi.optimal_policy(replace(poisson(1), holding_cost=0))
    with pytest.raises(mi.InputError, match="start must be the stock on hand and 2 orders"):
        mi.optimal_policy(poisson(3), start=(1, 2))
    with pytest.raises(mi.ConvergenceError, match="without limit"):
        mi.optimal_policy(poisson(0), horizon=1, terminal_value=lambda state: -5 * state[0])


@pytest.mark.parametrize("orders", [None, range(4)])
def test_a_terminal_table_may_name_a_state_of_one_part_by_its_number(orders):
    model, table = replace(poisson(1), demand=DEMANDS[0]), {stock: 0.5 * stock for stock in range(3000)}
    solution = mi.optimal_policy(model, horizon=2, terminal_value=table, orders=orders)
    by_function = mi.optimal_policy(model, horizon=2, terminal_value=lambda state: 0.5 * state[0], orders=orders)
    followed = mi.evaluate(model, solution.policy, horizon=2, terminal_value=table)
    assert solution.cost == by_function.cost == pytest.approx(followed.cost)
