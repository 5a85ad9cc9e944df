"""A vector after given times: a distribution carried forward, or values carried back."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from chains.analysis.stiff import leap
from chains.arrays import Floats
from chains.distributions.pmf_tables import poisson_table
from chains.running.memory import memory_limit
from chains.running.progress import Progress

_ALWAYS_SQUARED_UP_TO = 400
_SQUARED_UP_TO = 3_000
_MANY_STEPS = 5_000
_SETTLED = 1e-13


@dataclass(frozen=True)
class Evolution:
    """`steps` is a transition matrix. Going back, each step also adds `gain`.

    Going forward, `limit` may give the long-run distribution, which ends a long walk early.
    """

    steps: Any
    is_backward: bool = False
    gain: Floats | None = None
    limit: Callable[[], Floats] | None = None

    def after_steps(self, vector: Floats, counts: Sequence[int]) -> Iterator[Floats]:
        """Here and below, the times rise."""
        if self._is_worth_squaring(counts[-1], len(counts)):
            yield from self._by_squaring(self._dense(self._step), vector, counts)
            return
        done, is_settled = 0, False
        for count in counts:
            if not is_settled:
                vector, is_settled = self._walk(vector, count - done)
            done = count
            yield vector

    def after_ticks(self, vector: Floats, means: Sequence[float], moves: Any = None) -> Iterator[Floats]:
        """Uniformisation: the mean over a Poisson number of steps. `moves` are the steps' entries off the diagonal.

        With those, a long time is crossed in leaps that grow with the time behind them, as the fast modes die out.
        """
        if len(means) == 1 and len(vector) <= _ALWAYS_SQUARED_UP_TO and self._is_worth_squaring(means[0], 1):
            pieces = 2 ** math.ceil(math.log2(means[0]))
            piece = self._dense(lambda basis: self._mixture(basis, 0, means[0] / pieces))
            yield from self._by_squaring(piece, vector, [pieces])
            return
        now, reach, waiting = 0.0, math.inf, list(means)[::-1]
        while waiting:
            length, ends = min(3 * now, reach, waiting[0] - now), None
            if moves is not None and length >= _MANY_STEPS:
                within = [mean - now for mean in reversed(waiting) if mean - now <= length]
                ends = leap(moves, vector, self.gain, [*within, length], self.is_backward, memory_limit())
                reach = length / 4 if ends is None else 4 * length
                if ends is not None:
                    for _ in within:
                        waiting.pop()
                        yield next(ends)
                    vector, now = next(ends), now + length
                    if waiting and self._has_settled(vector):
                        break
                if ends is not None or reach >= _MANY_STEPS:
                    continue
            until = waiting[-1] if moves is None else min(waiting[-1], now + max(now, _MANY_STEPS))
            (vector, is_settled), now = self._uniformised(vector, max(until - now, 0)), until
            if is_settled:
                break
            if now == waiting[-1]:
                waiting.pop()
                yield vector
            reach = max(reach, now / 4)
        yield from [vector] * len(waiting)

    @cached_property
    def _matrix(self) -> Any:
        return self.steps if self.is_backward else self.steps.T

    @cached_property
    def _target(self) -> Floats | None:
        return self.limit() if self.limit else None

    def _step(self, vector: Floats) -> Floats:
        """With a gain, the last column of a whole basis stands for the constant."""
        later = np.asarray(self._matrix @ vector)
        if self.gain is not None:
            (later if later.ndim == 1 else later[:, -1])[...] += self.gain
        return later

    def _has_settled(self, vector: Floats) -> bool:
        """A step never moves two distributions apart, so one that has reached its limit stays there."""
        return self._target is not None and bool(np.abs(vector / vector.sum() - self._target).sum() <= _SETTLED)

    def _is_worth_squaring(self, steps: float, times: int) -> bool:
        size = self.steps.shape[0]
        if steps <= _MANY_STEPS or not scipy.sparse.issparse(self.steps) or size > _SQUARED_UP_TO:
            return False
        work = size**2 * (size + times) * math.log2(steps)
        fits = 32 * size * (size + times) <= memory_limit()
        return bool(fits and (size <= _ALWAYS_SQUARED_UP_TO or work < 10 * steps * (self.steps.nnz + 5_000)))

    def _dense(self, apply: Callable[[Floats], Floats]) -> Floats:
        size = self.steps.shape[0]
        return apply(np.eye(size, size + (self.gain is not None)))

    def _by_squaring(self, power: Floats, vector: Floats, counts: Sequence[int]) -> Iterator[Floats]:
        size, vectors = len(vector), np.repeat(vector[:, None], len(counts), axis=1)
        power, gain = power[:, :size], power[:, size:].sum(axis=1, keepdims=True)
        for bit in range(counts[-1].bit_length()):
            chosen = [place for place, count in enumerate(counts) if count >> bit & 1]
            vectors[:, chosen] = power @ vectors[:, chosen] + gain
            power, gain = power @ power, power @ gain + gain
            power /= power.sum(axis=int(self.is_backward), keepdims=True)
        return iter(vectors.T)

    def _walk(self, current: Floats, steps: int) -> tuple[Floats, bool]:
        """Also says whether the walk settled."""
        marker, marked_at, done = current, 0, 0
        with Progress("Stepping", "steps", steps) as progress:
            while done < steps:
                current = self._step(current)
                done += 1
                progress.advance()
                if steps <= _MANY_STEPS:
                    continue
                if np.array_equal(current, marker):
                    if done == marked_at + 1:
                        return current, True
                    steps = done + (steps - done) % (done - marked_at)
                if done >= 2 * marked_at:
                    marker, marked_at = current, done
                    if done >= _MANY_STEPS / 4 and self._has_settled(current):
                        return np.asarray(self._target), True
        return current, False

    def _uniformised(self, vector: Floats, mean: float) -> tuple[Floats, bool]:
        skipped = max(0, int(mean - 9 * math.sqrt(mean)))
        vector, is_settled = self._walk(vector, skipped)
        return (vector if is_settled else self._mixture(vector, skipped, mean)), is_settled

    def _mixture(self, current: Floats, first: int, mean: float) -> Floats:
        weights = poisson_table("t", mean, first)
        total = weights[0] * current
        with Progress("Stepping", "steps", len(weights) - 1) as progress:
            for weight in weights[1:]:
                current = self._step(current)
                total += weight * current
                progress.advance()
        return np.asarray(total)
