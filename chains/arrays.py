"""The array types that the packages pass around, and the indexing of ragged arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]

EPSILON = float(np.finfo(np.float64).eps)


def counting_up(counts: Integers) -> Integers:
    """0, ..., count - 1 for each of the counts, end to end."""
    ends = np.cumsum(counts)
    return np.asarray(np.arange(ends[-1]) - np.repeat(ends - counts, counts))
