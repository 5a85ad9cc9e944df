"""Gauss-Seidel sweeps and successive over-relaxation for ``x = b + A x``.

Notation
--------
A is a square matrix with an empty diagonal, b a constant vector, and ω the relaxation `factor`.

Array layout
------------
`pointers`, `indices` and `data` are the ``indptr``, ``indices`` and ``data`` of A in CSR form. An empty `b` stands for
zero. `b` may be `x` itself, since b[i] is read only just before x[i] is written.

Recursion
---------
A sweep visits each row i once, upward or `backward`, and updates x in place, so later rows see the new values::

    x[i] ← (1 - ω) x[i] + ω (b[i] + Σⱼ A[i, j] x[j])

With ω = 1 this is Gauss-Seidel. If A is also triangular, one sweep in the right direction solves the equations.
"""

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.matrices.forms import Operator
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


def relax(
    matrix: SparseMatrix, x: Floats, b: Floats | None = None, factor: float = 1.0, backward: bool = False
) -> None:
    """Make one sweep over `x`, in place."""
    _sweep(matrix.indptr, matrix.indices, matrix.data, x, np.empty(0) if b is None else b, factor, backward)


def symmetric_preconditioner(matrix: SparseMatrix) -> Operator:
    """Return the symmetric Gauss-Seidel approximation to the inverse of ``I - matrix``.

    It is ``(I - U)⁻¹ (I - L)⁻¹``, for the lower triangle L and the upper triangle U: one sweep forward and one back.
    """
    lower = scipy.sparse.tril(matrix, format="csr")
    upper = scipy.sparse.triu(matrix, format="csr")

    def apply(vector: Floats) -> Floats:
        x = np.array(vector, dtype=np.float64).ravel()
        relax(lower, x, x)
        relax(upper, x, x, backward=True)
        return x

    return scipy.sparse.linalg.LinearOperator(matrix.shape, apply, dtype=np.float64)
