"""Costs and durations, in whichever shape users have them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Floats
from chains.errors import InputError
from chains.matrices.structure import row_of_entries
from chains.states.labels import States


def by_state_and_action(name: str, given: Any, states: States, actions: list[Any], matrices: list[Any]) -> Floats:
    """Amounts by transition become their means. Where both would fit, a table is by state and action."""
    shape = len(states), len(actions)

    def of_action(own: Any, matrix: Any) -> Any:
        if hasattr(own, "columns"):
            own = own.loc[list(states.labels), list(states.labels)]
        elif hasattr(own, "items") and not scipy.sparse.issparse(own):
            return _by_label(own, states)
        own = scipy.sparse.csr_array(own) if scipy.sparse.issparse(own) else np.asarray(own, dtype=np.float64)
        if own.ndim < 2:
            return np.broadcast_to(own, shape[:1])
        if own.shape != matrix.shape:
            raise ValueError(f"those by transition must have the shape {matrix.shape}, not {own.shape}")
        rows = row_of_entries(matrix)
        totals, weights = (
            np.bincount(rows, each, len(states)) for each in (matrix.data * own[rows, matrix.indices], matrix.data)
        )
        # An action with no transitions is not offered.
        return np.divide(totals, weights, out=np.full(len(states), np.inf), where=weights > 0)

    try:
        if callable(given):
            raise TypeError(f"not {shown(given)}; DecisionProcess.explore takes functions")
        if hasattr(given, "columns") and set(actions) <= set(given.columns):
            return np.asarray(given.loc[list(states.labels), actions], dtype=np.float64)
        is_whole = hasattr(given, "items") or scipy.sparse.issparse(given)
        if isinstance(given, Mapping) and (given.keys() == set(actions) or not set(states.labels) <= given.keys()):
            return np.column_stack(
                [of_action(given[action], own) for action, own in zip(actions, matrices, strict=True)]
            )
        if (
            not is_whole
            and isinstance(given, list | tuple | np.ndarray)
            and getattr(given, "ndim", 1) > 0
            and len(given)
            and np.ndim(given[0]) == 2
        ):
            return np.column_stack([of_action(*pair) for pair in zip(given, matrices, strict=True)])
        if is_whole or np.shape(given) in {(), shape[:1], shape[:1] * 2} - {shape}:
            return np.column_stack([of_action(given, own) for own in matrices])
        table = np.asarray(given, dtype=np.float64)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name} must give a number for each state and action ({error})") from None
    if table.shape != shape:
        raise InputError(f"{name} must have a row per state and a column per action, {shape}, not {table.shape}")
    return table


def _by_label(amounts: Any, states: States) -> Floats:
    """A Series with no labels of its own goes by place."""
    if (
        hasattr(amounts, "index")
        and list(amounts.index) == list(range(len(states)))
        and not set(states.labels) <= set(amounts.index)
    ):
        return np.asarray(amounts, dtype=np.float64)
    return np.array([amounts[state] for state in states.labels], dtype=np.float64)
