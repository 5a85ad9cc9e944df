"""Gauss-Seidel sweeps over ``x = b + A @ x``, for a CSR matrix A with an empty diagonal."""

from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.running.compiled import at, kernel


@kernel
def _sweep(
    pointers: Integers, indices: Integers, data: Floats, x: Floats, b: Floats, factor: float, backward: bool
) -> None:
    for step in range(len(x)):
        row = len(x) - 1 - step if backward else step
        total = b[at(row)] if len(b) else 0.0
        for entry in range(pointers[at(row)], pointers[at(row + 1)]):
            total += data[at(entry)] * x[at(indices[at(entry)])]
        x[at(row)] = total if factor == 1 else (1 - factor) * x[at(row)] + factor * total


def relax(matrix: Any, x: Floats, b: Floats | None = None, factor: float = 1.0, backward: bool = False) -> None:
    _sweep(matrix.indptr, matrix.indices, matrix.data, x, np.empty(0) if b is None else b, factor, backward)


def symmetric_preconditioner(matrix: Any) -> Any:
    """An approximate inverse of ``I - matrix``: one sweep forward and one back."""
    lower, upper = scipy.sparse.tril(matrix, format="csr"), scipy.sparse.triu(matrix, format="csr")

    def apply(vector: Floats) -> Floats:
        x = np.array(vector, dtype=np.float64).ravel()
        relax(lower, x, x)
        relax(upper, x, x, backward=True)
        return x

    return scipy.sparse.linalg.LinearOperator(matrix.shape, apply, dtype=np.float64)
