"""What is to be minimised, from where, and within which limits."""

from dataclasses import dataclass, field
from typing import Any

from chains.arguments import probability, relative_tolerance, whole_number
from chains.errors import InputError
from chains.running.memory import memory_limit

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Problem:
    """What a verb was asked, as a fast path receives it. The arguments have been checked.

    Attributes
    ----------
    discount, horizon, terminal_value
        The cost is the average per period, unless there is a horizon or a discount below 1.
    start : a state or None
    tolerance : float
    max_memory : int
    widening : int
        How often the range of states has been found too narrow.
    is_optimising : bool
        False where a given policy is followed.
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
    def is_average(self) -> bool:
        return self.horizon is None and self.discount == 1 and not self.until_the_end

    def __str__(self) -> str:
        if self.until_the_end:
            return "total"
        if self.horizon is None:
            return "average" if self.is_average else f"discount {self.discount:g}"
        return f"horizon {self.horizon}" + (f", discount {self.discount:g}" if self.discount < 1 else "")


def checked_problem(
    tolerance: float,
    max_memory: float | None,
    discount: float | None = None,
    horizon: int | None = None,
    terminal_value: Any = None,
    start: Any = None,
    *,
    may_end: bool = False,
) -> Problem:
    factor = 1.0 if discount is None else probability("discount", discount)
    if horizon is not None:
        horizon = whole_number("horizon", horizon, least=1)
    elif terminal_value is not None:
        raise InputError("terminal_value needs a horizon")
    elif discount is not None and factor == 1 and not may_end:
        raise InputError("discount=1 needs a horizon; leave discount out for the average cost per period")
    limits = relative_tolerance(tolerance), memory_limit(max_memory)
    return Problem(factor, horizon, terminal_value, start, *limits, until_the_end=horizon is None and discount == 1)
