"""The state space of an event model: every combination of the values of its variables, or a subset of them.

A state is a flat tuple of whole numbers, or a bare number if the tuple would have length 1. These words are used
throughout the package:

slot
    A position in that tuple. A plain variable has one slot, and a tuple variable has one for each of its parts.
code
    The position of a value in its sorted range. In ``range(-2, 3)``, the value -2 has code 0.
key
    The position of a state among all combinations, in row-major order: the sum of code times stride over the slots.
index
    The position of a state within a subset, such as the states that can be reached.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from chains.arguments import shown, whole_number
from chains.arrays import Floats, Integers
from chains.errors import InputError, TooLargeError
from chains.running.deferred import pd
from chains.running.memory import require_memory
from chains.states.coded import CodedStates
from chains.states.labels import StateLabel

# Keys are 64-bit integers, so there must be fewer combinations than this.
KEY_LIMIT = 2**62
_MOST_VALUES = 10**7
# The solver's values, residuals and choices, their copies in the operator's order, and the maps between the orders.
BYTES_PER_STATE = 80


class Grid:
    """Every combination of the values of the declared variables.

    Attributes
    ----------
    slots : dict
        The slot of each plain variable, and the tuple of slots of each tuple variable.
    names, values, shape
        For each slot: its name, its sorted values, and how many those are.
    size : int
        The number of combinations.
    """

    def __init__(self, variables: Mapping[str, object]) -> None:
        if not isinstance(variables, Mapping) or not all(isinstance(name, str) for name in variables):
            raise InputError(f"variables must be a dict of range by name, not {shown(variables)}")
        self.slots: dict[str, int | tuple[int, ...]] = {}
        self.names: list[str] = []
        self.values: list[Integers] = []
        for name, given in variables.items():
            if isinstance(given, tuple | list) and all(isinstance(part, Iterable) for part in given):
                self.slots[name] = tuple(self._add_slot(f"{name}_{index}", part) for index, part in enumerate(given))
            else:
                self.slots[name] = self._add_slot(name, given)
        self.shape = tuple(map(len, self.values))
        self.size = math.prod(self.shape)

    @property
    def strides(self) -> list[int]:
        """What one step in the code of each slot adds to the key."""
        if self.size >= KEY_LIMIT:
            raise TooLargeError("the variables have too many combinations to number; narrow their ranges", self.size)
        return [math.prod(self.shape[slot + 1 :]) for slot in range(len(self.shape))]

    @property
    def parts_by_name(self) -> dict[str, tuple[str, int]]:
        """The variable and the part that a name such as ``stock_0`` stands for."""
        tuples = {name: slots for name, slots in self.slots.items() if isinstance(slots, tuple)}
        return {self.names[slot]: (name, part) for name, slots in tuples.items() for part, slot in enumerate(slots)}

    def codes(self, keys: Integers) -> list[Integers]:
        """For each slot, its code in each of these states."""
        return [keys // stride % length for stride, length in zip(self.strides, self.shape, strict=True)]

    def codes_of(self, state: tuple[int, ...]) -> list[int]:
        """The code of each slot in one state."""
        return [int(np.searchsorted(values, part)) for values, part in zip(self.values, state, strict=True)]

    def parts(self, keys: Integers) -> Integers:
        """The values of these states, with a row for each state and a column for each slot."""
        columns = [values[codes] for values, codes in zip(self.values, self.codes(keys), strict=True)]
        return np.array(columns, np.int64).reshape(len(columns), len(keys)).T

    def keys(self, parts: Integers) -> Integers:
        """The key of each row of values, or -1 for a state outside the ranges."""
        keys: Integers = np.zeros(len(parts), np.int64)
        is_inside = np.ones(len(parts), dtype=bool)
        for values, stride, column in zip(self.values, self.strides, parts.T, strict=True):
            codes = positions_in(values, column)
            keys = keys + stride * codes
            is_inside &= codes >= 0
        return np.where(is_inside, keys, -1)

    def labels(self, parts: Integers) -> list[StateLabel]:
        """Each row of values as the state that a user sees: a tuple, or a number if there is one slot."""
        if len(self.shape) == 1:
            return list(parts[:, 0].tolist())
        return list(map(tuple, parts.tolist()))

    def flat(self, state: object) -> tuple[int, ...]:
        """The checked value of each slot, from a state, a dict of some of the variables, or None.

        A variable that is left out is 0, or has its least value if 0 is not in its range.
        """
        if state is None:
            parts = self._parts_by_variable({})
        elif isinstance(state, Mapping):
            parts = self._parts_by_variable(state)
        elif isinstance(state, tuple):
            parts = list(state)
        else:
            parts = [state]
        if len(parts) != len(self.names):
            raise InputError(f"start must be ({', '.join(self.names)}), or a dict by variable, not {shown(state)}")
        checked = []
        for name, values, part in zip(self.names, self.values, parts, strict=True):
            value = whole_number(f"{name} in start", part, -math.inf)
            if value not in values:
                raise InputError(f"start has {name}={part}, outside its range of {range_text(values)}")
            checked.append(value)
        return tuple(checked)

    def _parts_by_variable(self, given: Mapping[str, Any]) -> list[object]:
        parts: list[object] = [0 if 0 in values else int(values[0]) for values in self.values]
        for name, value in given.items():
            slots = self.slots.get(name)
            if slots is None or np.shape(slots) != np.shape(value):
                raise InputError(f"start gives {name}={shown(value)}, but the state is ({', '.join(self.names)})")
            for slot, part in zip(np.ravel(slots).tolist(), np.ravel(value).tolist(), strict=True):
                parts[slot] = part
        return parts

    def _add_slot(self, name: str, given: object) -> int:
        self.values.append(_sorted_values(name, given))
        self.names.append(name)
        return len(self.names) - 1


class GridStates(CodedStates):
    """The states of a grid whose keys are in `kept`, which must be sorted. With None, it is the whole grid."""

    def __init__(self, grid: Grid, kept: Integers | None) -> None:
        self.grid = grid
        self._kept = kept
        super().__init__(grid.size if kept is None else len(kept), grid.names)

    def keys(self, indices: Integers) -> Integers:
        return indices if self._kept is None else self._kept[indices]

    def indices(self, keys: Integers) -> Integers:
        """The index of each key, or -1 for a state that is not kept."""
        return keys if self._kept is None else positions_in(self._kept, keys)

    def parts(self, indices: Integers) -> Integers:
        return self.grid.parts(self.keys(indices))

    def locate(self, state: tuple[int, ...]) -> int | None:
        keys = self.grid.keys(np.array([state]))
        index = int(self.indices(keys)[0])
        return None if index < 0 else index

    def named(self, indices: Integers) -> list[StateLabel]:
        return self.grid.labels(self.parts(indices))

    def index(self, numbers: Integers | None = None, name: str = "state") -> pd.Index[Any]:
        if not self.names:
            # A model with no variables has one state, the empty tuple.
            return pd.Index([()], name=name, tupleize_cols=False)
        return super().index(numbers)


def require_state_memory(count: int, max_memory: int) -> None:
    advice = "The whole solve needs more. Raise max_memory, or narrow the ranges of the variables."
    require_memory("a value for every state", count, BYTES_PER_STATE * count, max_memory, advice)


def positions_in(ordered: Integers | Floats, wanted: Integers | Floats) -> Integers:
    """The position of each wanted number in a sorted array, or -1 where it is absent."""
    places = np.searchsorted(ordered, wanted).clip(max=len(ordered) - 1)
    return np.where(ordered[places] == wanted, places, -1)


def are_whole_numbers(values: Sequence[object]) -> bool:
    """Whether there is at least one value, and all are integers."""
    # The test of the exact type is much quicker than that of the abstract class.
    return len(values) > 0 and all(type(value) is int or isinstance(value, Integral) for value in values)


def range_text(values: Sequence[int] | Integers) -> str:
    """Sorted whole numbers as a message shows them: "0 to 5" if they are consecutive, and otherwise as a list."""
    is_consecutive = len(values) > 2 and values[-1] - values[0] == len(values) - 1
    return f"{values[0]} to {values[-1]}" if is_consecutive else shown([int(value) for value in values])


def _sorted_values(name: str, given: object) -> Integers:
    if isinstance(given, range):
        if 0 < len(given) <= _MOST_VALUES:
            return np.sort(np.arange(given.start, given.stop, given.step))
    elif isinstance(given, Iterable):
        listed = list(given)
        if are_whole_numbers(listed):
            return np.unique(np.array(listed, np.int64))
    raise InputError(
        f"variable {name!r} needs 1 to {_MOST_VALUES:,} whole numbers, such as range(10), or a tuple of such "
        f"ranges, not {shown(given)}"
    )
