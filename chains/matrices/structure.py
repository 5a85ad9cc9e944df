"""What follows from which transitions are possible: reachability, communicating classes and periods.

Throughout the package, the *moves* of a chain are its transition matrix or generator without the diagonal. Most
equations read the same in discrete and continuous time when they are written with the moves.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import scipy

from chains.arrays import Flags, Floats, Integers, SparseMatrix

# From this many entries on, the passes of `reach_kernel` repay the time that it takes to load them.
QUICK_PROOFS_FROM = 3_000_000


def row_of_entries(matrix: SparseMatrix) -> Integers:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))


def entries_where(matrix: SparseMatrix, keep: Flags) -> SparseMatrix:
    """Return a matrix of the same shape with only the stored entries for which `keep` is true."""
    result: SparseMatrix = scipy.sparse.csr_array(
        (matrix.data * keep, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape
    )
    result.eliminate_zeros()
    return result


def without_rows(matrix: SparseMatrix, is_dropped: Flags) -> SparseMatrix:
    """Return a matrix of the same shape in which these rows are empty."""
    if not is_dropped.any():
        return matrix
    return entries_where(matrix, ~is_dropped[row_of_entries(matrix)])


def moves_of(matrix: SparseMatrix) -> SparseMatrix:
    """Return a transition matrix or generator without its diagonal."""
    if not matrix.diagonal().any():
        return matrix
    return entries_where(matrix, matrix.indices != row_of_entries(matrix))


def scaled_rows(matrix: SparseMatrix, divisors: Floats) -> SparseMatrix:
    """Return the matrix with each row divided by its own divisor. The two share their index arrays."""
    data = np.repeat(divisors, np.diff(matrix.indptr))
    np.divide(matrix.data, data, out=data)
    return scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def reachable(matrix: SparseMatrix, sources: Integers) -> Flags:
    """Return a flag for each state: whether it is one of the sources or can be reached from one."""
    # SciPy searches from a single node, so a root is added with a move to each source.
    root = size = matrix.shape[0]
    dtype = matrix.indices.dtype
    indices = np.concatenate([matrix.indices, np.asarray(sources, dtype=dtype)])
    pointers = np.append(matrix.indptr, len(indices)).astype(dtype)
    with_root = scipy.sparse.csr_array((np.ones(len(indices)), indices, pointers), (size + 1, size + 1))
    is_found = np.zeros(size + 1, dtype=bool)
    is_found[scipy.sparse.csgraph.breadth_first_order(with_root, root, return_predecessors=False)] = True
    return is_found[:size]


class Structure:
    """The communicating classes of a CSR matrix with no stored zeros, ordered by their first states.

    Attributes
    ----------
    count : int
        The number of classes.
    labels : ndarray
        The class of each state.
    is_closed : ndarray
        For each class, whether it is never left, which makes it recurrent.
    """

    def __init__(self, matrix: SparseMatrix) -> None:
        self._get_matrix: Callable[[], SparseMatrix] = partial(scipy.sparse.csr_array, matrix)
        self.count, self.labels = _strong_components(matrix)
        self.is_closed: Flags = np.ones(self.count, dtype=bool)
        if self.count > 1:
            source_classes = self.labels[row_of_entries(matrix)]
            is_leaving = source_classes != self.labels[matrix.indices]
            self.is_closed[source_classes[is_leaving]] = False

    @property
    def is_recurrent(self) -> Flags:
        """For each state, whether its class is closed."""
        return self.is_closed[self.labels]

    @cached_property
    def classes(self) -> list[Integers]:
        """The indices of the states of each class."""
        return self._grouped_by_class(np.arange(len(self.labels)))

    @cached_property
    def recurrent(self) -> list[Integers]:
        """The indices of the states of each recurrent class."""
        return self._grouped_by_class(np.flatnonzero(self.is_recurrent))

    @cached_property
    def transient(self) -> Integers:
        """The indices of all transient states."""
        return np.flatnonzero(~self.is_recurrent)

    @cached_property
    def periods(self) -> list[int]:
        """For each recurrent class, the greatest common divisor of the lengths of its cycles.

        With d the distance from the first state of the class, that is the greatest common divisor of
        ``d[i] + 1 - d[j]`` over its transitions from i to j.
        """
        matrix = self._get_matrix()
        roots = [members[0] for members in self.recurrent]
        links = scipy.sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
        distances = scipy.sparse.csgraph.dijkstra(links, indices=roots, unweighted=True, min_only=True)
        rows = row_of_entries(links)
        is_in_recurrent_class = np.isfinite(distances[rows])
        sources = rows[is_in_recurrent_class]
        targets = links.indices[is_in_recurrent_class]
        periods = np.zeros(self.count, dtype=np.int64)
        np.gcd.at(periods, self.labels[sources], (distances[sources] + 1 - distances[targets]).astype(np.int64))
        return [int(period) for period in periods[self.is_closed]]

    def _grouped_by_class(self, states: Integers) -> list[Integers]:
        if self.count == 1:
            return [states]
        ordered = states[np.argsort(self.labels[states], kind="stable")]
        return np.split(ordered, np.flatnonzero(np.diff(self.labels[ordered])) + 1)


class IrreducibleStructure(Structure):
    """The structure of a chain that is known to be irreducible. `get_matrix` is called only to find the period."""

    def __init__(self, size: int, get_matrix: Callable[[], SparseMatrix]) -> None:
        self._get_matrix = get_matrix
        self.count = 1
        self.labels = np.zeros(size, np.int32)
        self.is_closed = np.ones(1, bool)


def _strong_components(matrix: SparseMatrix) -> tuple[int, Integers]:
    """Return the number of communicating classes and the class of each state, numbered by their first states."""
    if _is_quickly_proven_irreducible(matrix):
        return 1, np.zeros(matrix.shape[0], dtype=np.int32)
    count, labels = scipy.sparse.csgraph.connected_components(matrix, connection="strong")
    if count == 1:
        return count, labels
    _, first_states = np.unique(labels, return_index=True)
    ranks = np.argsort(np.argsort(first_states))
    return count, ranks[labels]


def _is_quickly_proven_irreducible(matrix: SparseMatrix) -> bool:
    if matrix.nnz < QUICK_PROOFS_FROM:
        return False
    from chains.matrices.reach_kernel import all_reach, reaches_all

    root = 0
    if not reaches_all(matrix.indptr, matrix.indices, root):
        return False
    return all_reach(matrix.indptr, matrix.indices, matrix.data, root, -np.inf)
