"""Dense and banded elimination in plain NumPy, for chains too small to be worth compiling.

It follows the recursion in `factors.py` line by line, on a square array that is overwritten by the factors.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import as_strided

from chains.arrays import Floats, Integers, SparseMatrix
from chains.elimination.factors import LEAST_PIVOT, relative_error


class BandedFactors:
    """The `Factors` from eliminating the states in `order`, in which no jump spans more than `width` positions."""

    def __init__(self, jumps: SparseMatrix, exits: Floats, order: Integers, width: int) -> None:
        size = len(order)
        self._order = order
        self._position = np.argsort(order)
        is_dense = 2 * width + 1 >= size
        self.method = "gth" if is_dense else "gth-banded"
        self.error = relative_error(np.arange(size).clip(max=width))
        self._matrix = np.zeros((size, size)) if is_dense else _band_of_zeros(size, width)
        entries = jumps.tocoo()
        self._matrix[self._position[entries.row], self._position[entries.col]] = entries.data
        self._pivots = np.empty(size)
        # For each state, the later ones within the band.
        self._later = [slice(k + 1, min(k + 1 + width, size)) for k in range(size)]
        self._eliminate(exits[order])

    @property
    def trapped(self) -> Integers:
        return self._order[self._pivots <= LEAST_PIVOT]

    def solve(self, vector: Floats) -> Floats:
        x = vector[self._order]
        for k, later in enumerate(self._later):
            x[k] /= self._pivots[k]
            x[later] += self._matrix[later, k] * x[k]
        for k in reversed(range(len(x))):
            later = self._later[k]
            x[k] += self._matrix[k, later] @ x[later]
        return x[self._position]

    def solve_left(self, vector: Floats) -> Floats:
        x = vector[self._order]
        for k, later in enumerate(self._later):
            x[later] += self._matrix[k, later] * x[k]
        for k in reversed(range(len(x))):
            later = self._later[k]
            x[k] = (x[k] + self._matrix[later, k] @ x[later]) / self._pivots[k]
        return x[self._position]

    def null_vector(self) -> tuple[Floats, Integers]:
        """Set the last entry to 1, and work back by ``x[k] = sum(x[i] * J[i, k] for i > k) / pivot[k]``."""
        size = len(self._order)
        mantissas = np.zeros(size)
        powers = np.zeros(size, dtype=np.int32)
        mantissas[-1] = 1
        for k in reversed(range(size - 1)):
            later = self._later[k]
            terms, term_powers = np.frexp(mantissas[later] * self._matrix[later, k])
            term_powers += powers[later]
            nonzero_powers = term_powers[terms > 0]
            if len(nonzero_powers):
                top_power = nonzero_powers.max()
                scaled_sum = np.ldexp(terms, term_powers - top_power).sum()
                mantissas[k], power = math.frexp(scaled_sum / self._pivots[k])
                powers[k] = top_power + power
        return mantissas[self._position], powers[self._position]

    def _eliminate(self, exits: Floats) -> None:
        matrix = self._matrix
        for k, later in enumerate(self._later):
            row = matrix[k, later]
            column = matrix[later, k]
            pivot = max(row.sum() + exits[k], LEAST_PIVOT)
            self._pivots[k] = pivot
            row /= pivot
            matrix[later, later] += column[:, np.newaxis] * row
            if exits[k]:
                exits[later] += column * (exits[k] / pivot)


def _band_of_zeros(size: int, width: int) -> Floats:
    """A square array that has memory of its own only within `width` of the diagonal.

    Its rows overlap in memory outside the band, where nothing is read or written.
    """
    band = np.zeros(size * (2 * width + 1))
    return as_strided(band, (size, size), (2 * width * band.itemsize, band.itemsize))
