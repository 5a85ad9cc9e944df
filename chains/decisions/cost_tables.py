"""Costs and durations, from whichever shape users have them in, as a table by state and action."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Floats, SparseMatrix
from chains.errors import InputError
from chains.matrices.structure import row_of_entries
from chains.states.labels import Action, States


def by_state_and_action(
    name: str, given: object, states: States, actions: list[Action], matrices: Sequence[SparseMatrix]
) -> Floats:
    """`matrices` has the transitions of each action, by which amounts that are given by transition are averaged.

    A square array could be either by transition or by state and action. Where both would fit, it is the second.
    """
    try:
        table = _as_table(given, states, actions, matrices)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name} must give a number for each state and action ({error})") from None
    shape = len(states), len(actions)
    if table.shape != shape:
        raise InputError(f"{name} must have a row per state and a column per action, {shape}, not {table.shape}")
    return table


def _as_table(given: Any, states: States, actions: list[Action], matrices: Sequence[SparseMatrix]) -> Floats:
    if callable(given):
        raise TypeError(f"not {shown(given)}; DecisionProcess.explore takes functions")
    if hasattr(given, "columns") and set(actions) <= set(given.columns):
        return np.asarray(given.loc[list(states.labels), actions], dtype=np.float64)
    if _is_dict_by_action(given, states, actions):
        columns = [_column(given[action], matrix, states) for action, matrix in zip(actions, matrices, strict=True)]
    elif _is_list_of_matrices(given):
        columns = [_column(amounts, matrix, states) for amounts, matrix in zip(given, matrices, strict=True)]
    elif _is_the_same_for_all_actions(given, len(states), len(actions)):
        columns = [_column(given, matrix, states) for matrix in matrices]
    else:
        return np.asarray(given, dtype=np.float64)
    return np.column_stack(columns)


def _is_dict_by_action(given: object, states: States, actions: list[Action]) -> bool:
    return isinstance(given, Mapping) and (given.keys() == set(actions) or not set(states.labels) <= given.keys())


def _is_list_of_matrices(given: object) -> bool:
    if not isinstance(given, list | tuple | np.ndarray) or getattr(given, "ndim", 1) == 0:
        return False
    return len(given) > 0 and np.ndim(given[0]) == 2


def _is_the_same_for_all_actions(given: Any, state_count: int, action_count: int) -> bool:
    """Whether it is one number, one for each state, or one for each transition."""
    if hasattr(given, "items") or scipy.sparse.issparse(given):
        return True
    shape = np.shape(given)
    return shape != (state_count, action_count) and shape in ((), (state_count,), (state_count, state_count))


def _column(given: Any, transitions: SparseMatrix, states: States) -> Floats:
    """One action's amount in each state."""
    if hasattr(given, "columns"):
        given = given.loc[list(states.labels), list(states.labels)]
    elif hasattr(given, "items") and not scipy.sparse.issparse(given):
        return _by_label(given, states)
    is_sparse = bool(scipy.sparse.issparse(given))
    amounts: Any = scipy.sparse.csr_array(given) if is_sparse else np.asarray(given, np.float64)
    if amounts.ndim < 2:
        return np.broadcast_to(amounts, len(states))
    if amounts.shape != transitions.shape:
        raise ValueError(f"those by transition must have the shape {transitions.shape}, not {amounts.shape}")
    rows = row_of_entries(transitions)
    weighted_sums = np.bincount(rows, transitions.data * amounts[rows, transitions.indices], len(states))
    row_sums = np.bincount(rows, transitions.data, len(states))
    # An infinite cost marks an action that is not available, as one with no transitions is.
    return np.asarray(np.divide(weighted_sums, row_sums, out=np.full(len(states), np.inf), where=row_sums > 0))


def _by_label(amounts: Any, states: States) -> Floats:
    """From a dict or a Series. A Series indexed 0, 1, 2, ... goes by position, unless those are the states."""
    has_default_index = hasattr(amounts, "index") and list(amounts.index) == list(range(len(states)))
    if has_default_index and not set(states.labels) <= set(amounts.index):
        return np.asarray(amounts, dtype=np.float64)
    return np.array([amounts[state] for state in states.labels], dtype=np.float64)
