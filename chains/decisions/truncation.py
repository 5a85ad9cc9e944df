"""Solves a process whose states or actions had to be limited, and widens the limits for as long as they may matter.

A limit is proven, by ``is_complete``; or its effect is bracketed, by ``whole_bounds``; or the solution says that it is
unproven.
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

_MOST_WIDENINGS = 10
# With no proof, equal costs end the widening only once a step has this many terms. Stored rows were far dearer to make.
_AMPLE, _AMPLE_STORED = 2_000_000, 30_000
_HOPELESS = 30


def solve_within_limits(limited: Callable[[Problem], Bellman], problem: Problem, method: str) -> Solution:
    """`limited` gives the process for a problem's ``widening``."""
    last: Solution | None = None
    is_steady = False
    for widening in range(_MOST_WIDENINGS):
        try:
            process = limited(replace(problem, widening=widening))
            if last and not process.is_complete and _size(process) == _size(last.policy.process):
                return _unproven(last, "the range cannot be widened")
            solution = _solved(process, problem, method)
        except (TooLargeError, InputError) as error:
            if last is None or not (isinstance(error, TooLargeError) or hasattr(problem.terminal_value, "items")):
                raise
            room = "memory" if isinstance(error, TooLargeError) else "the table of terminal values"
            return _unproven(last, f"no wider range fits in {room}")
        if process.is_complete or (process.can_bracket and _closes(solution, problem)):
            return solution
        terms = _size(process) * process.row_length / (_AMPLE_STORED if isinstance(process, SparseProcess) else _AMPLE)
        is_steady, last = last is not None and _overlap(last.bounds, solution.bounds), solution
        if not process.can_bracket and ((terms >= 1 and is_steady) or (terms >= _HOPELESS and widening >= 4)):
            break
    assert last is not None
    if process.can_bracket:
        return _unproven(last, "the bracket stayed open in every range tried")
    if is_steady:
        return _unproven(last, "the range was widened until the cost stopped changing")
    raise ConvergenceError(
        "the optimal cost keeps changing as the range of states widens; is it finite? A terminal_value may reward some "
        "states without limit, or the actions may be unable to stop a drift."
    )


def _sharper(problem: Problem) -> Problem:
    """The solver's own error must leave room for that of the boundary."""
    return replace(problem, tolerance=problem.tolerance / 3)


def _solved(process: Bellman, problem: Problem, method: str) -> Solution:
    if process.can_bracket and not process.is_complete:
        with suppress(ConvergenceError):
            return solve(process, _sharper(problem), method)
    return solve(process, problem, method)


def _closes(solution: Solution, problem: Problem) -> bool:
    """The solution takes the whole bounds if they are finite, however wide."""
    own, sharper = solution.bounds, _sharper(problem)
    whole = solution.policy.process.whole_bounds(sharper, own, solution.value_array(0), solution.policy.choices())
    if whole.width == float("inf"):
        return False
    solution.bounds, solution.cost, solution.error_bound = whole, whole.value, whole.error_bound
    return whole.width <= max(problem.tolerance * abs(whole.value), 3 * own.width)


def _unproven(solution: Solution, reason: str) -> Solution:
    solution.note = f"a limit on the states or actions may keep out a better policy: {reason}"
    return solution


def _size(process: Bellman) -> int:
    return len(process) * process.most_actions


def _overlap(first: Interval, second: Interval) -> bool:
    return first.lower <= second.upper and second.lower <= first.upper
