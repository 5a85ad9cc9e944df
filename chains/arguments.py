"""Checks of scalar arguments. Each returns the plain Python value, or raises an error naming the argument."""

import math
import reprlib
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from chains.errors import InputError

_LEAST_TOLERANCE = 1e-14


def shown(value: object) -> str:
    """Return a short repr of any value, for an error message."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def _as_float(value: object) -> float:
    """Convert a real number to a float. Anything else, a bool included, becomes NaN, which fails every check."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _at_least(least: float) -> str:
    return f" of at least {least:g}" if math.isfinite(least) else ""


def number(name: str, value: object, least: float = 0) -> float:
    result = _as_float(value)
    if not (math.isfinite(result) and result >= least):
        raise InputError(f"{name} must be a finite number{_at_least(least)}, not {shown(value)}")
    return result


def positive(name: str, value: object) -> float:
    result = _as_float(value)
    if not 0 < result < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {shown(value)}")
    return result


def whole_number(name: str, value: object, least: float = 0) -> int:
    result = _as_float(value)
    if not (result.is_integer() and result >= least):
        raise InputError(f"{name} must be a whole number{_at_least(least)}, not {shown(value)}")
    return int(value) if isinstance(value, Integral) else int(result)


def distinct_whole_numbers(name: str, values: object, example: str) -> list[int]:
    """Return the distinct values of a collection of whole numbers, in increasing order.

    `example` completes the message "must hold at least one ..." for an empty collection.
    """
    listed = list(values) if isinstance(values, Iterable) else []
    if not listed:
        raise InputError(f"{name} must hold at least one {example}, not {shown(values)}")
    return sorted({whole_number(f"each of {name}", value) for value in listed})


def probability(name: str, value: object, *, zero: bool = True, one: bool = True) -> float:
    """Check a number between 0 and 1. `zero` and `one` say whether each end is allowed."""
    result = _as_float(value)
    if not (0 < result < 1 or (zero and result == 0) or (one and result == 1)):
        opening = "[" if zero else "("
        closing = "]" if one else ")"
        raise InputError(f"{name} must be a number in {opening}0, 1{closing}, not {shown(value)}")
    return result


def relative_tolerance(value: object) -> float:
    result = _as_float(value)
    if not _LEAST_TOLERANCE <= result < 1:
        raise InputError(f"tolerance must be at least {_LEAST_TOLERANCE:g} and below 1, not {shown(value)}")
    return result


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {shown(value)}")
    return value


class Checked:
    """The base of a frozen dataclass that checks its fields when it is made."""

    def _check(self, check: Callable[..., object], *names: str, **options: object) -> None:
        """Replace each named field by ``check(name, value, **options)``."""
        for name in names:
            object.__setattr__(self, name, check(name, getattr(self, name), **options))

    def _check_if_given(self, check: Callable[..., object], *names: str) -> None:
        """Check those of the named fields that are not None."""
        self._check(check, *(name for name in names if getattr(self, name) is not None))
