"""What follows from which transitions are possible: classes and periods."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from chains.arrays import Flags, Floats, Integers

# With this many entries, compiled passes repay the time that it takes to load them.
QUICK_PROOFS_FROM = 3_000_000


def row_of_entries(matrix: Any) -> Integers:
    """The row of each stored entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))


def entries_where(matrix: Any, keep: Flags) -> Any:
    """A CSR matrix of the same shape with only some of the stored entries."""
    result = scipy.sparse.csr_array((matrix.data * keep, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)
    result.eliminate_zeros()
    return result


def without_rows(matrix: Any, is_dropped: Flags) -> Any:
    return entries_where(matrix, ~is_dropped[row_of_entries(matrix)]) if is_dropped.any() else matrix


def moves_of(matrix: Any) -> Any:
    """A transition matrix or generator without its diagonal."""
    return entries_where(matrix, matrix.indices != row_of_entries(matrix)) if matrix.diagonal().any() else matrix


def scaled_rows(matrix: Any, divisors: Floats) -> Any:
    """A CSR matrix with each row divided by its own number."""
    data = np.repeat(divisors, np.diff(matrix.indptr))
    np.divide(matrix.data, data, out=data)
    return scipy.sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def reachable(matrix: Any, sources: Integers) -> Flags:
    """Which states can be reached from any of the sources."""
    size = matrix.shape[0]
    index_type = matrix.indices.dtype
    indices = np.concatenate([matrix.indices, np.asarray(sources, dtype=index_type)])
    pointers = np.append(matrix.indptr, len(indices)).astype(index_type)
    with_root = scipy.sparse.csr_array((np.ones(len(indices)), indices, pointers), (size + 1, size + 1))
    found = np.zeros(size + 1, dtype=bool)
    found[scipy.sparse.csgraph.breadth_first_order(with_root, size, return_predecessors=False)] = True
    return found[:size]


def _is_plainly_irreducible(matrix: Any) -> bool:
    if matrix.nnz < QUICK_PROOFS_FROM:
        return False
    from chains.matrices.reach_kernel import all_reach, reaches_all

    return reaches_all(matrix.indptr, matrix.indices, 0) and all_reach(
        matrix.indptr, matrix.indices, matrix.data, 0, -np.inf
    )


class Structure:
    """The communicating classes of a CSR matrix with no stored zeros, ordered by their first states."""

    def __init__(self, matrix: Any) -> None:
        self._source: Callable[[], Any] = partial(scipy.sparse.csr_array, matrix)
        if _is_plainly_irreducible(matrix):
            self.count, labels = 1, np.zeros(matrix.shape[0], dtype=np.int32)
        else:
            self.count, labels = scipy.sparse.csgraph.connected_components(matrix, connection="strong")
        self.is_closed = np.ones(self.count, dtype=bool)
        if self.count > 1:
            _, first = np.unique(labels, return_index=True)
            labels = np.argsort(np.argsort(first))[labels]
            sources = labels[row_of_entries(matrix)]
            self.is_closed[sources[sources != labels[matrix.indices]]] = False
        self.labels: Integers = labels

    @classmethod
    def of_one_class(cls, size: int, matrix: Callable[[], Any]) -> "Structure":
        """The matrix is asked for only if the period is."""
        structure = cls.__new__(cls)
        vars(structure).update(_source=matrix, count=1, is_closed=np.ones(1, bool), labels=np.zeros(size, np.int32))
        return structure

    @property
    def is_recurrent(self) -> Flags:
        """By state."""
        return self.is_closed[self.labels]

    @cached_property
    def classes(self) -> list[Integers]:
        return self._members(np.arange(len(self.labels)))

    @cached_property
    def recurrent(self) -> list[Integers]:
        return self._members(np.flatnonzero(self.is_closed[self.labels]))

    @cached_property
    def transient(self) -> Integers:
        return np.flatnonzero(~self.is_recurrent)

    @cached_property
    def periods(self) -> list[int]:
        """For each recurrent class, the greatest common divisor of the lengths of its cycles."""
        roots, matrix = [members[0] for members in self.recurrent], self._source()
        links = scipy.sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
        depth = scipy.sparse.csgraph.dijkstra(links, indices=roots, unweighted=True, min_only=True)
        rows = row_of_entries(links)
        inside = np.isfinite(depth[rows])
        rows, columns = rows[inside], links.indices[inside]
        periods = np.zeros(self.count, dtype=np.int64)
        np.gcd.at(periods, self.labels[rows], (depth[rows] + 1 - depth[columns]).astype(np.int64))
        return [int(period) for period in periods[self.is_closed]]

    def _members(self, states: Integers) -> list[Integers]:
        if self.count == 1:
            return [states]
        ordered = states[np.argsort(self.labels[states], kind="stable")]
        return np.split(ordered, np.flatnonzero(np.diff(self.labels[ordered])) + 1)
