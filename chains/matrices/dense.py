"""Large matrices that are mostly filled, and would only grow in sparse form."""

from collections.abc import Callable

import numpy as np
import scipy

from chains.arrays import Flags, Floats, SparseMatrix, index_type

_SPARSE_UP_TO = 1_000
_ROWS_AT_ONCE = 256


def is_worth_keeping_dense(given: object) -> bool:
    """Whether this is a large array in which most entries are not zero."""
    if not isinstance(given, np.ndarray) or len(given) <= _SPARSE_UP_TO:
        return False
    return 2 * int(np.count_nonzero(given)) > given.size


def as_sparse(matrix: Floats) -> SparseMatrix:
    """Convert to CSR row by row, since SciPy's own conversion takes several times the memory."""
    counts = np.count_nonzero(matrix, axis=1)
    dtype = index_type(counts.sum())
    pointers = np.append(0, np.cumsum(counts)).astype(dtype)
    data = np.empty(pointers[-1])
    columns = np.empty(pointers[-1], dtype)
    for row, values in enumerate(matrix):
        entries = slice(pointers[row], pointers[row + 1])
        columns[entries] = np.flatnonzero(values)
        data[entries] = values[columns[entries]]
    return scipy.sparse.csr_array((data, columns, pointers), matrix.shape)


def is_one_class(matrix: Floats, weak: float = 0) -> bool:
    """Whether all states reach each other, by moves of more than `weak` times the likeliest move out of their state."""
    thresholds = weak * _likeliest_moves(matrix) if weak else np.zeros(len(matrix))

    def successors(state: int) -> Flags:
        return np.asarray(matrix[state] > thresholds[state])

    def predecessors(state: int) -> Flags:
        return matrix[:, state] > thresholds

    return _search_finds_all(len(matrix), successors) and _search_finds_all(len(matrix), predecessors)


def _likeliest_moves(matrix: Floats) -> Floats:
    """Return the greatest entry off the diagonal of each row, without copying the whole matrix."""
    likeliest = np.empty(len(matrix))
    for first in range(0, len(matrix), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        block = matrix[rows].copy()
        np.fill_diagonal(block[:, first:], 0)
        likeliest[rows] = block.max(axis=1)
    return likeliest


def _search_finds_all(size: int, neighbours: Callable[[int], Flags]) -> bool:
    """Whether a search from state 0 finds every state."""
    is_found = np.arange(size) == 0
    stack = [0]
    while stack and not is_found.all():
        is_new = neighbours(stack.pop()) & ~is_found
        is_found |= is_new
        stack += np.flatnonzero(is_new).tolist()
    return bool(is_found.all())
