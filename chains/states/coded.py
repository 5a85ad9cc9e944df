"""States that are tuples of whole numbers, worked out from their index instead of being stored."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any, overload

import numpy as np

from chains.arrays import Integers
from chains.running.deferred import pd
from chains.states.labels import StateLabel, States

_LABELS_AT_ONCE = 100_000


class CodedStates(States):
    """The base of state spaces that convert between a state and its index by a rule: `parts` and `locate`.

    A state is a tuple with one whole number for each of the `names`. If there is only one, users may also give it as a
    bare number.
    """

    def __init__(self, size: int, names: Sequence[str]) -> None:
        super().__init__(_LazyLabels(self, size), names)

    @abstractmethod
    def parts(self, indices: Integers) -> Integers:
        """Return the states with these indices, as the rows of an array."""

    @abstractmethod
    def locate(self, state: tuple[int, ...]) -> int | None:
        """Return the index of a tuple of the right length, or None if it is not a state."""

    def __getstate__(self) -> dict[str, object]:
        """Pickle every attribute, since a subclass needs its own to work out the labels."""
        return self.__dict__

    def as_tuple(self, state: object) -> tuple[int, ...] | None:
        """Return what a user gave as a tuple of Python integers, or None if it does not have the form of a state."""
        parts = state if isinstance(state, tuple) else (state,)
        is_valid = len(parts) == len(self.names) and all(isinstance(part, Integral) for part in parts)
        return tuple(map(int, parts)) if is_valid else None

    def find(self, state: object) -> int | None:
        parts = self.as_tuple(state)
        return None if parts is None else self.locate(parts)

    def named(self, indices: Integers) -> list[Any]:
        return list(map(tuple, self.parts(indices).tolist()))

    def index(self, indices: Integers | None = None, name: str = "state") -> pd.Index:
        columns = self.parts(np.arange(len(self)) if indices is None else indices).T
        if len(columns) != 1:
            return pd.MultiIndex.from_arrays(list(columns), names=list(self.names))
        index: pd.Index = pd.Index(columns[0], name=self.names[0])
        return index


class _LazyLabels(Sequence[StateLabel]):
    """The labels of coded states, which are worked out when they are read."""

    def __init__(self, states: CodedStates, size: int) -> None:
        self._states = states
        self._size = size

    def __len__(self) -> int:
        return self._size

    @overload
    def __getitem__(self, key: int) -> StateLabel: ...
    @overload
    def __getitem__(self, key: slice) -> list[StateLabel]: ...
    def __getitem__(self, key: int | slice) -> StateLabel | list[StateLabel]:
        indices = range(self._size)[key]
        labels: list[StateLabel] = self._states.named(np.atleast_1d(indices))
        return labels if isinstance(key, slice) else labels[0]

    def __iter__(self) -> Iterator[StateLabel]:
        for first in range(0, self._size, _LABELS_AT_ONCE):
            yield from self[first : first + _LABELS_AT_ONCE]

    def __repr__(self) -> str:
        return f"{self[0]} to {self[-1]}"
