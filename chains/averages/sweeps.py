"""A window of steps of a chain, applied to a vector of rewards."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chains.arrays import EPSILON, Floats
from chains.running.blocks import extremes


class Sweep:
    """Applies a fixed number of steps, the window, of a function that writes ``P @ values`` into a second vector.

    `rounding` bounds the relative rounding error of one sweep over a non-negative vector.
    """

    def __init__(self, step: Callable[[Floats, Floats], object], window: int, row_length: int) -> None:
        self._step, self._window = step, window
        self.rounding = window * (row_length + 4) * EPSILON

    def average(self, reward: Floats) -> Floats:
        """The mean of ``P**i @ reward`` over the window, as a new vector."""
        total, spare = reward.copy(), np.empty_like(reward)
        for _ in range(self._window - 1):
            self._step(total, spare)
            np.add(spare, reward, out=total)
        total /= self._window
        return total

    def advance(self, values: Floats) -> tuple[float, float]:
        """Replace `values` by ``P**window @ values``, and return the least and greatest entry."""
        current, spare = values, np.empty_like(values)
        for _ in range(self._window):
            self._step(current, spare)
            current, spare = spare, current
        if current is not values:
            values[:] = current
        return extremes(values)


def matrix_sweep(matrix: Any, window: int) -> Sweep:
    """The sweep of a sparse matrix, or of an operator, whose rows may be full."""
    row_length = int(np.diff(matrix.indptr).max()) if scipy.sparse.issparse(matrix) else matrix.shape[0]
    return Sweep(lambda values, out: np.copyto(out, matrix @ values), window, row_length)
