"""Lower and upper bounds on the gain of a chain, from the span of a Bellman residual (Odoni's bounds).

Notation
--------
P is the transition matrix, r the reward in each state, and g the gain: the long-run average reward. For any vector h
of relative values, the Bellman residual is ``v = r + P @ h - h``. It has the same gain as r, so from every start

    min(v) <= g <= max(v).

The width of these bounds is the span of v. It is 0 where h is the bias and all states have the same gain.

Recursion
---------
Only v is stored, as one vector with an entry for each state. It starts as the mean of ``Pⁱ @ r`` over the w steps of a
`Sweep`. Every update has the form ``v ← v + Pᵏ @ h - h``, which leaves the gain alone:

- Value iteration takes h = v and k = w, so that ``v ← Pʷ @ v``.
- A cycle of GMRES looks for the h that makes the new v constant, with k = w.
- A sparse LU factorisation finds h under a discount just below 1, with k = 1.

The bounds hold for any h, so none of these methods has to be trusted. Only the rounding in the updates is accounted
for. Each method goes on for as long as it halves the span at a steady pace, and then the next is tried.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy

from chains.arrays import Floats, SparseMatrix
from chains.averages.sweeps import Sweep, matrix_sweep
from chains.interval import Interval, intersection, widened
from chains.running.superlu import SuperLUFactors

# A method is given up if so many of its rounds do not halve the span.
_QUICK_SWEEPS_TO_HALVE = 8
_SLOW_SWEEPS_TO_HALVE = 2_000
_GMRES_CYCLES_TO_HALVE = 25

_MOST_KRYLOV_VECTORS = 30
_LEAST_KRYLOV_VECTORS = 5
# Memory is set aside for so many vectors beside the Krylov basis.
_WORK_VECTORS = 10
_GMRES_TOLERANCE = 1e-8
_LEAST_ESCAPE_PROBABILITY = 1e-3

_MOST_STATES_TO_FACTOR_EARLY = 3_000
_MOST_STATES_TO_FACTOR = 20_000
_INTEREST_RATE = 1e-11

# A span below this share of the largest reward counts as 0.
_NEGLIGIBLE_SPAN = 1e-19


def narrow_average(
    sweep: Sweep,
    reward: Callable[[], Floats],
    spare_bytes: int,
    stored: Callable[[], SparseMatrix] | None = None,
    escape: Callable[[], Floats] | None = None,
) -> Iterator[Interval]:
    """Yield nested bounds on the gain until rounding, or a lack of progress, stops them from narrowing.

    The bounds meet only if every start has the same gain. Nothing is allocated before the first are asked for.

    Parameters
    ----------
    sweep : Sweep
    reward : callable
        Makes the vector of rewards.
    spare_bytes : int
        The memory that GMRES or a factorisation may take.
    stored : callable, optional
        Makes the sparse transition matrix, for a direct solve if sweeps prove slow.
    escape : callable, optional
        Estimates, for each state, the probability that a sweep does not return to it. This preconditions GMRES on
        chains that nearly cycle.
    """
    residual = _BellmanResidual(sweep, reward())
    size = len(residual.values)
    krylov_vectors = min(_MOST_KRYLOV_VECTORS, spare_bytes // (8 * size) - _WORK_VECTORS)

    yield from residual.while_halving(residual.iterate, _QUICK_SWEEPS_TO_HALVE)

    if stored and size <= _MOST_STATES_TO_FACTOR_EARLY:
        yield from residual.solve_directly(stored)

    if krylov_vectors >= _LEAST_KRYLOV_VECTORS and not residual.has_converged:
        sojourns = 1 / escape().clip(_LEAST_ESCAPE_PROBABILITY) if escape else np.ones(size)
        yield from residual.while_halving(
            lambda: residual.gmres_cycle(krylov_vectors, sojourns), _GMRES_CYCLES_TO_HALVE
        )

    yield from residual.while_halving(residual.iterate, _SLOW_SWEEPS_TO_HALVE)

    factors_fit = spare_bytes >= 2 * size**2
    if stored and _MOST_STATES_TO_FACTOR_EARLY < size <= _MOST_STATES_TO_FACTOR and factors_fit:
        yield from residual.solve_directly(stored)


def narrow_while_quick(sweep: Sweep, reward: Floats) -> Iterator[Interval]:
    """Yield nested bounds on the gain for as long as value iteration alone narrows them quickly."""
    residual = _BellmanResidual(sweep, reward)
    return residual.while_halving(residual.iterate, _QUICK_SWEEPS_TO_HALVE)


class _BellmanResidual:
    """The vector v, and the tightest bounds on the gain that it has given.

    Rounding is counted in two ways. While v has no negative entry, a sweep adds up non-negative terms and errs in
    proportion to its result. Counting those sweeps keeps even a tiny gain accurate. Once entries may be negative,
    terms can cancel, and the error of each update is added to an absolute bound.
    """

    def __init__(self, sweep: Sweep, reward: Floats) -> None:
        self._sweep = sweep
        self.values = sweep.average(reward)
        self.bounds = Interval(float(reward.min()), float(reward.max()))
        self.has_converged = False

        magnitude = max(-self.bounds.lower, self.bounds.upper)
        self._negligible_span = _NEGLIGIBLE_SPAN * magnitude
        self._may_be_negative = self.bounds.lower < 0
        self._absolute_error = sweep.rounding * magnitude if self._may_be_negative else 0.0
        self._non_negative_sweeps = 1

    def while_halving(self, update: Callable[[], None], rounds: int) -> Iterator[Interval]:
        """Repeat `update` and yield the bounds, for as long as their width halves every so many rounds."""
        while True:
            width_before = self.bounds.width
            for _ in range(rounds):
                if self.has_converged:
                    return
                update()
                yield self.bounds
            if not self.bounds.width < width_before / 2:
                return

    def iterate(self) -> None:
        """Do one sweep of value iteration, and read new bounds off the result."""
        least, greatest = self._sweep.advance(self.values)
        magnitude = max(-least, greatest)
        if self._may_be_negative:
            self._absolute_error += self._sweep.rounding * max(magnitude, self.bounds.upper, -self.bounds.lower)
        else:
            self._non_negative_sweeps += 1
        margin = self._absolute_error + self._non_negative_sweeps * self._sweep.rounding * magnitude
        self.bounds = intersection(self.bounds, widened(least, greatest, margin))
        span = greatest - least
        self.has_converged = span <= max(margin, self._negligible_span)

    def gmres_cycle(self, krylov_vectors: int, sojourns: Floats) -> None:
        """Do one cycle of GMRES on ``h - Pʷ @ h = v``, with the mean taken out of both sides.

        The unknown is ``h / sojourns``, where `sojourns` estimates how many sweeps the chain stays in each state.
        """
        weights = sojourns / sojourns.sum()

        def left_side(unknown: Floats) -> Floats:
            decrease = _expected_decrease(self._sweep, unknown * sojourns)
            return np.asarray(decrease - weights @ decrease)

        size = len(self.values)
        system = scipy.sparse.linalg.LinearOperator((size, size), left_side, dtype=np.float64)
        right_side = self.values - weights @ self.values
        solution, _ = scipy.sparse.linalg.gmres(
            system, right_side, rtol=_GMRES_TOLERANCE, restart=krylov_vectors, maxiter=1
        )
        self._correct(self._sweep, solution * sojourns)

    def solve_directly(self, stored: Callable[[], SparseMatrix]) -> Iterator[Interval]:
        """Correct v by relative values from an LU factorisation, and yield the bounds, while each solve halves them.

        The values are slightly discounted, so that they exist even where the chain is all but reducible.
        """
        if self.has_converged:
            return
        matrix = stored()
        identity = scipy.sparse.eye_array(matrix.shape[0], format="csc")
        factors = SuperLUFactors(
            lambda: scipy.sparse.linalg.splu(scipy.sparse.csc_array(identity * (1 + _INTEREST_RATE) - matrix))
        )
        one_step = matrix_sweep(matrix, 1)

        def solve_and_correct() -> None:
            relative_values = factors.solve(self.values - self.bounds.value)
            self._correct(one_step, relative_values - np.median(relative_values))

        yield from self.while_halving(solve_and_correct, 1)

    def _correct(self, sweep: Sweep, relative_values: Floats) -> None:
        """Add ``Pᵏ @ h - h`` to v, with k the window of `sweep`, and then iterate once.

        The correction is left out if its own rounding would be as wide as the bounds.
        """
        magnitude = float(np.abs(relative_values).max())
        if 2 * sweep.rounding * magnitude < self.bounds.width:
            self._absolute_error += sweep.rounding * (magnitude + float(np.abs(self.values).max()))
            self.values -= _expected_decrease(sweep, relative_values)
            self._absolute_error += self._sweep.rounding * float(np.abs(self.values).max())
            self._may_be_negative = True
        self.iterate()


def _expected_decrease(sweep: Sweep, relative_values: Floats) -> Floats:
    """``h - Pᵏ @ h`` as a new vector, with k the window of the sweep."""
    later = relative_values.copy()
    sweep.advance(later)
    return np.subtract(relative_values, later, out=later)
