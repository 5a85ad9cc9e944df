"""The loop that widens a range, and the rate at which ranges grow."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from chains.decisions.problem import Problem

Result = TypeVar("Result")


def widen_until_done(attempt: Callable[[Problem], Result | None], problem: Problem) -> Result:
    """Call `attempt` on the problem, and then on ever wider ranges, until it returns a result.

    It returns None to ask for a wider range, and raises an error to give up.
    """
    while (result := attempt(problem)) is None:
        problem = wider(problem)
    return result


def wider(problem: Problem, times: int = 1) -> Problem:
    """The same problem on a range that has been widened so many more times."""
    return replace(problem, widening=problem.widening + times)


def extra_range(problem: Problem, step: int) -> int:
    """How far a model should move a limit: not at all at first, and then by 1, 3, 7, ... steps."""
    doublings: int = 2**problem.widening
    return (doublings - 1) * step
