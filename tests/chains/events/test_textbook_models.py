"""Textbook models as a new user tells them: their optima, their policies, and the memory that they take."""

import pickle
import tracemalloc
from functools import partial

import pytest
import textbook_events as told
import textbook_solvers as plain

import markovinv as mi


@pytest.mark.parametrize("name", [name for name in told.CASES if name not in ("four items", "platelets, life 5")])
def test_the_optimal_cost(name):
    solution, right = told.solved(name), told.CASES[name][-1]
    # The right values are known to 1e-6 of themselves.
    assert abs(solution.cost - right) <= solution.error_bound + 1e-6 * abs(right) and solution.is_proven


@pytest.mark.parametrize(
    ("name", "arguments", "criterion"),
    [
        ("joint_replenishment", [(1, 2, 1, 0.5), -3, 6], {}),
        ("car_rental", [(1, 2, 1), (2, 1, 1), 5], {"discount": 0.9}),
        ("seats", [60, 9], {"horizon": 60}),
        ("routing", [2.9, (2, 1), 25], {}),
    ],
)
def test_the_policy_earns_what_a_plain_solver_finds(name, arguments, criterion):
    model = getattr(told, name)(*arguments)
    solution = pickle.loads(pickle.dumps(mi.optimal_policy(model, **criterion)))
    assert solution.cost == pytest.approx(getattr(plain, name)(*arguments), rel=2e-6)
    assert mi.evaluate(model, solution.policy, **criterion).cost == pytest.approx(solution.cost, rel=2e-6)


def test_twenty_decisions_are_not_multiplied_out_and_ties_go_to_the_first_action():
    def fill(level, amount):
        return mi.Change(level=min(level + amount, 9), cost=0)

    period = [mi.Decide(f"pour{number}", range(4)) for number in range(20)]
    period += [mi.Event(fill, amount=f"pour{number}") for number in reversed(range(20))]
    period += [lambda level: mi.Change(level=0, cost=abs(level - 7))]
    solution = mi.optimal_policy(mi.Events({"level": range(10)}, period))
    assert solution.cost == pytest.approx(0) and solution.policy(0) == (0,) * 17 + (1, 3, 3)


@pytest.mark.parametrize(
    ("build", "arguments", "criterion"),
    [
        *(told.CASES[name][:3] for name in ("three items", "three stages", "platelets, life 4")),
        (told.seats, [150], {"horizon": 150}),
        (told.routing, [2.94, (2, 1), 90], {}),
    ],
)
def test_the_peak_stays_within_max_memory(build, arguments, criterion):
    assert_within_max_memory(partial(mi.optimal_policy, build(*arguments), **criterion))


@pytest.mark.parametrize("criterion", [{}, {"horizon": 9}])
def test_so_does_that_of_an_evaluation(criterion):
    terms = {"holding_cost": 1, "shortage_cost": 9, "waste_cost": 3, "max_order": 9}
    model = mi.Perishable(demand=mi.Pmf.poisson(4), lifetime=4, lead_time=2, **terms)
    assert_within_max_memory(partial(mi.evaluate, model, mi.BaseStock(16), **criterion))


def assert_within_max_memory(call):
    """The limit is raised until the call succeeds, so the last is at most a quarter above the least that serves."""
    call()
    limit, solution = 2e6, None
    while solution is None:
        limit *= 1.25
        tracemalloc.start()
        try:
            solution = call(max_memory=limit)
        except (mi.TooLargeError, mi.ConvergenceError):
            pass
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak <= limit
