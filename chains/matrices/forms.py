"""The three forms in which a matrix is held: sparse, dense, or as an operator that only multiplies."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Floats, SparseMatrix
from chains.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator
    from typing_extensions import TypeIs

    Operator: TypeAlias = LinearOperator[np.float64]
else:
    # scipy.sparse is slow to import, so its classes are named only for the type checker.
    Operator = Any

StoredMatrix: TypeAlias = SparseMatrix | Floats
Matrix: TypeAlias = SparseMatrix | Floats | Operator


def is_sparse(matrix: object) -> TypeIs[SparseMatrix]:
    """Whether a matrix is sparse, in any format. The type says CSR, as it is once it has been through `read_matrix`."""
    return scipy.sparse.issparse(matrix)


def is_stored(matrix: Matrix) -> TypeIs[StoredMatrix]:
    """Whether a matrix holds its entries, which an operator does not."""
    return isinstance(matrix, np.ndarray) or is_sparse(matrix)


def require_sparse(matrix: Matrix) -> SparseMatrix:
    """Return the matrix, for a question that needs its entries and so cannot be answered from an operator."""
    if not is_sparse(matrix):
        raise InputError("this needs the entries of the matrix, and the chain was built from an operator")
    return matrix


def stored_entries(matrix: StoredMatrix) -> Floats:
    """Return a flat view of the stored entries, row after row."""
    return matrix.reshape(-1) if isinstance(matrix, np.ndarray) else matrix.data


def row_sums(matrix: Matrix) -> Floats:
    """Return the sum of each row, by a product with ones, which every form of matrix can do."""
    return np.asarray(matrix @ np.ones(matrix.shape[1]), dtype=np.float64)


def as_array(given: object) -> Floats:
    """Convert a user's matrix to an array of floats, or say which row is at fault.

    A float32 array keeps its type, which sets the rounding allowed. So does a complex one, for the caller to reject.
    """
    with suppress(TypeError, ValueError):
        array = np.asarray(given)
        if array.dtype.kind == "c" or array.dtype == np.float32:
            return array
        return array.astype(np.float64, copy=False)
    if isinstance(given, list | tuple | np.ndarray):
        for row, entries in enumerate(given):
            try:
                length = len(np.asarray(entries, dtype=np.float64))
            except (TypeError, ValueError):
                raise InputError(f"row {row} of the matrix must hold numbers, not {shown(entries)}") from None
            if length != len(given):
                raise InputError(f"matrix must be square, but row {row} has {length} entries and not {len(given)}")
    raise InputError(
        f"matrix must be an array, a sparse matrix, a DataFrame, a networkx graph or an operator, not {shown(given)}"
    )
