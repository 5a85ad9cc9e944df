"""Checks of scalar arguments. Each returns the plain Python value, or raises an error naming the argument."""

import math
import reprlib
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from chains.errors import InputError


def shown(value: object) -> str:
    """A short spelling of any value, for an error message."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def _as_float(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def number(name: str, value: object, least: float = 0) -> float:
    result = _as_float(value)
    if not (math.isfinite(result) and result >= least):
        limit = f" of at least {least:g}" if math.isfinite(least) else ""
        raise InputError(f"{name} must be a finite number{limit}, not {shown(value)}")
    return result


def positive(name: str, value: object) -> float:
    result = _as_float(value)
    if not 0 < result < math.inf:
        raise InputError(f"{name} must be a finite number above 0, not {shown(value)}")
    return result


def whole_number(name: str, value: object, least: float = 0) -> int:
    result = _as_float(value)
    if not (result.is_integer() and result >= least):
        limit = f" of at least {least:g}" if math.isfinite(least) else ""
        raise InputError(f"{name} must be a whole number{limit}, not {shown(value)}")
    return int(value) if isinstance(value, Integral) else int(result)


def distinct_whole_numbers(name: str, values: object, example: str) -> list[int]:
    """In rising order. `example` follows "at least one" in the refusal of an empty collection."""
    if not isinstance(values, Iterable) or not (listed := list(values)):
        raise InputError(f"{name} must hold at least one {example}, not {shown(values)}")
    return sorted({whole_number(f"each of {name}", value) for value in listed})


def probability(name: str, value: object, *, zero: bool = True, one: bool = True) -> float:
    result = _as_float(value)
    if not (0 < result < 1 or (zero and result == 0) or (one and result == 1)):
        allowed = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
        raise InputError(f"{name} must be a number in {allowed}, not {shown(value)}")
    return result


def relative_tolerance(value: object) -> float:
    result = _as_float(value)
    if not 1e-14 <= result < 1:
        raise InputError(f"tolerance must be at least 1e-14 and below 1, not {shown(value)}")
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
        self._check(check, *(name for name in names if getattr(self, name) is not None))
