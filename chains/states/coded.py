"""States that are tuples of whole numbers, worked out from their place instead of being stored."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from chains.arrays import Integers
from chains.running.deferred import pd
from chains.states.labels import States

_BATCH = 100_000


class CodedStates(States):
    """A state with a single part may also be given as a bare number."""

    def __init__(self, size: int, names: Sequence[str]) -> None:
        super().__init__(_Labels(self, size), names)

    @abstractmethod
    def parts(self, numbers: Integers) -> Integers:
        """A row for each of these states."""

    @abstractmethod
    def locate(self, state: tuple[int, ...]) -> int | None: ...

    def __getstate__(self) -> dict[str, object]:
        return vars(self)

    def as_tuple(self, state: object) -> tuple[int, ...] | None:
        parts = state if isinstance(state, tuple) else (state,)
        is_valid = len(parts) == len(self.names) and all(isinstance(part, Integral) for part in parts)
        return tuple(map(int, parts)) if is_valid else None

    def find(self, state: object) -> int | None:
        parts = self.as_tuple(state)
        return None if parts is None else self.locate(parts)

    def named(self, numbers: Integers) -> list[Any]:
        return list(map(tuple, self.parts(numbers).tolist()))

    def index(self, numbers: Integers | None = None, name: str = "state") -> pd.Index:
        columns = self.parts(np.arange(len(self)) if numbers is None else numbers).T
        if len(columns) == 1:
            return pd.Index(columns[0], name=self.names[0])
        return pd.MultiIndex.from_arrays(columns, names=self.names)


class _Labels(Sequence[Any]):
    def __init__(self, states: CodedStates, size: int) -> None:
        self._states, self._size = states, size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, place: Any) -> Any:
        numbers = range(self._size)[place]
        labels = self._states.named(np.atleast_1d(numbers))
        return labels if isinstance(place, slice) else labels[0]

    def __iter__(self) -> Iterator[Any]:
        for first in range(0, self._size, _BATCH):
            yield from self[first : first + _BATCH]

    def __repr__(self) -> str:
        return f"{self[0]} to {self[-1]}"
