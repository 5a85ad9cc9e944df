"""Long-run averages per unit of time, where steps take different times."""

from collections.abc import Iterator, Mapping

import numpy as np
import scipy

from chains.arrays import Floats, SparseMatrix
from chains.averages.multichain import narrow_from_start
from chains.interval import Interval
from chains.matrices.structure import Structure, scaled_rows

_STEPS_PER_SWEEP = 6


def averages_per_time(
    matrix: SparseMatrix, durations: Floats | None, totals: Mapping[str, Floats], start: int | Floats, memory_limit: int
) -> dict[str, Iterator[Interval]]:
    """For each named reward, nested bounds on its average per unit of time from the `start`.

    That is the index of a state, or the probability of each. `totals` gives each reward for a whole step from each
    state, and `durations` the mean time of that step, by default 1.
    """
    if durations is None:
        durations = np.ones(matrix.shape[0])
    if np.ptp(durations) != 0:
        matrix = _uniformised(matrix, durations)
    structure = Structure(matrix)
    initial = start if isinstance(start, np.ndarray) else (np.arange(len(durations)) == start).astype(np.float64)
    blocks: dict[int, SparseMatrix] = {}
    return {
        name: narrow_from_start(matrix, structure, total / durations, initial, _STEPS_PER_SWEEP, memory_limit, blocks)
        for name, total in totals.items()
    }


def _uniformised(matrix: SparseMatrix, durations: Floats) -> SparseMatrix:
    """A chain whose steps all take the shortest time, and which spends the same share of time in each state.

    A step that takes k times the shortest time is made with probability 1 / k. Otherwise the chain stays where it is.
    """
    multiples = durations / durations.min()
    uniformised = scipy.sparse.csr_array(scaled_rows(matrix, multiples) + scipy.sparse.diags_array(1 - 1 / multiples))
    uniformised.eliminate_zeros()
    return uniformised
