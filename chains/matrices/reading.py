"""Reads a matrix in any of the forms that users have: array, sparse, DataFrame, graph or operator."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.errors import InputError
from chains.running.deferred import nx
from chains.states.labels import States

# An operator this small is turned into its matrix, which makes every method available.
_STORE_OPERATORS_UP_TO = 1_000


def is_graph(given: object) -> bool:
    return "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph)


def read_matrix(given: Any, states: Any, weight: str = "weight") -> tuple[Any, States]:
    """A fresh CSR array with no repeated or zero entries, or a LinearOperator, and the labels of its states."""
    if is_graph(given):
        given, states = _from_graph(given, states, weight)
    elif hasattr(given, "columns") and hasattr(given, "index"):
        given, states = _from_frame(given, states)
    elif hasattr(given, "matvec"):
        operator = scipy.sparse.linalg.aslinearoperator(given)
        size = _side(operator.shape)
        states = getattr(given, "states", None) if states is None else states
        if size > _STORE_OPERATORS_UP_TO:
            return operator, States.checked(states, size)
        given = operator @ np.eye(size)
    size = _side((given := given if scipy.sparse.issparse(given) else _as_array(given)).shape)
    return as_csr(given), States.checked(states, size)


def as_csr(given: Any) -> Any:
    if given.dtype.kind not in "biuf":
        raise InputError(f"matrix must hold real numbers, not {given.dtype}")
    matrix = scipy.sparse.csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if max(matrix.nnz, *matrix.shape) < 2**31:
        matrix.indices, matrix.indptr = (part.astype(np.int32, copy=False) for part in (matrix.indices, matrix.indptr))
    return matrix


def _side(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"matrix must be square with at least one row, but its shape is {shape}")
    return shape[0]


def _as_array(given: Any) -> Any:
    try:
        array = np.asarray(given)
        return array if array.dtype.kind == "c" else array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    if isinstance(given, list | tuple | np.ndarray):
        for row, entries in enumerate(given):
            try:
                length = len(np.asarray(entries, dtype=np.float64))
            except (TypeError, ValueError):
                raise InputError(f"row {row} of the matrix must hold numbers, not {shown(entries)}") from None
            if length != len(given):
                raise InputError(f"matrix must be square, but row {row} has {length} entries and not {len(given)}")
    raise InputError(
        f"matrix must be an array, a sparse matrix, a DataFrame, a networkx graph or an operator, not {shown(given)}"
    )


def _from_frame(frame: Any, states: Iterable[Any] | None) -> tuple[Any, Iterable[Any]]:
    if states is not None:
        raise InputError("states cannot be given with a DataFrame, whose index labels the states")
    rows, columns = (States.checked(labels, len(labels)) for labels in (frame.index, frame.columns))
    for side, own, other_side, other in (
        ("index", rows, "columns", columns),
        ("columns", columns, "index", rows),
    ):
        for label in own.labels:
            if other.find(label) is None:
                raise InputError(
                    f"the DataFrame's columns must match its index, but {shown(label)} is in the {side} and not "
                    f"in the {other_side}, which are {shown(other.labels)}"
                )
    frame = frame.iloc[:, [columns.find(label) for label in rows.labels]]
    if hasattr(frame, "sparse") and all(dtype.fill_value == 0 for dtype in frame.dtypes):
        return frame.sparse.to_coo(), rows.labels
    return frame.to_numpy(na_value=np.nan) if frame.isna().any(axis=None) else frame.to_numpy(), rows.labels


def _from_graph(graph: Any, states: Iterable[Any] | None, weight: str) -> tuple[Any, Iterable[Any]]:
    if states is not None:
        raise InputError("states cannot be given with a graph, whose nodes are the states")
    if not len(graph):
        raise InputError("the graph has no nodes")
    try:
        return nx.to_scipy_sparse_array(graph, weight=weight, dtype=np.float64), list(graph)
    except (TypeError, ValueError) as error:
        raise InputError(f"the edge attribute {weight!r} must be a number: {error}") from None
