"""What is to be minimised, from where, and within which limits."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from chains.arguments import probability, relative_tolerance, whole_number
from chains.errors import InputError
from chains.running.memory import memory_limit
from chains.states.labels import Start, StateFunction

TOLERANCE = 1e-6


class Criterion(StrEnum):
    """Which cost is meant (Puterman 1994, chapters 4 and 6 to 8). Each member equals its text."""

    AVERAGE = "average"
    DISCOUNTED = "discounted"
    FINITE_HORIZON = "finite horizon"
    TOTAL = "total"


@dataclass(frozen=True)
class Problem:
    """What a verb was asked, as a fast path receives it. The arguments have been checked.

    Attributes
    ----------
    criterion : Criterion, which is a str
        ``"average"`` for the long-run cost per period; ``"discounted"`` over an infinite horizon; ``"finite horizon"``,
        with or without a discount; or ``"total"``, with neither a discount nor a horizon.
    discount, horizon, terminal_value
        As they were given. With no discount it is 1.
    start : a state or None
    tolerance : float
    max_memory : int
    widening : int
        How many times the range of states has been found too narrow. It starts at 0.
    is_optimising : bool
        False where a given policy is evaluated.
    until_the_end : bool
        The total cost with no discount and no horizon. Only a decision process is asked for it.
    """

    discount: float = 1.0
    horizon: int | None = None
    terminal_value: Any = None
    start: Any = None
    tolerance: float = TOLERANCE
    max_memory: int = field(default_factory=memory_limit)
    widening: int = 0
    is_optimising: bool = False
    until_the_end: bool = False

    @property
    def criterion(self) -> Criterion:
        if self.until_the_end:
            return Criterion.TOTAL
        if self.horizon is not None:
            return Criterion.FINITE_HORIZON
        return Criterion.AVERAGE if self.discount == 1 else Criterion.DISCOUNTED

    @property
    def is_average(self) -> bool:
        return self.criterion is Criterion.AVERAGE

    def __str__(self) -> str:
        discount = f"discount {self.discount:g}"
        match self.criterion:
            case Criterion.FINITE_HORIZON:
                return f"horizon {self.horizon}" + (f", {discount}" if self.discount < 1 else "")
            case Criterion.DISCOUNTED:
                return discount
            case criterion:
                return criterion.value


def period_count(problem: Problem) -> int:
    """The horizon, for code that serves the finite-horizon criterion alone."""
    assert problem.horizon is not None
    return problem.horizon


def checked_problem(
    tolerance: float,
    max_memory: float | None,
    discount: float | None = None,
    horizon: int | None = None,
    terminal_value: StateFunction | None = None,
    start: Start = None,
    *,
    may_end: bool = False,
) -> Problem:
    """The problem that a verb's arguments state. Only a process that `may_end` has a total-cost criterion."""
    factor = 1.0 if discount is None else probability("discount", discount)
    if horizon is not None:
        horizon = whole_number("horizon", horizon, least=1)
    elif terminal_value is not None:
        raise InputError("terminal_value needs a horizon")
    elif discount is not None and factor == 1 and not may_end:
        raise InputError("discount=1 needs a horizon; leave discount out for the average cost per period")
    return Problem(
        discount=factor,
        horizon=horizon,
        terminal_value=terminal_value,
        start=start,
        tolerance=relative_tolerance(tolerance),
        max_memory=memory_limit(max_memory),
        # A discount of 1 asks for the total cost, and no discount at all for the average.
        until_the_end=horizon is None and discount == 1,
    )
