"""The labels of a chain's states, and the ways in which users refer to them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from chains.arguments import number, one_of, shown
from chains.arrays import ROUNDED_ZERO, Flags, Floats, Integers
from chains.errors import InputError
from chains.running.deferred import pd

# A state, and an action, as the user wrote it. Solvers go by their indices.
StateLabel: TypeAlias = Hashable
Action: TypeAlias = Hashable
# A number for each state: a function, a dict or Series by state, or an array in the order of the states.
StateFunction: TypeAlias = Callable[[Any], float] | Mapping[Any, float] | ArrayLike
# One state, or the probability of each as a dict, Series, Distribution or array.
Start: TypeAlias = StateLabel | Mapping[Any, float] | ArrayLike
# One state, a collection of states, a function that is true on them, a flag for each state, or the name of a set.
StateSet: TypeAlias = StateLabel | Iterable[StateLabel] | Callable[[Any], object]

_SUM_TOLERANCE = 1e-6


class States:
    """The labels of the states in order, and the translation of what users say about states into indices and arrays.

    `names` are the names of the parts of a state, where they have any. A method that takes a `name` uses it in its
    errors, as the name of the user's argument.

    A model from another tool may have named `sets` of states and named `rewards`, for which their names then stand.
    """

    sets: Mapping[str, Flags] = MappingProxyType({})
    rewards: Mapping[str, Floats] = MappingProxyType({})

    def __init__(self, labels: Sequence[Any], names: Sequence[str] = ()) -> None:
        self.labels = labels
        self.names = names

    @classmethod
    def checked(cls, labels: object, size: int) -> States:
        """Return the states of a matrix with `size` rows. Without any labels, they are 0, 1, 2, ..."""
        if isinstance(labels, States | None):
            return labels or cls(range(size))
        if isinstance(labels, set | frozenset) or not isinstance(labels, Iterable):
            raise InputError(f"states must be a sequence of labels in the order of the rows, not {shown(labels)}")
        states = cls(tuple(labels.tolist() if hasattr(labels, "tolist") else labels))
        if len(states) != size:
            raise InputError(f"states has {len(states)} labels, but the matrix has {size} rows")
        try:
            index_of = states._index_of
        except TypeError as error:
            raise unhashable_states(error) from None
        if len(index_of) < size:
            repeated = next(label for row, label in enumerate(states.labels) if index_of.get(label) != row)
            raise InputError(f"states must be distinct, but {shown(repeated)} is repeated")
        return states

    def __len__(self) -> int:
        return len(self.labels)

    def __getstate__(self) -> dict[str, object]:
        return {"labels": self.labels, "names": self.names, "sets": dict(self.sets), "rewards": dict(self.rewards)}

    @cached_property
    def _index_of(self) -> dict[StateLabel, int]:
        return dict(zip(self.labels, range(len(self.labels)), strict=True))

    def find(self, state: object) -> int | None:
        """Return the index of a state, or None if it is not one."""
        if isinstance(self.labels, range) and isinstance(state, int | np.integer):
            return self.labels.index(int(state)) if int(state) in self.labels else None
        try:
            return self._index_of.get(state)
        except TypeError:
            return None

    def number(self, name: str, state: object) -> int:
        """Return the index of a state, or raise an error if it is not one."""
        index = self.find(state)
        if index is None:
            raise InputError(f"{name}: {shown(state)} is not one of the states, which are {shown(self.labels)}")
        return index

    def place_of(self, argument: str, part: object) -> int:
        """Return the position in a state of the part that a user gave by its name or its position."""
        first = self.labels[0]
        count = len(first) if isinstance(first, tuple) else 1
        if isinstance(part, str) and part in self.names:
            return list(self.names).index(part)
        if isinstance(part, int) and -count <= part < count:
            return part % count
        known = f"one of {', '.join(self.names)}, or " if self.names else ""
        raise InputError(
            f"{argument} must name a part of the state, by {known}a position below {count}, not {shown(part)}"
        )

    def named(self, indices: Integers) -> list[Any]:
        """Return the labels of the states with these indices."""
        return [self.labels[index] for index in indices.tolist()]

    def flags(self, name: str, given: Any) -> Flags:
        """Flag the members of a `StateSet`. A label that is itself a tuple or callable is taken as a label."""
        if self.find(given) is not None:
            given = [given]
        elif callable(given):
            return np.array([bool(given(state)) for state in self.labels])
        elif isinstance(given, str) and self.sets:
            return self.sets[one_of(name, given, self.sets)]
        elif self._are_flags(given) and hasattr(given, "items"):
            given = [state for state, is_member in given.items() if is_member]
        elif self._are_flags(given):
            if len(given) != len(self):
                raise InputError(f"{name} has {len(given):,} flags, but there are {len(self):,} states")
            return np.array(given, bool)
        flags = np.zeros(len(self), bool)
        if self._are_own_indices(given):
            flags[given] = True
        else:
            members = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
            for member in members:
                flags[
                    self.sets[member] if isinstance(member, str) and member in self.sets else self.number(name, member)
                ] = True
        return flags

    def targets_and_avoided(self, targets: object, avoid: object = ()) -> tuple[Flags, Flags]:
        """Flag the states that are to be reached, and those that must not come first."""
        is_target, is_avoided = self.flags("targets", targets), self.flags("avoid", avoid)
        if not is_target.any():
            raise InputError("targets must include at least one state")
        if (is_target & is_avoided).any():
            raise InputError(
                f"state {shown(self.labels[int((is_target & is_avoided).argmax())])} is in both targets and avoid"
            )
        return is_target, is_avoided

    def _are_flags(self, given: object) -> bool:
        """Whether this is a list, an array or a Series of truth values, where the states are something else."""
        if isinstance(self.labels[0], bool | np.bool_):
            return False
        if isinstance(given, list):
            return len(given) == len(self) and all(isinstance(flag, bool | np.bool_) for flag in given)
        return getattr(given, "ndim", None) == 1 and getattr(getattr(given, "dtype", None), "kind", None) == "b"

    def _are_own_indices(self, given: object) -> bool:
        """Whether this is an array of states that are their own indices, so that none needs to be looked up."""
        if not (isinstance(given, np.ndarray) and given.dtype.kind in "iu" and self.labels == range(len(self))):
            return False
        return bool(((given >= 0) & (given < len(self))).all())

    def values(self, name: str, given: object) -> Floats:
        """Return a finite number for each state from a `StateFunction`. A state that a dict or Series lacks gets 0."""
        if isinstance(given, str) and self.rewards:
            return self.rewards[one_of(name, given, self.rewards)].copy()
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
        bad = np.flatnonzero(~np.isfinite(values))
        if bad.size:
            raise InputError(f"{name} must be finite, but is {values[bad[0]]} in state {shown(self.labels[bad[0]])}")
        return values

    def complete_values(self, name: str, given: object) -> Floats:
        """Return a finite number for each state, where a dict or Series must hold every state and may hold others.

        A key ``k`` also stands for the state ``(k,)``. A function or an array is read as by `values`.
        """
        if not hasattr(given, "items"):
            return self.values(name, given)
        values = np.full(len(self), np.nan)
        for state, value in given.items():
            index = self.find(state)
            if index is None:
                index = self.find((state,))
            if index is not None:
                values[index] = number(name, value, -np.inf)
        missing = np.flatnonzero(np.isnan(values))
        if missing.size:
            raise InputError(f"{name} lacks state {shown(self.labels[missing[0]])}; add it, or pass a function")
        return values

    def distribution(self, name: str, given: object) -> Floats:
        """Return the probability of each state from a `Start`."""
        may_be_probabilities = hasattr(given, "items") or isinstance(given, list | np.ndarray)
        if self.find(given) is not None or not may_be_probabilities:
            weights = np.zeros(len(self))
            weights[self.number(name, given)] = 1
            return weights
        weights = self.values(name, given)
        weights[(weights < 0) & (weights >= -ROUNDED_ZERO)] = 0
        if weights.min() < 0 or abs(weights.sum() - 1) > _SUM_TOLERANCE:
            raise InputError(
                f"{name} must be a state, or probabilities of at least 0 that sum to 1; "
                f"these sum to {weights.sum():.10g} and the least is {weights.min():g}"
            )
        return np.asarray(weights / weights.sum())

    def guess(self, name: str, given: object) -> Floats:
        """Return non-negative weights for a warm start. The weights of states that this chain lacks are dropped."""
        if getattr(given, "states", None) == self.labels:
            given = np.asarray(given)
        elif hasattr(given, "items"):
            given = {state: weight for state, weight in given.items() if self.find(state) is not None}
        weights = self.values(name, given)
        if weights.min() < 0 or not weights.any():
            raise InputError(f"{name} must have no negative weight, and a positive one on some state of this chain")
        return weights

    def index(self, indices: Integers | None = None, name: str = "state") -> pd.Index:
        """Return a pandas index of some states, or of all. Tuples of one length give a level for each part."""
        labels = self.labels if indices is None else self.named(indices)
        first = labels[0] if len(labels) else None
        levels = len(first) if isinstance(first, tuple) else 0
        if levels > 1 and all(isinstance(label, tuple) and len(label) == levels for label in labels):
            return pd.MultiIndex.from_tuples(labels, names=list(self.names) or getattr(first, "_fields", None))
        index: pd.Index = pd.Index(labels, name=self.names[0] if self.names else name, tupleize_cols=False)
        return index

    def series(self, values: Floats, name: str) -> pd.Series[float]:
        """Return a copy of the values, indexed by state."""
        return pd.Series(values, index=self.index(), name=name, copy=True)


def unhashable_states(error: TypeError) -> InputError:
    return InputError(f"states must be hashable, such as numbers, strings or tuples ({error})")
