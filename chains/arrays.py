"""The array types that the packages pass around, and ways to make arrays."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    SparseMatrix: TypeAlias = csr_array[np.float64, tuple[int, int]]
else:
    # scipy.sparse is slow to import, and its classes take no type arguments at run time.
    SparseMatrix = Any

EPSILON = float(np.finfo(np.float64).eps)
# "One minus the rest" may fall this far below 0.
ROUNDED_ZERO = 64 * EPSILON
_HUGE_PAGE = 2**21 // 8


def zeros_on_huge_pages(length: int) -> Floats:
    """For a vector of a few megabytes, faults on small pages cost as much as two passes of a kernel.

    NumPy asks for huge pages on large blocks, but gets them only for the part that is aligned. Aligning takes 4 MB.
    """
    if not _HUGE_PAGE // 4 <= length <= 16 * _HUGE_PAGE:
        return np.zeros(length)
    block = np.empty(length + 2 * _HUGE_PAGE)
    vector = block[-(block.ctypes.data // 8) % _HUGE_PAGE :][:length]
    vector[:] = 0
    return vector


def counting_up(counts: Integers) -> Integers:
    """0, ..., count - 1 for each of the counts, end to end."""
    ends = np.cumsum(counts)
    return np.asarray(np.arange(ends[-1]) - np.repeat(ends - counts, counts))
