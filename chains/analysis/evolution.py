"""The distribution after a given time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats
from chains.distributions.pmf_tables import from_ratios
from chains.running.progress import Progress

_DENSE_UP_TO = 400
_MANY_STEPS = 5_000
_SETTLED = 1e-13


def after_steps(matrix: Any, start: Floats, steps: int, limit: Callable[[], Floats]) -> Floats:
    """``start @ matrix**steps``. `limit` gives the long-run distribution, which ends a long walk early."""
    if steps > _MANY_STEPS and _is_small(matrix):
        return _by_squaring(matrix.toarray(), start, steps)
    return _walk(matrix, start, steps, limit)[0]


def after_time(matrix: Any, start: Floats, mean_steps: float, limit: Callable[[], Floats]) -> Floats:
    """Uniformisation: the mean of ``start @ matrix**k`` over a Poisson number of steps k."""
    if mean_steps > _MANY_STEPS and _is_small(matrix):
        pieces = 2 ** math.ceil(math.log2(mean_steps))
        piece = _poisson_mixture(matrix, np.eye(len(start)), 0, mean_steps / pieces).T
        return _by_squaring(piece, start, pieces)
    skipped = max(0, int(mean_steps - 9 * math.sqrt(mean_steps)))
    start, is_settled = _walk(matrix, start, skipped, limit)
    return start if is_settled else _poisson_mixture(matrix, start, skipped, mean_steps)


def _is_small(matrix: Any) -> bool:
    return bool(scipy.sparse.issparse(matrix) and matrix.shape[0] <= _DENSE_UP_TO)


def _by_squaring(power: Floats, start: Floats, steps: int) -> Floats:
    while steps:
        if steps % 2:
            start = start @ power
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
        steps //= 2
    return start


def _walk(matrix: Any, current: Floats, steps: int, limit: Callable[[], Floats]) -> tuple[Floats, bool]:
    """Also says whether the walk settled. A step never moves two distributions apart, so then it stays put."""
    forward, target = matrix.T, None
    marker, marked_at, done = current, 0, 0
    with Progress("Stepping", "steps", steps) as progress:
        while done < steps:
            current = forward @ current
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
                if done >= _MANY_STEPS / 4:
                    target = limit() if target is None else target
                    if np.abs(current / current.sum() - target).sum() <= _SETTLED:
                        return target, True
    return current, False


def _poisson_mixture(matrix: Any, current: Floats, first: int, mean: float) -> Floats:
    greatest = mean - first + 10 * math.sqrt(mean) + 40
    weights = from_ratios("t", lambda k: mean / (first + k + 1), greatest, cut=True)
    forward, total = matrix.T, weights[0] * current
    with Progress("Stepping", "steps", len(weights) - 1) as progress:
        for weight in weights[1:]:
            current = forward @ current
            total += weight * current
            progress.advance()
    return np.asarray(total)
