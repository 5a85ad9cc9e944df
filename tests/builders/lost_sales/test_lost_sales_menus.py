import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS, models, poisson
from stored_twin import assert_equals_its_stored_twin

import markovinv as mi
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.menus.truncation import truncation_within
from builders.lost_sales.parameters import pending_orders

MENUS = st.lists(st.integers(0, 6), min_size=1, max_size=3, unique=True).map(sorted)


@st.composite
def processes(draw):
    model = replace(draw(models(most_orders=4)), fixed_cost=draw(st.sampled_from([0, 2.5])))
    start = tuple(draw(st.integers(0, 3)) for _ in range(pending_orders(model) + 1))
    truncation = truncation_within(model, draw(MENUS), draw(st.integers(0, 14)), start)
    return MenuProcess(
        model, MenuStates(truncation._replace(max_stock=truncation.max_position + draw(st.integers(0, 5))))
    )


@given(processes())
def test_states_and_their_numbers_correspond(process):
    table, states = process.states, list(process.states.labels)
    assert [table.find(state) for state in states] == list(range(len(states)))
    assert table.positions().tolist() == list(map(sum, states))
    lines, most = table.truncation.size()
    assert lines == len(table.layout.line_starts) - 1 and len(states) <= most
    assert len(states) == most or table.truncation.initial_orders
    grid = np.ndindex(3, *[7] * table.pending)
    assert {state for state in grid if table.find(state) is not None} == {state for state in states if state[0] < 3}


@settings(max_examples=40)
@given(processes())
def test_the_rows_follow_the_step_and_never_leave_the_table(process):
    model, table = process.model, process.states
    assume(model.review_period <= 2)
    for number in np.random.default_rng(0).integers(len(process), size=8).tolist():
        for choice in range(process.action_counts()[number]):
            paths, order = {table.labels[number]: 1.0}, int(table.orders[choice])
            for period in range(model.review_period):
                branches, paths = list(paths.items()), {}
                for (state, weight), (demand, chance) in itertools.product(branches, model.demand.items()):
                    following = model.step(state, 0 if period else order, demand).state
                    paths[following] = paths.get(following, 0) + weight * chance
            expected = np.zeros(len(process))
            for (stock, *pipeline), chance in paths.items():
                is_endless = set(pipeline) <= {table.orders[0]}
                expected[table.number("next", (min(stock, table.max_stock) if is_endless else stock, *pipeline))] += (
                    chance
                )
            row = process.rows(np.array([number]), np.array([choice])).matrix.toarray()[0]
            assert row == pytest.approx(expected, abs=1e-12)


@given(processes())
def test_the_kernel_equals_the_stored_process(process):
    assert_equals_its_stored_twin(process)


class Shelf:
    """The model's step alone. What does not fit on a shelf that is far too large is thrown away."""

    def __init__(self, model, most):
        self.demand, self.start, self.is_review = model.demand, model.start, model.is_review
        self._model, self._most = model, most

    def step(self, state, order, demand):
        outcome = self._model.step(state, order, demand)
        return outcome._replace(state=(min(outcome.state[0], self._most), *outcome.state[1:]))


@settings(max_examples=50)
@given(
    models(),
    MENUS,
    st.sampled_from([0, 0, 3]),
    st.sampled_from([{}, {}, {"discount": 0.7}, {"horizon": 6}]),
    st.integers(0, 2),
)
def test_the_optimum_on_a_menu_equals_that_of_the_explored_step(model, orders, fixed_cost, criterion, first):
    model = replace(model, fixed_cost=fixed_cost, shortage_cost=min(model.shortage_cost, 9))
    assume(model.review_period <= 2)
    if not criterion:
        assume(model.demand.mean)
        orders = [min(orders[0], int(0.7 * model.review_period * model.demand.mean)), *orders[1:]]
    options = {**criterion, "start": (first, *[first] * pending_orders(model))}
    plain = mi.optimal_policy(Shelf(model, 600), orders=orders, **options)
    fast = mi.optimal_policy(model, orders=orders, **options)
    assert fast.is_proven and abs(fast.cost - plain.cost) <= fast.error_bound + plain.error_bound
    assert set(fast.policy.to_frame().order) <= {0, *orders}


def test_a_menu_may_call_for_a_position_above_the_newsvendor_level():
    model = replace(poisson(1, 39), demand=mi.Pmf([0.3, 0.3, 0.3, 0.1]))
    for orders in ([0, 9], [1, 12], [0, 1]):
        plain = mi.optimal_policy(Shelf(model, 200), orders=orders)
        assert mi.optimal_policy(model, orders=orders).cost == pytest.approx(plain.cost, rel=2e-6)


def test_one_order_is_a_constant_order():
    model = poisson(6)
    assert mi.optimal_policy(model, orders=[4]).cost == pytest.approx(mi.evaluate(model, mi.ConstantOrder(4)).cost)


def test_a_menu_with_every_order_is_no_restriction():
    model = poisson(3)
    solution = mi.optimal_policy(model, orders=iter(range(60)))
    assert (solution.cost, solution.states) == (mi.optimal_policy(model).cost, mi.optimal_policy(model).states)


def test_three_orders_solve_a_lead_time_of_ten():
    solution = pickle.loads(pickle.dumps(mi.optimal_policy(poisson(10, 4), orders=[5, 3, 4.0])))
    assert solution.is_proven and solution.states < 10**6
    assert solution.cost == pytest.approx(4.99206, abs=1e-5)
    assert [solution.policy((stock, *[0] * 9)) for stock in (0, 500)] == [5, 3]


def test_a_horizon_covers_every_state_that_can_be_reached():
    model = replace(poisson(2, 4), demand=DEMANDS[0])
    fast, plain = (mi.optimal_policy(one, orders=[1, 9], horizon=5) for one in (model, Shelf(model, 99)))
    reached = [(0, 0)]
    for period in range(5):
        assert fast.values_at(period)[reached].tolist() == pytest.approx(plain.values_at(period)[reached].tolist())
        reached = sorted({model.step(*case).state for case in itertools.product(reached, [1, 9], range(3))})


def test_a_limit_that_does_not_fit_is_guessed_and_says_so():
    model, orders = poisson(5, 99), [0, 4, 6]
    proven, guessed = (mi.optimal_policy(model, orders=orders, max_memory=memory) for memory in (None, 2e5))
    assert proven.is_proven and not guessed.is_proven
    assert guessed.cost == pytest.approx(proven.cost, rel=2e-6)


def test_a_subclass_with_its_own_step_is_solved_from_it():
    class WithRent(mi.LostSales):
        def step(self, state, order, demand):
            outcome = super().step(state, order, demand)
            return outcome._replace(cost=outcome.cost + 1)

    model = poisson(2)
    plain, dearer = (mi.optimal_policy(one, orders=[0, 5], horizon=3) for one in (model, WithRent(**vars(model))))
    assert dearer.cost == pytest.approx(plain.cost + 3)


def test_constant_demand_may_equal_the_least_order():
    assert mi.optimal_policy(replace(poisson(3), demand={5: 1}), orders=[5, 6]).cost == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("orders", "message"),
    [([5, 6], "5 or more is not below the mean demand"), ([], "at least one"), ([1.5], "1.5"), ([-1, 3], "-1")],
)
def test_a_bad_menu_is_refused(orders, message):
    with pytest.raises(mi.InputError, match=message):
        mi.optimal_policy(poisson(3), orders=orders)
