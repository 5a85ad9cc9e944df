"""The values that a decision or a draw may take: numbers, such as quantities and prices, or names."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.events.grid import are_whole_numbers, range_text


def are_numbers(values: Iterable[object]) -> bool:
    # The test of the exact type is much quicker than that of the abstract class.
    return all(type(value) is int or isinstance(value, Real) for value in values)


def plain_value(value: Any) -> Any:
    """A value in Python's own types. A number that is whole becomes an int."""
    value = value.item() if isinstance(value, np.generic) else value
    return int(value) if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()) else value


def in_order(values: Iterable[Any]) -> list[Any]:
    """The distinct values. Numbers rise, and names keep their order, unless they are in a set, which has none."""
    listed = list(dict.fromkeys(values))
    if are_numbers(listed):
        return sorted(listed)
    if isinstance(values, set | frozenset):
        with suppress(TypeError):
            return sorted(listed)
        return sorted(listed, key=repr)
    return listed


def values_text(values: Sequence[Any]) -> str:
    return range_text(values) if are_whole_numbers(values) else shown(list(values))
