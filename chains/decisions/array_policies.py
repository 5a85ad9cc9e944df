"""Policies that are given as an array."""

from typing import Any

import numpy as np

from chains.arguments import shown
from chains.errors import InputError
from chains.states.labels import StateLabel


def is_array(policy: object) -> bool:
    return isinstance(policy, np.ndarray | list)


def checked_array(policy: Any) -> Any:
    """A copy as a NumPy array. A list keeps its actions as they are, unless all its entries are numbers or lists."""
    if isinstance(policy, list) and not all(
        isinstance(each, int | float | np.number | list | np.ndarray) for each in policy
    ):
        return np.fromiter(policy, object)
    try:
        array = np.array(policy)
    except ValueError:
        raise InputError(f"the rows of the policy's array must be of one length, not {shown(policy)}") from None
    if not (array.ndim and array.size):
        raise InputError(f"the policy's array must have an entry for each state, not be {shown(policy)}")
    return array


class ArrayPolicy:
    """``array[state]`` is the action, so the array has an axis for each part of the state.

    One more axis holds the probabilities of the actions 0, 1, 2, ... Or, where a period has several `decisions`, it
    holds what each of them takes.
    """

    def __init__(self, policy: object, decisions: int) -> None:
        self._array = checked_array(policy)
        self._decisions = decisions

    def __call__(self, state: StateLabel) -> Any:
        parts = state if isinstance(state, tuple) else (state,)
        shape = self._array.shape
        if len(shape) - len(parts) not in (0, 1):
            raise InputError(
                f"the policy's array needs an axis for each part of a state such as {shown(state)}, but has the "
                f"shape {shape}"
            )
        if not all(
            isinstance(part, int | np.integer) and 0 <= part < length
            for part, length in zip(parts, shape, strict=False)
        ):
            raise InputError(
                f"the policy's array of shape {shape} has no entry for state {shown(state)}. Its axes count from 0; "
                "for other states, pass a function or a dict"
            )
        entry = self._array[tuple(map(int, parts))]
        if len(shape) == len(parts):
            return entry.item() if isinstance(entry, np.generic) else entry
        return tuple(entry.tolist()) if self._decisions > 1 else dict(enumerate(entry.tolist()))

    def __repr__(self) -> str:
        return f"ArrayPolicy(shape={self._array.shape})"
