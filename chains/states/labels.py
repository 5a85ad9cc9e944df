"""The labels of a chain's states, and the ways in which users refer to them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from chains.arguments import number, shown
from chains.arrays import ROUNDED_ZERO, Floats, Integers
from chains.errors import InputError
from chains.running.deferred import pd

# A state, and an action, as the user wrote it. Solvers go by their numbers.
StateLabel: TypeAlias = Hashable
Action: TypeAlias = Hashable
StateFunction: TypeAlias = Callable[[Any], float] | Mapping[Any, float] | ArrayLike


class States:
    """Labels in order. Without any, the states are 0, 1, 2, ..."""

    def __init__(self, labels: Sequence[Any], names: Sequence[str] = ()) -> None:
        self.labels, self.names = labels, names

    @classmethod
    def checked(cls, labels: States | Iterable[Any] | None, size: int) -> States:
        if isinstance(labels, States | None):
            return labels or cls(range(size))
        if isinstance(labels, set | frozenset) or not isinstance(labels, Iterable):
            raise InputError(f"states must be a sequence of labels in the order of the rows, not {shown(labels)}")
        states = cls(tuple(labels.tolist() if hasattr(labels, "tolist") else labels))
        if len(states) != size:
            raise InputError(f"states has {len(states)} labels, but the matrix has {size} rows")
        try:
            numbers = states._numbers
        except TypeError as error:
            raise InputError(f"states must be hashable, such as numbers, strings or tuples ({error})") from None
        if len(numbers) < size:
            repeated = next(label for row, label in enumerate(states.labels) if numbers.get(label) != row)
            raise InputError(f"states must be distinct, but {shown(repeated)} is repeated")
        return states

    def __len__(self) -> int:
        return len(self.labels)

    def __getstate__(self) -> dict[str, object]:
        return {"labels": self.labels, "names": self.names}

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return dict(zip(self.labels, range(len(self.labels)), strict=True))

    def find(self, state: object) -> int | None:
        if isinstance(self.labels, range) and isinstance(state, int | np.integer):
            return self.labels.index(int(state)) if int(state) in self.labels else None
        try:
            return self._numbers.get(state)
        except TypeError:
            return None

    def number(self, name: str, state: object) -> int:
        found = self.find(state)
        if found is None:
            raise InputError(f"{name}: {shown(state)} is not one of the states, which are {shown(self.labels)}")
        return found

    def named(self, numbers: Integers) -> list[Any]:
        return [self.labels[index] for index in numbers.tolist()]

    def subset(self, name: str, given: Any) -> Integers:
        """The numbers of one state, of a collection of states, or of those that meet a condition."""
        if self.find(given) is None and callable(given):
            return np.flatnonzero([bool(given(state)) for state in self.labels])
        if self.find(given) is not None or isinstance(given, str) or not isinstance(given, Iterable):
            given = [given]
        return np.unique(np.array([self.number(name, state) for state in given], dtype=np.int64))

    def values(self, name: str, given: Any) -> Floats:
        """A finite number for each state, from a function, a dict or Series (absent means 0), or an array."""
        if hasattr(given, "items"):
            values = np.zeros(len(self))
            for state, value in given.items():
                values[self.number(name, state)] = number(f"{name} of state {shown(state)}", value, -np.inf)
            return values
        listed = [given(state) for state in self.labels] if callable(given) else given
        try:
            values = np.array(listed, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{name} must give one number for each state, not {shown(listed)}") from None
        if values.shape != (len(self),):
            raise InputError(f"{name} must give one number for each of {len(self)} states, not shape {values.shape}")
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise InputError(f"{name} must be finite, but is {values[bad[0]]} in state {shown(self.labels[bad[0]])}")
        return values

    def complete_values(self, name: str, given: Any) -> Floats:
        """As `values`, but a table must have every state and may have others. A bare key names a tuple of one."""
        if not hasattr(given, "items"):
            return self.values(name, given)
        values = np.full(len(self), np.nan)
        for state, value in given.items():
            if (place := self.find(state)) is not None or (place := self.find((state,))) is not None:
                values[place] = number(name, value, -np.inf)
        if (missing := np.flatnonzero(np.isnan(values))).size:
            raise InputError(f"{name} lacks state {shown(self.labels[missing[0]])}; add it, or pass a function")
        return values

    def distribution(self, name: str, given: Any) -> Floats:
        """Probabilities from one state, or from anything that `values` takes."""
        if self.find(given) is not None or not (hasattr(given, "items") or isinstance(given, list | np.ndarray)):
            weights = np.zeros(len(self))
            weights[self.number(name, given)] = 1
            return weights
        weights = self.values(name, given)
        weights[(weights < 0) & (weights >= -ROUNDED_ZERO)] = 0
        if weights.min() < 0 or abs(weights.sum() - 1) > 1e-6:
            raise InputError(
                f"{name} must be a state, or probabilities of at least 0 that sum to 1; "
                f"these sum to {weights.sum():.10g} and the least is {weights.min():g}"
            )
        return np.asarray(weights / weights.sum())

    def guess(self, name: str, given: Any) -> Floats:
        """Non-negative weights. Those of states that this chain lacks are dropped."""
        if getattr(given, "states", None) == self.labels:
            given = np.asarray(given)
        elif hasattr(given, "items"):
            given = {state: weight for state, weight in given.items() if self.find(state) is not None}
        weights = self.values(name, given)
        if weights.min() < 0 or not weights.any():
            raise InputError(f"{name} must have no negative weight, and a positive one on some state of this chain")
        return weights

    def index(self, numbers: Integers | None = None, name: str = "state") -> pd.Index:
        """A pandas index. Tuples of one length become its levels."""
        labels = self.labels if numbers is None else self.named(numbers)
        first = labels[0] if len(labels) else None
        levels = len(first) if isinstance(first, tuple) else 0
        if levels > 1 and all(isinstance(label, tuple) and len(label) == levels for label in labels):
            return pd.MultiIndex.from_tuples(labels, names=self.names or getattr(first, "_fields", None))
        return pd.Index(labels, name=self.names[0] if self.names else name, tupleize_cols=False)

    def series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, index=self.index(), name=name, copy=True)
