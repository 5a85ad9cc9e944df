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
# A probability that was computed as one minus the others may fall this far below 0 by rounding.
ROUNDED_ZERO = 64 * EPSILON
_FLOAT_BYTES = 8
_FLOATS_PER_HUGE_PAGE = 2**21 // _FLOAT_BYTES


def zeros_on_huge_pages(length: int) -> Floats:
    """Return a vector of zeros. One of between 0.5 and 32 MB is aligned to a huge page of memory.

    At that size, faults on small pages cost as much as two passes of a kernel. NumPy asks for huge pages on large
    blocks, but gets them only for the part that is aligned. Aligning takes 4 MB more.
    """
    if not _FLOATS_PER_HUGE_PAGE // 4 <= length <= 16 * _FLOATS_PER_HUGE_PAGE:
        return np.zeros(length)
    block = np.empty(length + 2 * _FLOATS_PER_HUGE_PAGE)
    first_aligned = -(block.ctypes.data // _FLOAT_BYTES) % _FLOATS_PER_HUGE_PAGE
    vector = block[first_aligned : first_aligned + length]
    vector[:] = 0
    return vector


def index_type(greatest: int) -> np.dtype[np.signedinteger]:
    """Return the narrowest type for the indices of a sparse matrix that can hold `greatest`."""
    return np.dtype(np.int32 if greatest < 2**31 else np.int64)


def concatenated_ranges(counts: Integers) -> Integers:
    """Concatenate ``range(count)`` for each of the counts, so that [2, 3] gives [0, 1, 0, 1, 2]."""
    ends = np.cumsum(counts)
    return np.asarray(np.arange(ends[-1] if len(ends) else 0) - np.repeat(ends - counts, counts))
