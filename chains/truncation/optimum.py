"""When a range of states and actions is wide enough to hold the optimal policy.

There are three cases, from the strongest down.

1. The model proves that the range is wide enough (``is_complete``).
2. The model bounds the effect of the boundary (``can_bracket`` and ``whole_bounds``). The range is widened until those
   bounds are within the tolerance.
3. The range is widened until the optimal cost stops changing, and the solution says that it is unproven.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from chains.decisions.bellman import Bellman
from chains.decisions.problem import Problem
from chains.decisions.solution import Solution
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess
from chains.errors import ConvergenceError, InputError, TooLargeError
from chains.interval import Interval
from chains.truncation.widening import widen_until_done

_MOST_RANGES = 10
# With no proof, a cost that has stopped changing ends the widening only in an ample range: one whose Bellman backup has
# this many terms. The rows of a sparse process are built in Python, which makes each far dearer.
_AMPLE_TERMS = 2_000_000
_AMPLE_SPARSE_TERMS = 30_000
# A model's own operator starts from a good guess at the range. Unless a terminal value may reward some far state, it is
# enough that the cost stays the same through so many widenings.
_STEADY_WIDENINGS = 3
# A cost that still changes is given up in a range so many times the ample one, after so many widenings.
_HOPELESS_SIZE = 30
_HOPELESS_WIDENINGS = 4


def solve_truncated(process_for: Callable[[Problem], Bellman], problem: Problem, method: str) -> Solution:
    """The optimal policy in a range that is wide enough. `process_for` builds the process for a ``widening``."""
    return widen_until_done(_Optimisation(process_for, method).attempt, problem)


class _Optimisation:
    """Solves one range after another, and holds each solution against the one before."""

    def __init__(self, process_for: Callable[[Problem], Bellman], method: str) -> None:
        self._process_for = process_for
        self._method = method
        self._last: Solution | None = None
        self._steady_widenings = 0

    def attempt(self, problem: Problem) -> Solution | None:
        """The final solution, or None if a wider range should be tried."""
        last = self._last
        try:
            process = self._process_for(problem)
            if last is not None and not process.is_complete and _is_same_size(process, last.policy.process):
                return _unproven(last, "the range cannot be widened")
            solution = self._solve(process, problem)
        except TooLargeError:
            if last is None:
                raise
            return _unproven(last, "no wider range fits in memory")
        except InputError:
            if last is None or not hasattr(problem.terminal_value, "items"):
                raise
            return _unproven(last, "no wider range fits in the table of terminal values")
        self._last = solution

        if process.is_complete:
            return solution
        if process.can_bracket:
            return _if_boundary_is_bounded(solution, problem)
        is_steady = last is not None and _overlap(last.bounds, solution.bounds)
        self._steady_widenings = self._steady_widenings + 1 if is_steady else 0
        return _if_cost_is_steady(solution, self._steady_widenings, problem)

    def _solve(self, process: Bellman, problem: Problem) -> Solution:
        if process.can_bracket and not process.is_complete:
            with suppress(ConvergenceError):
                return solve(process, _with_room_for_the_boundary(problem), self._method)
        return solve(process, problem, self._method)


def _if_boundary_is_bounded(solution: Solution, problem: Problem) -> Solution | None:
    """The solution takes on the bounds that allow for the boundary if they are finite, however wide."""
    within_range = solution.bounds
    whole = solution.policy.process.whole_bounds(
        _with_room_for_the_boundary(problem), within_range, solution.value_array(0), solution.policy.choices()
    )
    if whole.width != float("inf"):
        solution.bounds = whole
        solution.cost = whole.value
        solution.error_bound = whole.error_bound
        if whole.width <= max(problem.tolerance * abs(whole.value), 3 * within_range.width):
            return solution
    return _unproven(solution, "the bracket stayed open in every range tried") if _is_last_range(problem) else None


def _if_cost_is_steady(solution: Solution, steady_widenings: int, problem: Problem) -> Solution | None:
    process = solution.policy.process
    is_sparse = isinstance(process, SparseProcess)
    size = _pair_count(process) * process.row_length / (_AMPLE_SPARSE_TERMS if is_sparse else _AMPLE_TERMS)
    size = max(size, process.python_calls / _AMPLE_SPARSE_TERMS)
    if steady_widenings:
        is_long_steady = steady_widenings >= _STEADY_WIDENINGS and not is_sparse and problem.terminal_value is None
        if size >= 1 or is_long_steady or _is_last_range(problem):
            return _unproven(solution, "the range was widened until the cost stopped changing")
    elif _is_last_range(problem) or (size >= _HOPELESS_SIZE and problem.widening >= _HOPELESS_WIDENINGS):
        raise ConvergenceError(
            "the optimal cost keeps changing as the range of states widens; is it finite? A terminal_value may reward "
            "some states without limit, or the actions may be unable to stop a drift."
        )
    return None


def _with_room_for_the_boundary(problem: Problem) -> Problem:
    """The solver's own error may take only a part of the tolerance."""
    return replace(problem, tolerance=problem.tolerance / 3)


def _is_last_range(problem: Problem) -> bool:
    return problem.widening + 1 >= _MOST_RANGES


def _unproven(solution: Solution, reason: str) -> Solution:
    solution.note = f"a limit on the states or actions may keep out a better policy: {reason}"
    return solution


def _pair_count(process: Bellman) -> int:
    """An upper bound on the number of pairs of state and action."""
    return len(process) * process.most_actions


def _is_same_size(first: Bellman, second: Bellman) -> bool:
    return _pair_count(first) == _pair_count(second) and first.python_calls == second.python_calls


def _overlap(first: Interval, second: Interval) -> bool:
    return first.lower <= second.upper and second.lower <= first.upper
