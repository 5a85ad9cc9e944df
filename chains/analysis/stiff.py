"""Long leaps in continuous time, by shift-and-invert Arnoldi (van den Eshof and Hochbruck 2006).

A leap applies ``exp(t Q)`` to a vector, for a generator Q. The Krylov space is that of the resolvent ``(I - γQ)⁻¹``,
where the shift γ is a fixed share of the leap. Elimination gives the resolvent without a subtraction, however stiff Q
is. If H is the resolvent within that space, then ``I - H⁻¹`` stands for γQ, and is small enough to exponentiate.

The exponential of a generator lengthens no vector, so the integral of the residual bounds the error.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, SparseMatrix
from chains.elimination.choice import BeyondFloatRangeError, eliminate
from chains.matrices.forms import row_sums
from chains.matrices.structure import scaled_rows

_TOLERANCE = 1e-12
_MOST_VECTORS = 80
_VECTORS_PER_CHECK = 4
# If so little of a new vector lies outside the space, the space is all but invariant, and is checked at once.
_NEAR_BREAKDOWN = 1e-9
_SHIFTS_PER_LEAP = 20
_RESIDUAL_SAMPLES = 64
# So many operations of an elimination take as long as one entry of a sparse product.
_DENSE_IS_QUICKER_BY = 5


class _KrylovSpace(NamedTuple):
    """Orthogonal vectors as the rows of `basis`, the first of which is the start; and the resolvent in that basis."""

    basis: Floats
    hessenberg: Floats


def leap(
    moves: SparseMatrix,
    vector: Floats,
    reward: Floats | None,
    times: Sequence[float],
    is_backward: bool,
    max_memory: int,
) -> Iterator[Floats] | None:
    """Return the vector at each of the times, which are in increasing order. Going backward, `reward` accrues.

    Return None if the leap would cost more than plain steps, does not fit in memory, or does not converge.
    """
    length = times[-1]
    size = len(vector)
    shift = length / _SHIFTS_PER_LEAP
    spare_memory = max_memory - 8 * (_MOST_VECTORS + 2) * size
    if spare_memory <= 0:
        return None
    # I/γ - Q belongs to a chain that is also left from every state at the rate 1/γ.
    outflow = row_sums(moves) + 1 / shift
    most_work = _DENSE_IS_QUICKER_BY * length * moves.nnz
    try:
        factors = eliminate(scaled_rows(moves, outflow), 1 / shift / outflow, spare_memory, most_work)
    except BeyondFloatRangeError:
        return None
    if factors is None:
        return None

    # A reward makes the equation affine. One more entry, a constant of the size of the values, makes it linear again.
    reward_rates = np.zeros(size) if reward is None else reward
    constant = max(np.abs(vector).max(), np.abs(reward_rates).max() * length) if reward_rates.any() else 0.0

    def resolvent(extended: Floats) -> Floats:
        values, last = extended[:-1], extended[-1]
        if not is_backward:
            return np.append(factors.solve_left(values / shift) / outflow, 0)
        right_side = values / shift + reward_rates * (last / (constant or 1))
        return np.append(factors.solve(right_side / outflow), last)

    start = np.append(vector, constant)
    if not start.any():
        return iter([vector] * len(times))
    # Backward steps do not increase the greatest entry, and forward ones do not increase the sum.
    space = _arnoldi(resolvent, start, norm_order=np.inf if is_backward else 1)
    return None if space is None else _exponentials(space, times, shift)


def _arnoldi(resolvent: Callable[[Floats], Floats], start: Floats, norm_order: float) -> _KrylovSpace | None:
    """Grow the Krylov space until a whole leap is within the tolerance in this norm. Return None if it never is."""
    basis = np.empty((_MOST_VECTORS + 1, len(start)))
    hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    scale = np.linalg.norm(start)
    basis[0] = start / scale
    for count in range(1, _MOST_VECTORS + 1):
        new = resolvent(basis[count - 1])
        # Gram-Schmidt is run twice, since once loses orthogonality to rounding.
        for _ in range(2):
            overlaps = basis[:count] @ new
            hessenberg[:count, count - 1] += overlaps
            new -= overlaps @ basis[:count]
        remainder = np.linalg.norm(new)
        hessenberg[count, count - 1] = remainder
        if count % _VECTORS_PER_CHECK == 0 or remainder < _NEAR_BREAKDOWN:
            error = np.linalg.norm(new, norm_order) * _error_factor(hessenberg[:count, :count])
            if error <= _TOLERANCE * np.linalg.norm(basis[0], norm_order):
                return _KrylovSpace(scale * basis[:count], hessenberg[:count, :count])
        if not remainder:
            break
        basis[count] = new / remainder
    return None


def _error_factor(hessenberg: Floats) -> float:
    """Return the most that a leap's error can be, as a multiple of the norm of the next Arnoldi vector.

    At time s the residual is a known vector times a number φ(s). The factor adds the integral of ``|φ|``, its values at
    both ends and its total variation, all taken from evenly spaced samples.
    """
    inverse = np.linalg.inv(hessenberg)
    identity = np.eye(len(hessenberg))
    generator = identity - inverse
    with np.errstate(all="ignore"):
        step = scipy.linalg.expm(generator * (_SHIFTS_PER_LEAP / _RESIDUAL_SAMPLES))
        coordinates = identity[0]
        samples = []
        for _ in range(_RESIDUAL_SAMPLES + 1):
            samples.append(inverse[-1] @ coordinates)
            coordinates = step @ coordinates
        sizes = np.abs(samples)
        return float(_SHIFTS_PER_LEAP * sizes.mean() + sizes[0] + sizes[-1] + np.abs(np.diff(samples)).sum())


def _exponentials(space: _KrylovSpace, times: Sequence[float], shift: float) -> Iterator[Floats]:
    """Yield the start of the space as it is at each time, without its last entry, the constant."""
    # In triangular form, the slow modes keep their digits beside the fast ones.
    triangle, unitary = scipy.linalg.schur(space.hessenberg, "complex")
    identity = np.eye(len(triangle))
    generator = identity - scipy.linalg.solve_triangular(triangle, identity)
    for time in times:
        coordinates = unitary @ (scipy.linalg.expm(generator * (time / shift)) @ unitary[0].conj())
        yield coordinates.real @ space.basis[:, :-1]
