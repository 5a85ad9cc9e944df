"""The states of named variables: every combination of their values, or some of those."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from chains.arguments import shown, whole_number
from chains.arrays import Integers
from chains.errors import InputError, TooLargeError
from chains.running.deferred import pd
from chains.states.coded import CodedStates

_MOST_VALUES = 10**7


class Grid:
    """A state is a flat tuple with a *slot* for each variable and each part of a tuple; with one slot, a number.

    A *code* is the place of a value in its slot, and a *key* numbers the state among all combinations.
    """

    def __init__(self, variables: Mapping[str, Any]) -> None:
        if not isinstance(variables, Mapping) or not all(isinstance(name, str) for name in variables):
            raise InputError(f"variables must be a dict of range by name, not {shown(variables)}")
        self.slots: dict[str, int | tuple[int, ...]] = {}
        self.names: list[str] = []
        self.values: list[Integers] = []
        for name, given in variables.items():
            if isinstance(given, tuple | list) and all(isinstance(part, Iterable) for part in given):
                self.slots[name] = tuple(self._add(f"{name}_{place}", part) for place, part in enumerate(given))
            else:
                self.slots[name] = self._add(name, given)
        self.shape = tuple(map(len, self.values))
        self.size = math.prod(self.shape)

    @property
    def strides(self) -> list[int]:
        if self.size >= 2**62:
            raise TooLargeError("the variables have too many combinations to number; narrow their ranges", self.size)
        return [math.prod(self.shape[slot + 1 :]) for slot in range(len(self.shape))]

    def codes(self, keys: Integers) -> list[Integers]:
        return [keys // stride % length for stride, length in zip(self.strides, self.shape, strict=True)]

    def parts(self, keys: Integers) -> Integers:
        columns = [values[codes] for values, codes in zip(self.values, self.codes(keys), strict=True)]
        return np.array(columns, np.int64).reshape(len(columns), len(keys)).T

    def keys(self, parts: Integers) -> Integers:
        """-1 for a state outside the ranges."""
        keys, is_inside = np.zeros(len(parts), np.int64), np.ones(len(parts), dtype=bool)
        for values, stride, column in zip(self.values, self.strides, parts.T, strict=True):
            codes = places_in(values, column)
            keys, is_inside = keys + stride * codes, is_inside & (codes >= 0)
        return np.where(is_inside, keys, -1)

    def labels(self, parts: Integers) -> list[Any]:
        return list(parts[:, 0].tolist() if len(self.shape) == 1 else map(tuple, parts.tolist()))

    def flat(self, state: Any) -> tuple[int, ...]:
        """From a state, or from a dict of some variables. The rest are 0, or else their least value."""
        parts = [0 if 0 in values else int(values[0]) for values in self.values]
        if state is not None and not isinstance(state, Mapping):
            parts = list(state) if isinstance(state, tuple) else [state]
        for name, value in state.items() if isinstance(state, Mapping) else ():
            slots = self.slots.get(name)
            if slots is None or np.shape(slots) != np.shape(value):
                raise InputError(f"start gives {name}={shown(value)}, but the state is ({', '.join(self.names)})")
            for slot, part in zip(np.ravel(slots).tolist(), np.ravel(value).tolist(), strict=True):
                parts[slot] = part
        if len(parts) != len(self.names):
            raise InputError(f"start must be ({', '.join(self.names)}), or a dict by variable, not {shown(state)}")
        for name, values, part in zip(self.names, self.values, parts, strict=True):
            if whole_number(f"{name} in start", part, -math.inf) not in values:
                raise InputError(f"start has {name}={part}, outside its range of {span(values)}")
        return tuple(map(int, parts))

    def _add(self, name: str, given: Any) -> int:
        if isinstance(given, range) and 0 < len(given) <= _MOST_VALUES:
            values = np.sort(np.arange(given.start, given.stop, given.step))
        elif isinstance(given, Iterable) and not isinstance(given, range) and is_whole(listed := list(given)):
            values = np.unique(np.array(listed, np.int64))
        else:
            raise InputError(
                f"variable {name!r} needs 1 to {_MOST_VALUES:,} whole numbers, such as range(10), or a tuple of such "
                f"ranges, not {shown(given)}"
            )
        self.names.append(name)
        self.values.append(values)
        return len(self.names) - 1


class GridStates(CodedStates):
    """Those whose keys are `kept`, which is in rising order; or all."""

    def __init__(self, grid: Grid, kept: Integers | None) -> None:
        self.grid, self._kept = grid, kept
        super().__init__(grid.size if kept is None else len(kept), grid.names)

    def keys(self, numbers: Integers) -> Integers:
        return numbers if self._kept is None else self._kept[numbers]

    def numbers(self, keys: Integers) -> Integers:
        """-1 for a state that is not among these."""
        return keys if self._kept is None else places_in(self._kept, keys)

    def parts(self, numbers: Integers) -> Integers:
        return self.grid.parts(self.keys(numbers))

    def locate(self, state: tuple[int, ...]) -> int | None:
        number = int(self.numbers(self.grid.keys(np.array([state])))[0])
        return None if number < 0 else number

    def named(self, numbers: Integers) -> list[Any]:
        return self.grid.labels(self.parts(numbers))

    def index(self, numbers: Integers | None = None, name: str = "state") -> pd.Index:
        return super().index(numbers) if self.names else pd.Index([()], name=name, tupleize_cols=False)


def places_in(ordered: Any, wanted: Any) -> Integers:
    """-1 for what is not there."""
    places = np.searchsorted(ordered, wanted).clip(max=len(ordered) - 1)
    return np.where(ordered[places] == wanted, places, -1)


def is_whole(values: Sequence[Any]) -> bool:
    return len(values) > 0 and all(type(value) is int or isinstance(value, Integral) for value in values)


def span(values: Any) -> str:
    is_unbroken = len(values) > 2 and values[-1] - values[0] == len(values) - 1
    return f"{values[0]} to {values[-1]}" if is_unbroken else shown([int(value) for value in values])
