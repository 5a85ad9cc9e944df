"""A process's transitions as the kernels take them.

The pairs of state s are ``range(pair_starts[s], pair_starts[s + 1])``. The entries of pair p are
``range(entry_starts[p], entry_starts[p + 1])``, and each has a successor and a probability.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from chains.arrays import Floats, Integers, SparseMatrix

NO_PAIR = -1


class PairRows(NamedTuple):
    pair_starts: Integers
    entry_starts: Integers
    successors: Integers
    probabilities: Floats


def pair_rows(matrix: SparseMatrix, pair_starts: Integers) -> PairRows:
    return PairRows(*map(_read_only, (pair_starts, matrix.indptr, matrix.indices, matrix.data)))


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A kernel would be compiled anew for each mix of writable and read-only arrays."""
    view = array.view()
    view.flags.writeable = False
    return view
