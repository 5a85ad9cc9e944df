"""Long leaps in continuous time, by shift-and-invert Arnoldi (van den Eshof and Hochbruck 2006).

The Krylov space is that of ``(I - γQ)⁻¹``, which elimination gives without a subtraction however stiff Q is. The
exponential of a generator lengthens no vector, so the integral of the residual bounds the error.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats
from chains.elimination.choice import BeyondFloatRangeError, eliminate
from chains.matrices.structure import scaled_rows

_TOLERANCE = 1e-12
_MOST_VECTORS = 80
_SHIFTS_PER_LEAP = 20
_SAMPLES = 64
# So many operations of an elimination take as long as one entry of a sparse product.
_DENSE_IS_QUICKER_BY = 5


def leap(
    moves: Any, vector: Floats, gain: Floats | None, times: Sequence[float], is_backward: bool, max_memory: int
) -> Iterator[Floats] | None:
    """The vector at each of the rising times. None if this would be dearer than plain steps, or does not converge."""
    length, size = times[-1], len(vector)
    shift, spare = length / _SHIFTS_PER_LEAP, max_memory - 8 * (_MOST_VECTORS + 2) * size
    outflow = moves @ np.ones(size) + 1 / shift
    try:
        work = _DENSE_IS_QUICKER_BY * length * moves.nnz
        factors = eliminate(scaled_rows(moves, outflow), 1 / shift / outflow, spare, work) if spare > 0 else None
    except BeyondFloatRangeError:
        return None
    if factors is None:
        return None
    # A last entry stands for the constant that the gain is added by.
    rates = np.zeros(size) if gain is None else gain
    constant = max(np.abs(vector).max(), np.abs(rates).max() * length) if rates.any() else 0.0

    def resolvent(own: Floats) -> Floats:
        if not is_backward:
            return np.append(factors.solve_left(own[:-1] / shift) / outflow, 0)
        return np.append(factors.solve((own[:-1] / shift + rates * (own[-1] / (constant or 1))) / outflow), own[-1])

    start = np.append(vector, constant)
    if not start.any():
        return iter([vector] * len(times))
    if (found := _projected(resolvent, start, np.inf if is_backward else 1)) is None:
        return None
    # In triangular form, the slow modes keep their digits beside the fast ones.
    basis, (triangle, turn) = found[0][:, :-1], scipy.linalg.schur(found[1], "complex")
    generator = np.eye(len(turn)) - scipy.linalg.solve_triangular(triangle, np.eye(len(turn)))
    return ((turn @ (scipy.linalg.expm(generator * (time / shift)) @ turn[0].conj())).real @ basis for time in times)


def _projected(resolvent: Callable[[Floats], Floats], start: Floats, norm: float) -> tuple[Floats, Floats] | None:
    """A basis scaled so that its first vector is the start, and the resolvent within it."""
    basis, small = np.empty((_MOST_VECTORS + 1, len(start))), np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
    basis[0] = start / (scale := np.linalg.norm(start))
    for count in range(1, _MOST_VECTORS + 1):
        later = resolvent(basis[count - 1])
        for _ in range(2):
            small[:count, count - 1] += (overlaps := basis[:count] @ later)
            later -= overlaps @ basis[:count]
        small[count, count - 1] = rest = np.linalg.norm(later)
        if count % 4 == 0 or rest < 1e-9:
            inverse = np.linalg.inv(small[:count, :count])
            generator = np.eye(count) - inverse
            if np.linalg.norm(later, norm) * _residual(generator, inverse[-1]) <= _TOLERANCE * np.linalg.norm(
                basis[0], norm
            ):
                return scale * basis[:count], small[:count, :count]
        if not rest:
            break
        basis[count] = later / rest
    return None


def _residual(generator: Floats, last_row: Floats) -> float:
    """The residual is a known vector times a number φ(s). Its effect is at most this times that vector's size."""
    with np.errstate(all="ignore"):
        step, state, samples = (
            scipy.linalg.expm(generator * (_SHIFTS_PER_LEAP / _SAMPLES)),
            np.eye(len(generator))[0],
            [],
        )
        for _ in range(_SAMPLES + 1):
            samples.append(last_row @ state)
            state = step @ state
        sizes = np.abs(samples)
        return float(_SHIFTS_PER_LEAP * sizes.mean() + sizes[0] + sizes[-1] + np.abs(np.diff(samples)).sum())
