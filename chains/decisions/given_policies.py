"""Policies that users give as a table, or as a function of many states at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.errors import InputError
from chains.running.deferred import pd


@dataclass(frozen=True, repr=False, eq=False)
class Vectorized:
    """A policy that answers for many states in one call, as a neural network does.

    A model told as events asks it in batches, and a simulation may ask about any state within the ranges. Other
    models ask about one state at a time.

    Parameters
    ----------
    function : callable
        Takes an array of whole numbers with a row for each state. Gives an action for each, or a row of actions
        where a period has several decisions.
    sums : array, optional
        Rows of whole weights. The function then sees these weighted sums of the state in place of the state, and a
        simulation stays quick however many states there are.

    Examples
    --------
    >>> import markovinv as mi
    >>> policy = mi.Vectorized(lambda states: (9 - states.sum(axis=1)).clip(0))
    >>> policy((2, 3))
    4
    """

    function: Callable[[Integers], ArrayLike]
    sums: ArrayLike | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"function must take an array of states, not be {shown(self.function)}")
        if self.sums is not None and not (np.ndim(self.sums) == 2 and np.asarray(self.sums).dtype.kind in "iu"):
            raise InputError(f"sums must be rows of whole numbers, not {shown(self.sums)}")

    def __call__(self, state: Any) -> Any:
        row = answers(self.function, seen_by(self, np.array(state, ndmin=2)))[0].tolist()
        actions = [int(action) if action.is_integer() else action for action in row]
        return actions[0] if len(actions) == 1 else tuple(actions)

    def __repr__(self) -> str:
        return f"Vectorized({getattr(self.function, '__name__', type(self.function).__name__)})"


def seen_by(policy: Vectorized, states: Integers) -> Integers:
    if policy.sums is None:
        return states
    if np.shape(policy.sums)[1] != states.shape[1]:
        raise InputError(f"each row of sums needs {states.shape[1]} weights, one for each part of the state")
    return np.asarray(states @ np.transpose(policy.sums))


def answers(function: Callable[[Integers], Any], seen: Integers, width: int | None = None) -> Floats:
    """A row for each state. `width` is the number of decisions, where it is known."""
    given = function(seen.copy())
    with suppress(TypeError, ValueError):
        actions = np.array(given, dtype=np.float64)
        actions = actions[:, None] if actions.ndim == 1 else actions
        if actions.ndim == 2 and len(actions) == len(seen) and width in (None, actions.shape[1]):
            return actions
    each = "a number" if width in (None, 1) else f"{width} numbers"
    raise InputError(f"the policy must give {each} for each of {len(seen):,} states, not {shown(given)}")


class TablePolicy:
    """A policy that was given as a dict, a Series or a DataFrame. A state of one part may be keyed by its number."""

    def __init__(self, table: Any, parts: Sequence[str], decisions: Sequence[str]) -> None:
        """The names of the state's `parts` and of the `decisions` are used where the model has them."""
        self._table = dict(table) if isinstance(table, Mapping) else _arranged(pd.DataFrame(table), parts, decisions)
        if not len(self._table):
            raise InputError("the policy's table is empty")

    def __call__(self, state: Any) -> Any:
        for key in (state, state[0] if isinstance(state, tuple) and len(state) == 1 else (state,)):
            if (action := self._find(key)) is not None:
                return action
        raise InputError(f"the policy's table has no row for state {shown(state)}")

    def __repr__(self) -> str:
        return f"TablePolicy(states={len(self._table)})"

    def states(self) -> list[Any]:
        return list(self._table if isinstance(self._table, dict) else self._table.index)

    def many(self, states: Integers) -> Floats | None:
        """NaN for a state with no row. None for a table that has to be asked one state at a time."""
        if isinstance(self._table, dict) or self._table.index.nlevels != states.shape[1]:
            return None
        if not all(map(pd.api.types.is_numeric_dtype, self._table.dtypes)):
            return None
        wanted = pd.MultiIndex.from_arrays(states.T) if states.shape[1] > 1 else states[:, 0]
        rows = self._table.index.get_indexer(wanted)
        return np.where(rows[:, None] < 0, np.nan, self._table.iloc[rows].to_numpy(np.float64, na_value=np.nan))

    def _find(self, key: Any) -> Any:
        if isinstance(self._table, dict):
            return self._table.get(key)
        if 1 < self._table.index.nlevels != (len(key) if isinstance(key, tuple) else 1):
            return None
        with suppress(KeyError, TypeError, pd.errors.InvalidIndexError):
            if isinstance(row := self._table.index.get_loc(key), int | np.integer):
                actions = [self._table.iat[row, column] for column in range(self._table.shape[1])]
                actions = [action.item() if isinstance(action, np.generic) else action for action in actions]
                if not any(pd.isna(action) is True for action in actions):
                    return actions[0] if len(actions) == 1 else tuple(actions)
        return None


def is_table(policy: object) -> bool:
    return isinstance(policy, Mapping) or (hasattr(policy, "index") and hasattr(policy, "to_numpy"))


def _arranged(frame: pd.DataFrame, parts: Sequence[str], decisions: Sequence[str]) -> pd.DataFrame:
    """Indexed by state, with a column for each decision. A CSV file read plainly has the state in its columns."""
    candidates = [list(decisions)] if decisions else [["order"], ["action"]]
    lone = [list(frame.columns)] if frame.shape[1] == 1 and len(decisions) < 2 else []
    columns = next((names for names in candidates + lone if set(names) <= set(frame.columns)), None)
    if columns is None:
        wanted = " or ".join(" and ".join(map(repr, names)) for names in candidates)
        raise InputError(f"the policy's table needs the columns {wanted}, but has {shown(list(frame.columns))}")
    others = [name for name in frame.columns if name not in columns]
    if others and frame.index.names == [None] and (isinstance(frame.index, pd.RangeIndex) or parts):
        frame = frame.set_index(list(parts) if parts and set(parts) <= set(others) else others)
    if parts and any(frame.index.names):
        if set(frame.index.names) != set(parts):
            names = ", ".join(map(str, frame.index.names))
            raise InputError(f"the policy's table must be by ({', '.join(parts)}), but is by ({names})")
        frame = frame.reorder_levels(list(parts)) if len(parts) > 1 else frame
    if frame.index.has_duplicates:
        twice = frame.index[frame.index.duplicated()].tolist()[0]
        raise InputError(f"the policy's table has two rows for state {shown(twice)}")
    return frame[columns].copy()
