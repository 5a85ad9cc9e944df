"""Checks what the events' functions return, and turns it into arrays of codes and amounts.

The `checked_` functions take the result of one call, and raise if it is not valid. The others take `returned`, which
lists what every call gave for one name. They record a fault for each call whose value is not valid.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.distributions.pmf import as_pmf
from chains.distributions.pmf_tables import checked_probabilities
from chains.errors import InputError
from chains.events.calls import Calls
from chains.events.grid import are_whole_numbers, range_text
from chains.events.kinds import Place, place_text
from chains.events.values import in_order, plain_value
from chains.truncation.given_policy import OutOfRangeError

# Stands in `returned` for a call that gave no value for the name.
UNWRITTEN = object()


class Encoded(NamedTuple):
    """The values that a written wire may take, and its code in each call. A call that gave no value has -1."""

    values: list[Any]
    codes: Integers


def checked_change(result: object) -> Mapping[str, object]:
    if not isinstance(result, dict | None):
        raise InputError(f"it must return a Change, or None for no change, not {shown(result)}")
    return {} if result is None else result


def checked_choices(result: object) -> Sequence[Any]:
    """The choices of a decision. Numbers are in rising order."""
    if isinstance(result, range) and len(result) and result.step > 0:
        return result
    listed = list(result) if isinstance(result, Iterable) and not isinstance(result, str) else []
    if not (listed and all(map(_is_a_value, listed))):
        raise InputError(f"the choices must be a list of one or more numbers or names, not {shown(result)}")
    values = map(plain_value, listed)
    return in_order(set(values) if isinstance(result, set | frozenset) else values)


def checked_distribution(result: object) -> dict[Any, float]:
    """The outcomes that have a positive probability, with it. Numbers are in rising order."""
    if not (isinstance(result, Mapping) and result):
        return dict(as_pmf("the distribution", result).items())
    if not all(map(_is_a_value, result)):
        raise InputError(f"the outcomes must be numbers or names, not {shown(list(result))}")
    outcomes = in_order(result.keys())
    probabilities = checked_probabilities([result[outcome] for outcome in outcomes], outcomes)
    return {plain_value(outcome): each for outcome, each in zip(outcomes, probabilities, strict=True) if each}


def amount_by_call(calls: Calls, name: str, returned: Sequence[object]) -> Floats:
    """What each call adds to an amount. It must be finite, except that a cost may be plus infinity."""
    numbers = np.array(list(map(_as_number, returned)), dtype=np.float64)
    is_valid = np.isfinite(numbers)
    if name == "cost":
        is_valid |= numbers == np.inf
    for call in np.flatnonzero(~is_valid).tolist():
        calls.record_fault(call, f" gave {name}={shown(returned[call])}, which must be a finite number")
        numbers[call] = 0
    return numbers


def split_into_parts(calls: Calls, variable: str, returned: Sequence[object], length: int) -> list[list[object]]:
    """For each part of a tuple variable, what every call gave for it."""
    wholes: list[Any] = list(returned)
    for call, value in enumerate(returned):
        if not (isinstance(value, tuple | list | np.ndarray) and len(value) == length):
            calls.record_fault(call, f" gave {variable}={shown(value)}, which must have {length} parts")
            wholes[call] = [UNWRITTEN] * length
    return [[whole[part] for whole in wholes] for part in range(length)]


def encode(calls: Calls, place: Place, returned: Sequence[object], declared: list[int] | None) -> Encoded:
    """Encode the values of one wire, within its `declared` range. With none, its range is the values that occur."""
    usable = _usable_values(calls, place, returned)
    values = _occurring_values(usable) if declared is None else declared
    code_of = {value: code for code, value in enumerate(values)}
    codes = np.array([code_of.get(value, -1) for value in usable], np.int32)
    for call in np.flatnonzero(codes < 0).tolist():
        value = usable[call]
        if value is UNWRITTEN:
            continue
        reason = f" gave {place_text(place)}={shown(value)}, outside its range of {range_text(values)}"
        if are_whole_numbers([value]):
            calls.record_fault(call, reason, OutOfRangeError)
            codes[call] = min(bisect_left(values, value), len(values) - 1)
        else:
            calls.record_fault(call, reason)
            codes[call] = 0
    return Encoded(values, codes)


def _usable_values(calls: Calls, place: Place, returned: Sequence[object]) -> list[Any]:
    """Record a fault for each value that is missing or not hashable, and put `UNWRITTEN` in its place."""
    usable = list(returned)
    for call, value in enumerate(returned):
        if value is UNWRITTEN or (type(value) is not int and not _is_hashable(value)):
            given = "nothing" if value is UNWRITTEN else shown(value)
            calls.record_fault(call, f" gave {given} for {place_text(place)}, which needs a value such as a number")
            usable[call] = UNWRITTEN
    return usable


def _occurring_values(usable: list[Any]) -> list[Any]:
    """The distinct values, sorted if they can be. A wire needs at least one, so None stands in if there is none."""
    values = [value for value in dict.fromkeys(usable) if value is not UNWRITTEN]
    if not values:
        return [None]
    with suppress(TypeError):
        return sorted(values)
    return values


def _as_number(value: object) -> object:
    if value is UNWRITTEN:
        return 0
    return value if isinstance(value, float | int | np.bool_ | Real) else np.nan


def _is_a_value(value: object) -> bool:
    return value is not None and (math.isfinite(value) if isinstance(value, Real) else _is_hashable(value))


def _is_hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True
