"""Ever narrower brackets on a long-run average reward.

Adding ``P @ h - h`` to a reward vector leaves its long-run average alone, for any h, and an average lies between
the least and the greatest entry. Powers of P, Krylov corrections and direct solves are all ways to find an
equivalent vector that is nearly constant, so none of them has to be trusted: only the rounding is accounted for.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats
from chains.averages.sweeps import Sweep, matrix_sweep
from chains.interval import Interval, intersection, widened
from chains.running.superlu import SuperFactors

_PATIENCE = 8
_KRYLOV_VECTORS = 30
_MOST_ROUNDS = 2_000
_CYCLES_TO_HALVE = 25
_LEAST_ESCAPE = 1e-3
_QUICK_TO_FACTOR = 3_000
_FACTOR_AS_LAST_RESORT = 20_000


def narrow_average(
    sweep: Sweep,
    reward: Callable[[], Floats],
    spare_bytes: int,
    stored: Callable[[], Any] | None = None,
    escape: Callable[[], Floats] | None = None,
) -> Iterator[Interval]:
    """Yield nested brackets until rounding, or a lack of progress, stops them from narrowing.

    The brackets close only if every start has the same average. Nothing is allocated before the first is
    asked for. `stored` makes the sparse matrix, for a direct solve if sweeps prove slow. `escape` estimates the
    chance that a sweep does not return to the same state, which speeds up chains that nearly cycle.
    """
    equivalent = _EquivalentReward(sweep, reward())
    size = len(equivalent.values)
    room = min(_KRYLOV_VECTORS, spare_bytes // (8 * size) - 10)

    yield from equivalent.while_halving(equivalent.advance, _PATIENCE)
    if stored and size <= _QUICK_TO_FACTOR:
        yield from equivalent.solve_directly(stored)
    if room >= 5 and not equivalent.is_finished:
        stay = 1 / escape().clip(_LEAST_ESCAPE) if escape else np.ones(size)
        yield from equivalent.while_halving(lambda: equivalent.accelerate(room, stay), _CYCLES_TO_HALVE)
    yield from equivalent.while_halving(equivalent.advance, _MOST_ROUNDS)
    if stored and _QUICK_TO_FACTOR < size <= _FACTOR_AS_LAST_RESORT and spare_bytes >= 2 * size**2:
        yield from equivalent.solve_directly(stored)


def narrow_while_quick(sweep: Sweep, reward: Floats) -> Iterator[Interval]:
    """Yield nested brackets for as long as plain sweeps narrow them quickly."""
    equivalent = _EquivalentReward(sweep, reward)
    return equivalent.while_halving(equivalent.advance, _PATIENCE)


class _EquivalentReward:
    """A vector with the same long-run average as the reward, up to `drift`."""

    def __init__(self, sweep: Sweep, reward: Floats) -> None:
        self.sweep = sweep
        self.values = sweep.average(reward)
        least, greatest = float(reward.min()), float(reward.max())
        self.is_signed = least < 0
        self.negligible = 1e-19 * max(-least, greatest)
        self.drift = sweep.rounding * max(-least, greatest) if self.is_signed else 0.0
        self.sweeps = 1
        self.bracket = Interval(least, greatest)
        self.is_finished = False

    def while_halving(self, improve: Callable[[], None], rounds: int) -> Iterator[Interval]:
        """Repeat `improve` for as long as it halves the bracket every so many rounds."""
        before = self.bracket.width
        for done in count(1):
            if self.is_finished:
                return
            improve()
            yield self.bracket
            if done % rounds == 0:
                if not self.bracket.width < before / 2:
                    return
                before = self.bracket.width

    def advance(self) -> None:
        least, greatest = self.sweep.advance(self.values)
        size = max(-least, greatest)
        # Sums of non-negative terms err in proportion to the result, which keeps tiny averages accurate.
        if self.is_signed:
            self.drift += self.sweep.rounding * max(size, self.bracket.upper, -self.bracket.lower)
        else:
            self.sweeps += 1
        margin = self.drift + self.sweeps * self.sweep.rounding * size
        self.bracket = intersection(self.bracket, widened(least, greatest, margin))
        self.is_finished = greatest - least <= max(margin, self.negligible)

    def accelerate(self, vectors: int, stay: Floats) -> None:
        """One cycle of GMRES on the part of the vector that is not constant, scaled by the time spent in a state."""
        weights = stay / stay.sum()

        def centred_change(rates: Floats) -> Floats:
            change = _change(self.sweep, rates * stay)
            return np.asarray(change - weights @ change)

        size = len(self.values)
        system = scipy.sparse.linalg.LinearOperator((size, size), centred_change, dtype=np.float64)
        target = self.values - weights @ self.values
        rates, _ = scipy.sparse.linalg.gmres(system, target, rtol=1e-8, restart=vectors, maxiter=1)
        self._correct(self.sweep, rates * stay)

    def solve_directly(self, stored: Callable[[], Any]) -> Iterator[Interval]:
        """Correct by slightly discounted values, which exist even where the chain all but falls apart."""
        if self.is_finished:
            return
        matrix = stored()
        identity = scipy.sparse.eye_array(matrix.shape[0], format="csc")
        factors = SuperFactors(
            lambda: scipy.sparse.linalg.splu(scipy.sparse.csc_array(identity * (1 + 1e-11) - matrix))
        )
        step = matrix_sweep(matrix, 1)

        def correct() -> None:
            potential = factors.solve(self.values - self.bracket.value)
            self._correct(step, potential - np.median(potential))

        yield from self.while_halving(correct, 1)

    def _correct(self, sweep: Sweep, potential: Floats) -> None:
        size = float(np.abs(potential).max())
        if 2 * sweep.rounding * size < self.bracket.width:
            self.drift += sweep.rounding * (size + float(np.abs(self.values).max()))
            self.values -= _change(sweep, potential)
            self.drift += self.sweep.rounding * float(np.abs(self.values).max())
            self.is_signed = True
        self.advance()


def _change(sweep: Sweep, potential: Floats) -> Floats:
    later = potential.copy()
    sweep.advance(later)
    return np.subtract(potential, later, out=later)
