"""Products with a CSR matrix whose rows are dealt among threads."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.running.threads import in_parts, thread_count


def row_strips(matrix: Any, parts: int, *, transposed: bool = False) -> Iterator[tuple[slice, Any]]:
    """Runs of rows with about as many entries each. They share the matrix's memory."""
    pointers, (rows, columns) = matrix.indptr, matrix.shape
    for low, high in pairwise(
        [0, *np.searchsorted(pointers, (matrix.nnz * np.arange(1, parts) // parts).astype(pointers.dtype)), rows]
    ):
        # Set directly, since the constructor would copy these views.
        strip = (
            scipy.sparse.csc_array((columns, high - low))
            if transposed
            else scipy.sparse.csr_array((high - low, columns))
        )
        entries = slice(pointers[low], pointers[high])
        strip.data, strip.indices = matrix.data[entries], matrix.indices[entries]
        strip.indptr = pointers[low : high + 1] - pointers[low]
        yield slice(low, high), strip


class Affine:
    """``offsets + factor * (matrix @ vector)``, in all rows or just in the `chosen`."""

    def __init__(self, matrix: Any, offsets: Floats, factor: float, chosen: Integers | None = None) -> None:
        self._offsets, self._factor = offsets if chosen is None else offsets[chosen], factor
        parts = thread_count(matrix.nnz * len(self._offsets) // len(offsets) // 3)
        if chosen is None:
            self._strips = list(row_strips(matrix, parts))
            return

        def copied(part: int, parts: int) -> tuple[slice, Any]:
            rows = slice(len(chosen) * part // parts, len(chosen) * (part + 1) // parts)
            return rows, matrix[chosen[rows]]

        self._strips = in_parts(copied, parts)

    def __call__(self, vector: Floats) -> Floats:
        if not vector.any():
            return self._offsets.copy()
        result, scaled = np.empty(len(self._offsets)), self._factor * vector

        def multiply(part: int, parts: int) -> None:
            rows, strip = self._strips[part]
            np.add(self._offsets[rows], strip @ scaled, out=result[rows])

        in_parts(multiply, len(self._strips))
        return result
