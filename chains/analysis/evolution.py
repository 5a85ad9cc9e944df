"""A vector after given times: a distribution carried forward, or values carried backward.

With P the transition matrix and r a reward for each step, one step is::

    forward:   x ← x P
    backward:  v ← P v + r

Continuous time is handled by uniformisation: the vector at a time is the mean of those after a Poisson number of steps.
There are three shortcuts for long times. A small matrix is squared repeatedly. A walk ends early once it repeats itself
or reaches its limit. A stiff chain is crossed in the leaps of `chains.analysis.stiff`.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from chains.analysis.stiff import leap
from chains.arrays import Floats, SparseMatrix
from chains.distributions.pmf_tables import poisson_table
from chains.matrices.forms import Matrix, is_sparse
from chains.running.memory import memory_limit
from chains.running.progress import Progress

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# Up to this many steps, no shortcut is tried.
_MANY_STEPS = 5_000
# These two are numbers of states.
_ALWAYS_SQUARED_UP_TO = 400
_SQUARED_UP_TO = 3_000
# This many operations of a dense product take as long as one entry of a sparse product.
_DENSE_SPEEDUP = 10
# The fixed cost of a step is that of this many entries.
_STEP_OVERHEAD = 5_000
# A distribution has settled once the sum of its differences from the limit is this small.
_SETTLED = 1e-13
# A Poisson count is taken never to fall this many standard deviations below its mean.
_LOWER_DEVIATIONS = 9
# Each leap is at most this many times as long as the last, and one that fails is shortened by the same factor.
_LEAP_GROWTH = 4


@dataclass(frozen=True)
class Evolution:
    """The steps of a transition matrix, in one direction. The times that its methods take must be in increasing order.

    Going backward, each step also adds `reward`. Going forward, `limit` may compute the limiting distribution, which
    ends a long walk early.
    """

    transitions: Matrix
    is_backward: bool = False
    reward: Floats | None = None
    limit: Callable[[], Floats] | None = None

    def after_steps(self, vector: Floats, counts: Sequence[int]) -> Iterator[Floats]:
        """Yield the vector after each of these numbers of steps."""
        if self._is_worth_squaring(counts[-1], len(counts)):
            yield from self._by_squaring(self._dense_map(self._step), vector, counts)
            return
        done = 0
        is_settled = False
        for count in counts:
            if not is_settled:
                vector, is_settled = self._walk(vector, count - done)
            done = count
            yield vector

    def after_poisson_steps(
        self, vector: Floats, means: Sequence[float], moves: SparseMatrix | None = None
    ) -> Iterator[Floats]:
        """Yield the mean of the vector after a Poisson number of steps, for each of these means.

        `moves` are the entries of the transition matrix off its diagonal. Without them there are no leaps.
        """
        if len(means) == 1 and len(vector) <= _ALWAYS_SQUARED_UP_TO and self._is_worth_squaring(means[0], 1):
            pieces = 2 ** math.ceil(math.log2(means[0]))
            one_piece = self._dense_map(lambda basis: self._poisson_mixture(basis, 0, means[0] / pieces))
            return self._by_squaring(one_piece, vector, [pieces])
        return self._by_steps_and_leaps(vector, means, moves)

    def _by_steps_and_leaps(
        self, vector: Floats, times: Sequence[float], moves: SparseMatrix | None
    ) -> Iterator[Floats]:
        """Cross a long time in leaps that grow with the time behind them, as the fast modes die out.

        Time is counted in mean numbers of steps. Where a leap would be short, or fails, uniformisation takes over.
        """
        pending = deque(times)
        now = 0.0
        longest_leap = math.inf
        while pending:
            length = min((_LEAP_GROWTH - 1) * now, longest_leap, pending[-1] - now)
            if moves is not None and length >= _MANY_STEPS:
                passed = [time - now for time in pending if time - now <= length]
                vectors = leap(moves, vector, self.reward, [*passed, length], self.is_backward, memory_limit())
                if vectors is not None:
                    for _ in passed:
                        pending.popleft()
                        yield next(vectors)
                    vector = next(vectors)
                    now += length
                    longest_leap = _LEAP_GROWTH * length
                    if pending and self._has_settled(vector):
                        break
                    continue
                longest_leap = length / _LEAP_GROWTH
                if longest_leap >= _MANY_STEPS:
                    continue

            until = pending[0]
            if moves is not None:
                # Stop on the way, to try a leap again.
                until = min(until, now + max(now, _MANY_STEPS))
            vector, is_settled = self._uniformised(vector, max(until - now, 0))
            if is_settled:
                break
            now = until
            if now == pending[0]:
                pending.popleft()
                yield vector
            longest_leap = max(longest_leap, now / _LEAP_GROWTH)
        # The vector has settled, if any times remain.
        for _ in pending:
            yield vector

    @cached_property
    def _matrix(self) -> Matrix | csc_array[np.float64]:
        return self.transitions if self.is_backward else self.transitions.T

    @cached_property
    def _limit(self) -> Floats | None:
        return self.limit() if self.limit else None

    def _step(self, vector: Floats) -> Floats:
        """Take one step from a vector, or from each column of the basis of `_dense_map`."""
        later = np.asarray(self._matrix @ vector)
        if self.reward is None:
            return later
        if later.ndim == 1:
            later += self.reward
        else:
            later[:, -1] += self.reward
        return later

    def _has_settled(self, vector: Floats) -> bool:
        """Whether a distribution has reached its limit. It then stays there, since a step never moves two apart."""
        return self._limit is not None and bool(np.abs(vector / vector.sum() - self._limit).sum() <= _SETTLED)

    def _is_worth_squaring(self, steps: float, time_count: int) -> bool:
        size = self.transitions.shape[0]
        if steps <= _MANY_STEPS or not is_sparse(self.transitions) or size > _SQUARED_UP_TO:
            return False
        # Squaring holds about four such arrays of floats at once.
        if 4 * 8 * size * (size + time_count) > memory_limit():
            return False
        squaring_work = size**2 * (size + time_count) * math.log2(steps)
        stepping_work = _DENSE_SPEEDUP * steps * (self.transitions.nnz + _STEP_OVERHEAD)
        return bool(size <= _ALWAYS_SQUARED_UP_TO or squaring_work < stepping_work)

    def _dense_map(self, apply: Callable[[Floats], Floats]) -> Floats:
        """Return the matrix of the map `apply`. With a reward the map is affine, and a last column has its constant."""
        size = self.transitions.shape[0]
        columns = size if self.reward is None else size + 1
        return apply(np.eye(size, columns))

    def _by_squaring(self, dense_map: Floats, vector: Floats, counts: Sequence[int]) -> Iterator[Floats]:
        """Apply a result of `_dense_map` to the vector each of these numbers of times, one binary digit at a time."""
        size = len(vector)
        vectors = np.repeat(vector[:, None], len(counts), axis=1)
        power = dense_map[:, :size]
        # Without a reward there is no further column, and this sum is 0.
        constant = dense_map[:, size:].sum(axis=1, keepdims=True)
        stochastic_axis = 1 if self.is_backward else 0
        for bit in range(counts[-1].bit_length()):
            chosen = [column for column, count in enumerate(counts) if (count >> bit) & 1]
            vectors[:, chosen] = power @ vectors[:, chosen] + constant
            constant = power @ constant + constant
            power = power @ power
            # Each squaring would otherwise double the rounding error of the sums.
            power /= power.sum(axis=stochastic_axis, keepdims=True)
        return iter(vectors.T)

    def _walk(self, vector: Floats, steps: int) -> tuple[Floats, bool]:
        """Return the vector after these steps, and whether it has settled so that no further step would change it.

        A long walk looks for an exact cycle by Brent's method, against a checkpoint that is renewed each time the
        number of steps has doubled. Whole cycles are then skipped.
        """
        checkpoint = vector
        checkpoint_step = 0
        done = 0
        with Progress("Stepping", "steps", steps) as progress:
            while done < steps:
                vector = self._step(vector)
                done += 1
                progress.advance()
                if steps <= _MANY_STEPS:
                    continue
                if np.array_equal(vector, checkpoint):
                    cycle_length = done - checkpoint_step
                    if cycle_length == 1:
                        return vector, True
                    steps = done + (steps - done) % cycle_length
                if done >= 2 * checkpoint_step:
                    checkpoint = vector
                    checkpoint_step = done
                    if done >= _MANY_STEPS / 4 and self._has_settled(vector):
                        return np.asarray(self._limit), True
        return vector, False

    def _uniformised(self, vector: Floats, mean: float) -> tuple[Floats, bool]:
        """Return the mean of the vector after a Poisson number of steps, and whether it has settled."""
        certain_steps = max(0, int(mean - _LOWER_DEVIATIONS * math.sqrt(mean)))
        vector, is_settled = self._walk(vector, certain_steps)
        if is_settled:
            return vector, True
        return self._poisson_mixture(vector, certain_steps, mean), False

    def _poisson_mixture(self, vector: Floats, first: int, mean: float) -> Floats:
        """Weigh the vector, which has taken `first` steps, and those that follow it by their Poisson probabilities."""
        weights = poisson_table("t", mean, first)
        total = weights[0] * vector
        with Progress("Stepping", "steps", len(weights) - 1) as progress:
            for weight in weights[1:]:
                vector = self._step(vector)
                total += weight * vector
                progress.advance()
        return np.asarray(total)
