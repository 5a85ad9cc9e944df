"""A sweep: a fixed number of steps of a chain, applied to a vector of values.

With P the transition matrix and w the number of steps, the window, a sweep maps v to ``Pʷ @ v``. Where a chain cycles
with period w, or nearly does, its powers do not converge, but the mean of w successive ones does. So a reward is
first averaged over the window.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import scipy

from chains.arrays import EPSILON, Floats, SparseMatrix
from chains.running.blocks import extremes

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Sweep:
    """Applies `window` steps of a chain whose transition matrix P need not be stored.

    Parameters
    ----------
    step : callable
        ``step(values, out)`` writes ``P @ values`` into `out`.
    window : int
    row_length : int
        The most terms that `step` adds up for one state.

    Attributes
    ----------
    rounding : float
        A bound on the relative rounding error of one sweep over a non-negative vector.
    """

    def __init__(self, step: Callable[[Floats, Floats], object], window: int, row_length: int) -> None:
        self._step = step
        self._window = window
        self.rounding = window * (row_length + 4) * EPSILON

    def average(self, reward: Floats) -> Floats:
        """The mean of ``P**i @ reward`` for i below the window, as a new vector."""
        total = reward.copy()
        spare = np.empty_like(reward)
        for _ in range(self._window - 1):
            self._step(total, spare)
            np.add(spare, reward, out=total)
        total /= self._window
        return total

    def advance(self, values: Floats) -> tuple[float, float]:
        """Replace `values` by ``P**window @ values``, and return the least and greatest entry."""
        current = values
        spare = np.empty_like(values)
        for _ in range(self._window):
            self._step(current, spare)
            current, spare = spare, current
        if current is not values:
            values[:] = current
        return extremes(values)


def matrix_sweep(matrix: SparseMatrix | LinearOperator[np.float64], window: int) -> Sweep:
    """The sweep of a sparse matrix or an operator. The rows of an operator are taken to be full."""
    row_length = int(np.diff(matrix.indptr).max()) if scipy.sparse.issparse(matrix) else matrix.shape[0]
    return Sweep(lambda values, out: np.copyto(out, np.asarray(matrix @ values)), window, row_length)
