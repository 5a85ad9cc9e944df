"""Reads a matrix in any of the forms that users have: array, sparse, DataFrame, graph or operator."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from chains.arrays import ROUNDED_ZERO, SparseMatrix, index_type
from chains.errors import InputError
from chains.matrices.dense import is_worth_keeping_dense
from chains.matrices.forms import Matrix, StoredMatrix, as_array, is_sparse, stored_entries
from chains.matrices.frames import read_frame
from chains.running.deferred import nx
from chains.states.labels import StateLabel, States

# An operator this small is turned into its matrix, which makes every method available.
_STORE_OPERATORS_UP_TO = 1_000
_FLOAT32_ROUNDED_ZERO = 8 * float(np.finfo(np.float32).eps)


def is_graph(given: object) -> bool:
    """Whether this is a networkx graph. It does not import networkx to find out."""
    return "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph)


def read_matrix(
    given: Any,
    states: States | Iterable[StateLabel] | None,
    weight: str = "weight",
    *,
    normalize: bool = False,
    may_be_dense: bool = False,
    absorbing_diagonal: float = 1,
) -> tuple[Matrix, States]:
    """Return a square matrix of floats, and the labels of its states. The row sums are not checked.

    The matrix is a fresh CSR array with no repeated or zero entries, except that a large operator stays an operator,
    and with `may_be_dense` a large array that is mostly filled is copied as it is.

    `weight` is the edge attribute of a graph. `normalize` lets a DataFrame be read as a crosstab, in which a state
    that has no row gets one with `absorbing_diagonal` on the diagonal.
    """
    if is_graph(given):
        if states is not None:
            raise InputError("states cannot be given with a graph, whose nodes are the states")
        given, states = _read_graph(given, weight)
    elif hasattr(given, "columns") and hasattr(given, "index"):
        if states is not None:
            raise InputError("states cannot be given with a DataFrame, whose index labels the states")
        given, states = read_frame(given, normalize, absorbing_diagonal)
    elif hasattr(given, "matvec"):
        operator = scipy.sparse.linalg.aslinearoperator(given)
        size = _square_size(operator.shape)
        if states is None:
            states = getattr(given, "states", None)
        if size > _STORE_OPERATORS_UP_TO:
            return operator, States.checked(states, size)
        given = operator @ np.eye(size)

    entries = given if is_sparse(given) else as_array(given)
    size = _square_size(entries.shape)
    matrix: StoredMatrix
    if may_be_dense and is_worth_keeping_dense(entries) and entries.dtype.kind == "f":
        matrix = np.array(entries, np.float64, order="C")
        _clear_rounded_zeros(matrix, entries.dtype)
    else:
        matrix = as_csr(entries)
    return matrix, States.checked(states, size)


def as_csr(given: Any) -> SparseMatrix:
    """Copy an array, or a sparse matrix of any format and type, to a CSR array of floats."""
    if given.dtype.kind not in "biuf":
        raise InputError(f"matrix must hold real numbers, not {given.dtype}")
    matrix: SparseMatrix = scipy.sparse.csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    _clear_rounded_zeros(matrix, given.dtype)
    matrix.eliminate_zeros()
    if index_type(max(matrix.nnz, *matrix.shape)) == np.int32:
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def _clear_rounded_zeros(matrix: StoredMatrix, given_type: np.dtype[np.generic]) -> None:
    """Set to 0, in place, the entries that are negative only by rounding.

    A probability that was computed as one minus the others may be off by the rounding of its row's largest entry.
    """
    entries = stored_entries(matrix)
    if not entries.min(initial=0) < 0:
        return
    negative = np.flatnonzero(entries < 0)
    if isinstance(matrix, np.ndarray):
        rows = negative // len(matrix)
        largest = matrix.max(axis=1)
    else:
        rows = np.searchsorted(matrix.indptr, negative, side="right") - 1
        largest = matrix.max(axis=1).toarray().ravel()
    rounding = _FLOAT32_ROUNDED_ZERO if given_type == np.float32 else ROUNDED_ZERO
    is_rounded_zero = entries[negative] >= -rounding * largest[rows]
    entries[negative[is_rounded_zero]] = 0


def _square_size(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"matrix must be square with at least one row, but its shape is {shape}")
    return shape[0]


def _read_graph(graph: nx.Graph, weight: str) -> tuple[SparseMatrix, list[StateLabel]]:
    if not len(graph):
        raise InputError("the graph has no nodes")
    try:
        return nx.to_scipy_sparse_array(graph, weight=weight, dtype=np.float64), list(graph)
    except (TypeError, ValueError) as error:
        raise InputError(f"the edge attribute {weight!r} must be a number: {error}") from None
