"""Products with a CSR matrix whose rows are divided among threads.

Notation
--------
A is a matrix, v a vector of values, c a vector of offsets and β a factor. With the transition probabilities of each
state and action as the rows of A, their costs as c and the discount as β, ``c + β A v`` is the expectation in a
Bellman backup.

Array layout
------------
A strip is a run of consecutive rows of A, held as a sparse matrix of its own. Each thread takes one strip, reads all
of v, and writes its own rows of the result.

Recursion
---------
`AffineMap` computes, for the rows R of each strip::

    result[R] = c[R] + A[R] @ (β v)
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.matrices.forms import Operator
from chains.running.threads import in_parts, thread_count

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# This many entries of a sparse product count as one operation, in the choice of the number of threads.
_ENTRIES_PER_OPERATION = 3


class Strip(NamedTuple):
    """Some consecutive rows of a matrix, and their place in it."""

    rows: slice
    matrix: SparseMatrix


class TransposedStrip(NamedTuple):
    """The transpose of some consecutive rows of a matrix, for products from the left. An operator is one strip."""

    rows: slice
    transposed: csc_array[np.float64] | Operator


def row_strips(matrix: SparseMatrix, parts: int) -> Iterator[Strip]:
    """Divide a matrix into strips with about as many entries each. They share the matrix's memory."""
    for rows in _row_ranges(matrix, parts):
        strip: SparseMatrix = scipy.sparse.csr_array((rows.stop - rows.start, matrix.shape[1]))
        _share_entries(matrix, rows, strip)
        yield Strip(rows, strip)


def transposed_row_strips(matrix: SparseMatrix, parts: int) -> Iterator[TransposedStrip]:
    """Yield the transposes of the strips of `row_strips`. They share the matrix's memory too."""
    for rows in _row_ranges(matrix, parts):
        strip: csc_array[np.float64] = scipy.sparse.csc_array((matrix.shape[1], rows.stop - rows.start))
        _share_entries(matrix, rows, strip)
        yield TransposedStrip(rows, strip)


def _row_ranges(matrix: SparseMatrix, parts: int) -> list[slice]:
    first_entries = (matrix.nnz * np.arange(1, parts) // parts).astype(matrix.indptr.dtype)
    boundaries = [0, *np.searchsorted(matrix.indptr, first_entries), matrix.shape[0]]
    return [slice(low, high) for low, high in pairwise(boundaries)]


def _share_entries(matrix: SparseMatrix, rows: slice, strip: SparseMatrix | csc_array[np.float64]) -> None:
    """Point an empty strip at the entries of these rows. SciPy's constructor would copy them."""
    pointers = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(pointers[0], pointers[-1])
    strip.data = matrix.data[entries]
    strip.indices = matrix.indices[entries]
    strip.indptr = pointers - pointers[0]


class AffineMap:
    """The map from a vector to ``offsets + factor * (matrix @ vector)``, in all rows or just in the `chosen` ones."""

    def __init__(self, matrix: SparseMatrix, offsets: Floats, factor: float, chosen: Integers | None = None) -> None:
        self._offsets = offsets if chosen is None else offsets[chosen]
        self._factor = factor
        entries = matrix.nnz * len(self._offsets) // len(offsets)
        parts = thread_count(entries // _ENTRIES_PER_OPERATION)
        if chosen is None:
            self._strips = list(row_strips(matrix, parts))
        else:
            self._strips = in_parts(_copy_chosen_rows, parts, matrix, chosen)

    def __call__(self, vector: Floats) -> Floats:
        if not vector.any():
            return self._offsets.copy()
        result = np.empty(len(self._offsets))
        scaled = self._factor * vector

        def multiply(part: int, parts: int) -> None:
            rows, strip = self._strips[part]
            np.add(self._offsets[rows], np.asarray(strip @ scaled), out=result[rows])

        in_parts(multiply, len(self._strips))
        return result


def _copy_chosen_rows(part: int, parts: int, matrix: SparseMatrix, chosen: Integers) -> Strip:
    rows = slice(len(chosen) * part // parts, len(chosen) * (part + 1) // parts)
    return Strip(rows, matrix[chosen[rows]])
