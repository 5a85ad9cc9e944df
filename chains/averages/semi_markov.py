"""Long-run averages per unit of time, where steps take different times."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats
from chains.averages.from_start import narrow_from_start
from chains.interval import Interval
from chains.matrices.structure import Structure, scaled_rows

_WINDOW = 6


def averages_per_time(
    matrix: Any, durations: Floats | None, totals: Mapping[str, Floats], start: int, available: int
) -> dict[str, Iterator[Interval]]:
    """A step that takes k times the shortest time becomes a move with probability 1 / k, and otherwise a wait."""
    if durations is None:
        durations = np.ones(matrix.shape[0])
    if np.ptp(durations):
        slowness = durations / durations.min()
        matrix = scipy.sparse.csr_array(scaled_rows(matrix, slowness) + scipy.sparse.diags_array(1 - 1 / slowness))
        matrix.eliminate_zeros()
    structure, begin = Structure(matrix), np.zeros(len(durations))
    begin[start] = 1
    return {
        name: narrow_from_start(matrix, structure, total / durations, begin, _WINDOW, available)
        for name, total in totals.items()
    }
