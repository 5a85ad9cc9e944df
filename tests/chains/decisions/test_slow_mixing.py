"""Where value iteration crawls, "auto" goes on to another method."""

from unittest.mock import patch

import pytest
from textbook_events import routing

import markovinv as mi

BUSY = routing(2.97, (2, 1), 60)
NO_ACCELERATION = patch("chains.decisions.operator_solving._SHORTEST_HISTORY", 10**9)
NO_POLICY_ROWS = patch("chains.decisions.operator_policy_iteration._BYTES_PER_TRANSITION", 10**12)


@pytest.fixture(scope="module", params=[{}, {"discount": 0.9999}], ids=["average", "discounted"])
def criterion_and_optimum(request):
    return request.param, mi.optimal_policy(BUSY, method="policy-iteration", **request.param)


@pytest.mark.parametrize(
    ("limit", "last_method"),
    [(NO_ACCELERATION, "then policy-iteration"), (NO_POLICY_ROWS, "accelerated value-iteration")],
)
def test_each_way_on_reaches_the_optimum(criterion_and_optimum, limit, last_method):
    criterion, right = criterion_and_optimum
    with limit, patch("chains.decisions.solving._STORE_UP_TO", 0):
        solution = mi.optimal_policy(BUSY, **criterion)
    assert solution.method.endswith(last_method)
    assert abs(solution.cost - right.cost) <= solution.error_bound + right.error_bound < 1e-6 * right.cost
    earned = mi.evaluate(BUSY, solution.policy, **criterion)
    assert abs(earned.cost - solution.cost) <= earned.error_bound + solution.error_bound


def test_policy_iteration_needs_only_the_rows_of_one_policy(criterion_and_optimum):
    criterion, right = criterion_and_optimum
    with patch("chains.decisions.solving._STORE_FOR_POLICY_ITERATION_UP_TO", 0):
        solution = mi.optimal_policy(BUSY, method="policy-iteration", **criterion)
    assert solution.method == "policy-iteration" and solution.cost == pytest.approx(right.cost, rel=1e-6)


def test_a_policy_on_the_way_may_have_several_gains():
    """Waiting is cheaper than any step, so the first policies stay where they are."""

    def walk(place, step):
        return mi.Change(place=place - step, cost=1000 * step + (place > 0))

    model = mi.Events({"place": range(300)}, [mi.Decide("step", lambda place: range(1 + (place > 0))), walk], start=299)
    with patch("chains.decisions.solving._stored_if_within", lambda most, process, problem: process):
        solution = mi.optimal_policy(model)
    assert abs(solution.cost) <= solution.error_bound < 1e-3 and solution.policy(299) == 1


def test_a_method_that_was_asked_for_and_stalls_does_not_blame_the_start():
    with patch("chains.decisions.solving.PATIENCE", 5), patch("chains.decisions.solving._STORE_UP_TO", 0):  # noqa: SIM117
        with pytest.raises(mi.ConvergenceError, match='method="auto"') as refusal:
            mi.optimal_policy(BUSY, method="value-iteration")
    assert "start" not in str(refusal.value)
