"""Cuts off the endless states of a given policy, and widens the range until next to no mass is cut off."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from chains import InputError, Interval, Measures, Problem
from chains.arguments import shown

Result = TypeVar("Result")

MOST_MASS_CUT_OFF = 1e-12
# The mass in a geometric tail is squared as the range doubles. With no drift either way it is halved.
_STALLED = 0.3
_LEAST_WIDENINGS, _MOST_WIDENINGS = 3, 10
_TERMS_TO_GIVE_UP = 200_000


class DriftError(InputError):
    """A policy has no long run. `measures` are those within the last range tried, if there was one."""

    measures: Measures | None = None


class NarrowRangeError(DriftError):
    """`terms` is the size of the chain, by the time that it took to make."""

    mass, terms = 1.0, 0


def within_range(attempt: Callable[[Problem], Result], problem: Problem) -> Result:
    """Under a discount the mass falls in the end, so only a range that does not grow is given up."""
    last_mass, stalls = 1.0, 0
    last_range: object = None
    while True:
        try:
            return attempt(problem)
        except NarrowRangeError as error:
            stalls = stalls + 1 if error.mass > _STALLED * last_mass else 0
            is_large = error.terms >= _TERMS_TO_GIVE_UP or problem.widening >= _MOST_WIDENINGS
            is_drift = problem.is_average and stalls >= 2 and problem.widening >= _LEAST_WIDENINGS and is_large
            # An order far beyond the range looks the same from several narrow ones.
            if is_drift or (is_large and (error.args, error.terms) == last_range):
                raise
            last_range, last_mass = (error.args, error.terms), error.mass
        problem = replace(problem, widening=problem.widening + 1)


def require_little_cut_off(
    brackets: Iterator[Interval], edge: Any, terms: int, measures: Measures | None = None
) -> None:
    for bracket in brackets:
        if bracket.upper <= MOST_MASS_CUT_OFF:
            return
        if bracket.lower > max(MOST_MASS_CUT_OFF, bracket.upper / 1.5):
            break
    error = NarrowRangeError(
        f"under this policy the state drifts to the edge of its range, near {shown(edge)}, so its long-run cost is "
        "infinite or out of reach; evaluate it over a horizon= instead"
    )
    error.mass, error.terms, error.measures = bracket.upper, terms, measures
    raise error


def stock_range(marks: Iterable[Any], policy: Any, reach: int, problem: Problem) -> Callable[[Any], Any]:
    """The nearest stock within `reach`, doubled for each widening, of zero, the marks, and the policy's own levels."""
    levels = [level for name in ("s", "level") if isinstance(level := getattr(policy, name, None), int)]
    marks, reach = [0, *marks, *levels], max(reach, 1) * 2**problem.widening
    low, high = min(marks) - reach, max(marks) + reach
    return lambda stock: low if stock < low else high if stock > high else stock
