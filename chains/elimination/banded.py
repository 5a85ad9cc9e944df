"""Dense and banded elimination in plain NumPy, for chains too small to be worth compiling."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from chains.arrays import Floats, Integers
from chains.elimination.factors import LEAST_PIVOT, relative_error


class BandedFactors:
    """Eliminates the states in `order`, in which no move spans more than `width` places."""

    def __init__(self, jumps: Any, exits: Floats, order: Integers, width: int) -> None:
        size = len(order)
        self._order, self._place = order, np.argsort(order)
        is_dense = 2 * width + 1 >= size
        self.method = "gth" if is_dense else "gth-banded"
        self.error = relative_error(np.arange(size).clip(max=width))
        if is_dense:
            table = np.zeros((size, size))
        else:
            # Rows overlap in memory outside the band, where nothing is read or written.
            table = as_strided(np.zeros(size * (2 * width + 1)), (size, size), (16 * width, 8))
        entries = jumps.tocoo()
        table[self._place[entries.row], self._place[entries.col]] = entries.data
        self._table, self._pivots = table, np.empty(size)
        self._later = [slice(k + 1, min(k + 1 + width, size)) for k in range(size)]

        exits = exits[order]
        for k, later in enumerate(self._later):
            row, column = table[k, later], table[later, k]
            self._pivots[k] = pivot = max(row.sum() + exits[k], LEAST_PIVOT)
            row /= pivot
            table[later, later] += column[:, None] * row
            if exits[k]:
                exits[later] += column * (exits[k] / pivot)

    @property
    def trapped(self) -> Integers:
        return self._order[self._pivots <= LEAST_PIVOT]

    def solve(self, vector: Floats) -> Floats:
        x = vector[self._order]
        for k, later in enumerate(self._later):
            x[k] /= self._pivots[k]
            x[later] += self._table[later, k] * x[k]
        for k in reversed(range(len(x))):
            x[k] += self._table[k, self._later[k]] @ x[self._later[k]]
        return x[self._place]

    def solve_left(self, vector: Floats) -> Floats:
        x = vector[self._order]
        for k, later in enumerate(self._later):
            x[later] += self._table[k, later] * x[k]
        for k in reversed(range(len(x))):
            x[k] = (x[k] + self._table[self._later[k], k] @ x[self._later[k]]) / self._pivots[k]
        return x[self._place]

    def null_vector(self) -> tuple[Floats, Integers]:
        mantissas, powers = np.zeros(len(self._order)), np.zeros(len(self._order), dtype=np.int32)
        mantissas[-1] = 1
        for k in reversed(range(len(mantissas) - 1)):
            later = self._later[k]
            terms, shifts = np.frexp(mantissas[later] * self._table[later, k])
            shifts += powers[later]
            if len(present := shifts[terms > 0]):
                top = present.max()
                mantissas[k], power = math.frexp(np.ldexp(terms, shifts - top).sum() / self._pivots[k])
                powers[k] = top + power
        return mantissas[self._place], powers[self._place]
