"""Large matrices that are mostly filled, and would only grow in sparse form."""

from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats

_LEAST_SIZE = 1_000
_ROWS_AT_ONCE = 256


def is_dense(given: Any) -> bool:
    return isinstance(given, np.ndarray) and len(given) > _LEAST_SIZE and 2 * int(np.count_nonzero(given)) > given.size


def as_sparse(matrix: Floats) -> Any:
    """SciPy's own conversion takes several times the room."""
    counts = np.count_nonzero(matrix, axis=1)
    kind = np.int32 if counts.sum() < 2**31 else np.int64
    pointers = np.append(0, np.cumsum(counts)).astype(kind)
    data, columns = np.empty(pointers[-1]), np.empty(pointers[-1], kind)
    for row, entries in enumerate(matrix):
        own = slice(pointers[row], pointers[row + 1])
        columns[own] = np.flatnonzero(entries)
        data[own] = entries[columns[own]]
    return scipy.sparse.csr_array((data, columns, pointers), matrix.shape)


def is_one_class(matrix: Floats, weak: float = 0) -> bool:
    """Whether all states reach each other, by moves of more than `weak` times the likeliest out of their state."""
    least = np.zeros(len(matrix))
    for first in range(0, len(matrix) if weak else 0, _ROWS_AT_ONCE):
        block = matrix[first : first + _ROWS_AT_ONCE].copy()
        np.fill_diagonal(block[:, first:], 0)
        least[first : first + _ROWS_AT_ONCE] = weak * block.max(axis=1)
    for is_forward in (True, False):
        is_found, waiting = np.arange(len(matrix)) == 0, [0]
        while waiting and not is_found.all():
            state = waiting.pop()
            is_new = (matrix[state] > least[state] if is_forward else matrix[:, state] > least) & ~is_found
            is_found |= is_new
            waiting += np.flatnonzero(is_new).tolist()
        if not is_found.all():
            return False
    return True
