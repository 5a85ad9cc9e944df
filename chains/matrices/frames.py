"""Reads a matrix from a DataFrame, whose index and columns label the states. It may be a ``pd.crosstab``."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.errors import InputError
from chains.matrices.forms import as_array, is_sparse
from chains.running.deferred import pd
from chains.states.labels import StateLabel, States
from chains.states.paths import warn_of_absorbing


def read_frame(frame: pd.DataFrame, normalize: bool, absorbing_diagonal: float) -> tuple[object, Sequence[StateLabel]]:
    """Return the entries, which are not yet checked, with the columns in the order of the rows; and the labels.

    A crosstab has no row for a state that is never left, and no column for one that is never entered. Both are added.
    In a plain square table such a mismatch is more likely a mistake, and raises an error.
    """
    if _has_margins(frame):
        frame = frame.iloc[:-1, :-1]
    rows = States.checked(frame.index, len(frame.index))
    given_columns = States.checked(frame.columns, len(frame.columns))
    columns = States.checked(_spelled_as_rows(given_columns, rows), len(given_columns))
    never_left = [label for label in columns.labels if rows.find(label) is None]
    never_entered = [label for label in rows.labels if columns.find(label) is None]
    if not never_left and not never_entered:
        order = [columns.number("columns", label) for label in rows.labels]
        return _entries(frame.iloc[:, order]), rows.labels

    is_crosstab = normalize or len(rows) != len(columns) or (frame.index.name and frame.columns.name)
    shares_no_label = len(never_left) == len(columns) > 1
    if not is_crosstab or shares_no_label:
        if never_entered:
            raise _mismatch(never_entered[0], "index", "columns", columns)
        raise _mismatch(never_left[0], "columns", "index", rows)
    states = States((*rows.labels, *never_left))
    return _completed_crosstab(_entries(frame), columns, states, absorbing_diagonal), states.labels


def _has_margins(frame: pd.DataFrame) -> bool:
    """Whether the last row and column are the totals that ``pd.crosstab(margins=True)`` adds."""
    if not (len(frame) > 1 and frame.index[-1] == "All" == frame.columns[-1]):
        return False
    try:
        return bool(np.allclose(frame.iloc[:-1, :-1].sum(axis=1), frame.iloc[:-1, -1]))
    except TypeError:
        return False


def _entries(frame: pd.DataFrame) -> object:
    """Return a sparse matrix for a sparse frame, and otherwise an array with NaN for what is missing."""
    if hasattr(frame, "sparse") and all(dtype.fill_value == 0 for dtype in frame.dtypes):
        return frame.sparse.to_coo()  # type: ignore[attr-defined]  # The stubs of pandas lack this accessor.
    if frame.isna().any(axis=None):
        return frame.to_numpy(na_value=np.nan)
    return frame.to_numpy()


def _completed_crosstab(values: object, columns: States, states: States, absorbing_diagonal: float) -> object:
    """Return a square sparse matrix on `states`, in which those that had no row, the last ones, are absorbing."""
    entries = scipy.sparse.coo_array(values if is_sparse(values) else as_array(values))
    state_of_column = np.array([states.find(label) for label in columns.labels])
    absorbing = np.arange(entries.shape[0], len(states))
    warn_of_absorbing(states, absorbing, stacklevel=5)
    sources = np.append(entries.row, absorbing)
    targets = np.append(state_of_column[entries.col], absorbing)
    weights = np.append(entries.data, [absorbing_diagonal] * len(absorbing))
    return scipy.sparse.coo_array((weights, (sources, targets)), (len(states), len(states)))


def _mismatch(label: StateLabel, side: str, other_side: str, others: States) -> InputError:
    return InputError(
        f"the DataFrame's columns must match its index, but {shown(label)} is in the {side} and not "
        f"in the {other_side}, which are {shown(others.labels)}"
    )


def _spelled_as_rows(columns: States, rows: States) -> list[StateLabel]:
    """Return the labels of the columns, spelled as those of the rows are.

    A trip through a CSV file turns the labels of the columns into text, but gives those of the rows back as numbers.
    """
    row_of_key = {_spelling_key(label): label for label in rows.labels}
    rows_are_numbers = all(isinstance(label, Real) for label in rows.labels)

    def respelled(label: StateLabel) -> StateLabel:
        if rows.find(label) is not None:
            return label
        key = _spelling_key(label)
        if key in row_of_key:
            row_label: StateLabel = row_of_key[key]
            return row_label
        if rows_are_numbers and isinstance(key, float):
            return int(key) if key.is_integer() else key
        return label

    return list(map(respelled, columns.labels))


def _spelling_key(label: Any) -> float | str:
    """Return a key that is the same for 2, 2.0 and "2", and for "a" and " a"."""
    try:
        return float(label)
    except (TypeError, ValueError):
        return str(label).strip()
