"""Policies that users give as a table, as a function of many states at once, or as one that draws at random."""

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
from chains.states.labels import Action, StateLabel


@dataclass(frozen=True, repr=False, eq=False)
class Vectorized:
    """A policy that answers for many states in one call, as a neural network does.

    An event model asks it in batches, and a simulation may ask about any state within the ranges. Other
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

    def __call__(self, state: object) -> Any:
        row = checked_actions(self.function, policy_inputs(self, np.array(state, ndmin=2)))[0].tolist()
        actions = [int(action) if action.is_integer() else action for action in row]
        return actions[0] if len(actions) == 1 else tuple(actions)

    def __repr__(self) -> str:
        return f"Vectorized({getattr(self.function, '__name__', type(self.function).__name__)})"


def policy_inputs(policy: Vectorized, states: Integers) -> Integers:
    """What the policy's function takes for these states: the states themselves, or their weighted sums."""
    if policy.sums is None:
        return states
    if np.shape(policy.sums)[1] != states.shape[1]:
        raise InputError(f"each row of sums needs {states.shape[1]} weights, one for each part of the state")
    return np.asarray(states @ np.transpose(policy.sums))


def checked_actions(function: Callable[[Integers], object], inputs: Integers, decisions: int | None = None) -> Floats:
    """Call a vectorized policy, and check that it gives a row of actions for each row of inputs."""
    result = function(inputs.copy())
    with suppress(TypeError, ValueError):
        actions = np.array(result, dtype=np.float64)
        if actions.ndim == 1:
            actions = actions[:, None]
        if actions.ndim == 2 and len(actions) == len(inputs) and decisions in (None, actions.shape[1]):
            return actions
    each = "a number" if decisions in (None, 1) else f"{decisions} numbers"
    raise InputError(f"the policy must give {each} for each of {len(inputs):,} states, not {shown(result)}")


class RandomPolicy:
    """Marks a function that draws at random, so that a simulation asks it anew in every period."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.horizon: int | None = getattr(function, "horizon", None)

    def __call__(self, *state_and_period: object) -> Any:
        return self._function(*state_and_period)


class TablePolicy:
    """A policy that was given as a dict, a Series or a DataFrame. A state of one part may be keyed by that part alone.

    A frame with a column for each action, or a dict of dicts, has the probabilities of the actions.

    `variables` and `decisions` are the names of the parts of the state and of the action, if the model gives any.
    """

    def __init__(self, table: Any, variables: Sequence[str], decisions: Sequence[str]) -> None:
        self._table: dict[StateLabel, Action] | pd.DataFrame
        if isinstance(table, Mapping):
            self._table = dict(table)
        elif (probabilities := _probabilities_by_state(table, decisions)) is not None:
            self._table = probabilities
        else:
            self._table = _indexed_by_state(pd.DataFrame(table), variables, decisions)
        if not len(self._table):
            raise InputError("the policy's table is empty")

    def __call__(self, state: StateLabel) -> Any:
        other_spelling = state[0] if isinstance(state, tuple) and len(state) == 1 else (state,)
        for key in (state, other_spelling):
            action = self._table.get(key) if isinstance(self._table, dict) else _action_in(self._table, key)
            if action is not None:
                return action
        raise InputError(f"the policy's table has no row for state {shown(state)}")

    def __repr__(self) -> str:
        return f"TablePolicy(states={len(self._table)})"

    def states(self) -> list[Any]:
        return list(self._table if isinstance(self._table, dict) else self._table.index)

    def many(self, states: Integers) -> Floats | None:
        """The actions of many states at once, with NaN for one that has no row.

        It returns None for a table that has to be asked one state at a time.
        """
        if isinstance(self._table, dict) or self._table.index.nlevels != states.shape[1]:
            return None
        if not all(map(pd.api.types.is_numeric_dtype, self._table.dtypes)):
            return None
        wanted = pd.MultiIndex.from_arrays(list(states.T)) if states.shape[1] > 1 else pd.Index(states[:, 0])
        rows = self._table.index.get_indexer(wanted)
        return np.where(rows[:, None] < 0, np.nan, self._table.iloc[rows].to_numpy(np.float64, na_value=np.nan))


def is_table(policy: object) -> bool:
    return isinstance(policy, Mapping) or (hasattr(policy, "index") and hasattr(policy, "to_numpy"))


def _action_in(table: pd.DataFrame, state: StateLabel) -> Action:
    """The action in the state's row, or None if it has no row or an empty cell."""
    parts = len(state) if isinstance(state, tuple) else 1
    if table.index.nlevels > 1 and table.index.nlevels != parts:
        return None
    with suppress(KeyError, TypeError, pd.errors.InvalidIndexError):
        row = table.index.get_loc(state)
        if isinstance(row, int | np.integer):
            cells = [table.iat[row, column] for column in range(table.shape[1])]
            actions = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
            if not any(pd.isna(action) is True for action in actions):
                return actions[0] if len(actions) == 1 else tuple(actions)
    return None


def _indexed_by_state(frame: pd.DataFrame, variables: Sequence[str], decisions: Sequence[str]) -> pd.DataFrame:
    """A copy with the state as its index, and a column for each decision."""
    action_columns = _action_columns(frame, decisions)
    other_columns = [name for name in frame.columns if name not in action_columns]
    # A CSV file that is read plainly has the state in its columns.
    if other_columns and frame.index.names == [None] and (isinstance(frame.index, pd.RangeIndex) or variables):
        has_all_variables = variables and set(variables) <= set(other_columns)
        frame = frame.set_index(list(variables) if has_all_variables else other_columns)
    if variables and any(frame.index.names):
        if set(frame.index.names) != set(variables):
            names = ", ".join(map(str, frame.index.names))
            raise InputError(f"the policy's table must be by ({', '.join(variables)}), but is by ({names})")
        if len(variables) > 1:
            frame = frame.reorder_levels(list(variables))
    _require_distinct_states(frame)
    return frame[action_columns].copy()


def _require_distinct_states(frame: pd.DataFrame) -> None:
    if frame.index.has_duplicates:
        repeated = frame.index[frame.index.duplicated()].tolist()[0]
        raise InputError(f"the policy's table has two rows for state {shown(repeated)}")


def _probabilities_by_state(table: Any, decisions: Sequence[str]) -> dict[StateLabel, Any] | None:
    """The rows of a frame that has a column of probabilities for each action. None for any other table."""
    if table.ndim != 2 or {"order", "action", *decisions} & set(table.columns):
        return None
    # A CSV file that is read plainly has the state in its first columns, and text for the numbers of the actions.
    numbered = [name for name in table.columns if isinstance(name, str) and name.isdecimal()]
    is_state = (
        (lambda name: name not in numbered) if numbered else (lambda name: str(name).startswith(("Unnamed", "state")))
    )
    if isinstance(table.index, pd.RangeIndex) and any(map(is_state, table.columns)):
        table = table.set_index(list(filter(is_state, table.columns)))
    are_numbers = all(map(pd.api.types.is_numeric_dtype, table.dtypes))
    if table.shape[1] < 2 or not are_numbers or ((table < 0) | (table > 1)).any(axis=None):
        return None
    _require_distinct_states(table)
    return dict(table.rename(columns={name: int(name) for name in numbered}).fillna(0).to_dict("index"))


def _action_columns(frame: pd.DataFrame, decisions: Sequence[str]) -> list[str]:
    """The columns named for the decisions, or else ``order`` or ``action``. A single column may have any name."""
    candidates = [list(decisions)] if decisions else [["order"], ["action"]]
    for names in candidates:
        if set(names) <= set(frame.columns):
            return names
    if frame.shape[1] == 1 and len(decisions) < 2:
        return list(frame.columns)
    wanted = " or ".join(" and ".join(map(repr, names)) for names in candidates)
    raise InputError(f"the policy's table needs the columns {wanted}, but has {shown(list(frame.columns))}")
