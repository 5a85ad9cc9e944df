"""Forward and back substitution with the factors of a multifrontal elimination.

Notation and array layout
-------------------------
Both are those of `frontal_kernel.py`. ``F[i, j]`` is an entry of its blocks A, B or C, which is what the elimination
left of ``J[i, j]``. Vectors are in the order of elimination, and are overwritten.

Recursion
---------
`solve` goes forward through the states, and then back::

    y[i] = (b[i] + sum(F[i, k] * y[k] for k < i)) / pivot[i]
    x[k] = y[k] + sum(F[k, j] * x[j] for j > k)

`solve_left` does the same with the transpose::

    y[j] = b[j] + sum(y[k] * F[k, j] for k < j)
    x[k] = (y[k] + sum(x[i] * F[i, k] for i > k)) / pivot[k]

`null_vector` is that last line with y = 0, starting from 1 in the last state.
"""

import math

from chains.arrays import Floats, Integers
from chains.elimination.frontal_kernel import FactorArrays, Fronts, factor_row, front_at, state_at
from chains.running.compiled import at, kernel

# The powers of two in a null vector move in steps of this many bits.
_POWER_STEP = 64
_UNIT = 2.0**_POWER_STEP
# A mantissa that is shifted this far has vanished.
_LEAST_SHIFT = -2000


@kernel
def solve(fronts: Fronts, factors: FactorArrays, x: Floats) -> None:
    """Overwrite a vector b with the solution of ``x = b + J @ x``."""
    entries, pivots = factors
    front_count = len(fronts.child_counts)
    for number in range(front_count):
        front = front_at(fronts, number)
        for i in range(front.size):
            row_start = factor_row(fronts, front, i)
            total = 0.0
            for k in range(min(i, front.own)):
                total += entries[at(row_start + k)] * x[at(front.start + k)]
            state = state_at(fronts, front, i)
            x[state] = (x[state] + total) / (pivots[state] if i < front.own else 1.0)
    for number in range(front_count - 1, -1, -1):
        front = front_at(fronts, number)
        for k in range(front.own - 1, -1, -1):
            row_start = factor_row(fronts, front, k)
            total = 0.0
            for j in range(k + 1, front.size):
                total += entries[at(row_start + j)] * x[at(state_at(fronts, front, j))]
            x[front.start + k] += total


@kernel
def solve_left(fronts: Fronts, factors: FactorArrays, x: Floats) -> None:
    """Overwrite a vector b with the solution of ``x = b + x @ J``."""
    entries, pivots = factors
    front_count = len(fronts.child_counts)
    for number in range(front_count):
        front = front_at(fronts, number)
        for k in range(front.own):
            row_start = factor_row(fronts, front, k)
            value = x[front.start + k]
            for j in range(k + 1, front.size):
                x[at(state_at(fronts, front, j))] += entries[at(row_start + j)] * value
    for number in range(front_count - 1, -1, -1):
        front = front_at(fronts, number)
        for i in range(front.size - 1, -1, -1):
            row_start = factor_row(fronts, front, i)
            state = state_at(fronts, front, i)
            if i < front.own:
                x[state] /= pivots[state]
            value = x[state]
            for k in range(min(i, front.own)):
                x[at(front.start + k)] += entries[at(row_start + k)] * value


@kernel
def null_vector(fronts: Fronts, factors: FactorArrays, mantissas: Floats, powers: Integers) -> None:
    """Fill two arrays of zeros so that ``x = mantissas * 2 ** powers`` solves ``x = x @ J``.

    Powers move in large steps, so that neighbouring states mostly share one and their terms add up plainly.
    """
    entries, pivots = factors
    # This becomes 1 when it is divided by its pivot.
    mantissas[-1] = pivots[-1]
    for number in range(len(fronts.child_counts) - 1, -1, -1):
        front = front_at(fronts, number)
        for i in range(front.size - 1, -1, -1):
            row_start = factor_row(fronts, front, i)
            state = state_at(fronts, front, i)
            if i < front.own:
                mantissa, power = _normalised(mantissas[state], powers[state])
                mantissas[state], powers[state] = _normalised(mantissa / pivots[state], power)
            mantissa, power = mantissas[state], powers[state]
            for k in range(min(i, front.own)):
                term = entries[at(row_start + k)] * mantissa
                target = at(front.start + k)
                if powers[target] == power:
                    mantissas[target] += term
                elif not mantissas[target]:
                    mantissas[target], powers[target] = term, power
                elif term:
                    mantissas[target], powers[target] = _scaled_sum(mantissas[target], powers[target], term, power)


@kernel
def _normalised(mantissa: float, power: int) -> tuple[float, int]:
    """The same number, with a mantissa that is 0 or lies in [1, `_UNIT`)."""
    while mantissa >= _UNIT:
        mantissa /= _UNIT
        power += _POWER_STEP
    while 0 < mantissa < 1:
        mantissa *= _UNIT
        power -= _POWER_STEP
    return mantissa, power


@kernel
def _scaled_sum(first: float, first_power: int, second: float, second_power: int) -> tuple[float, int]:
    """The sum of two numbers, each given as a mantissa and a power of two, in the same form."""
    first, first_power = _normalised(first, first_power)
    second, second_power = _normalised(second, second_power)
    if first_power < second_power:
        first, second = second, first
        first_power, second_power = second_power, first_power
    return first + math.ldexp(second, max(second_power - first_power, _LEAST_SHIFT)), first_power
