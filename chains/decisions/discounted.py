"""Modified policy iteration for a stored process under a discount, with only as many steps as each policy is worth."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.decisions.residual_bounds import ResidualBounds
from chains.decisions.sparse_process import SparseProcess
from chains.matrices.strips import Affine

# A policy is evaluated until its residual is this share of what the improvement left.
_SHARE = 0.03
_FEW = 0.05
_SLOW = 0.8
_MOST_STEPS = 30
_KRYLOV_STEPS = 25


class _Following:
    """One step under a policy. Copying its rows takes several steps' time, so a few changes are laid over the old."""

    def __init__(self, process: SparseProcess, discount: float) -> None:
        self._rows = partial(Affine, process.table.matrix, process.table.costs, discount)
        self._first = process.first
        self._copied = self._last = np.full(len(process), -1)

    def switch_to(self, choices: Integers) -> float:
        """Returns the share of the states whose action changed."""
        share, self._last = float(np.mean(self._last != (pairs := self._first + choices))), pairs
        self._others = np.flatnonzero(pairs != self._copied)
        if len(self._others) > _FEW * len(pairs):
            self._step, self._copied, self._others = self._rows(pairs), pairs, self._others[:0]
        self._overlay = self._rows(pairs[self._others])
        return share

    def __call__(self, values: Floats) -> Floats:
        later = self._step(values)
        if len(self._others):
            later[self._others] = self._overlay(values)
        return later


def brackets(process: SparseProcess, discount: float, tolerance: float) -> Iterator[ResidualBounds]:
    """As those of `value_iteration`. Values are kept relative to the start, which a bracket makes up for."""
    values, rates = np.zeros(len(process)), np.empty(len(process))
    following = _Following(process, discount)
    while True:
        choices = process.choose(values, discount, rates, 0.0)
        yield (bracket := ResidualBounds(process, values, rates, discount))
        changed = following.switch_to(choices)
        enough = 0.1 * tolerance * (1 - discount) * min(map(abs, bracket.bounds))
        values = _evaluated(
            following, values + rates, max(bracket.spread * min(_SHARE, 10 * changed**2 + 1e-6), enough)
        )
        values -= values[process.start]


def _evaluated(step: _Following, values: Floats, spread: float) -> Floats:
    """Plain steps while they shrink the residual quickly, and then BiCGSTAB."""
    last = np.inf
    for _ in range(_MOST_STEPS):
        residual = (later := step(values)) - values
        if (own := float(np.ptp(residual))) <= spread:
            break
        if own > _SLOW * last and (solved := _solved(step, values, residual, spread / own)) is not None:
            return solved
        values, last = later, own if own <= _SLOW * last else np.inf
    return later


def _solved(step: _Following, values: Floats, residual: Floats, share: float) -> Floats | None:
    """For the residual less its mean, since a constant says nothing about which action is best."""
    costs = step(np.zeros(len(values)))

    def change(vector: Floats) -> Floats:
        result = vector - step(vector) + costs
        return np.asarray(result - result.mean() + vector.mean())

    scale = np.abs(costs).max() or 1.0
    target = (residual - residual.mean()) * (scale / np.ptp(residual))
    system = scipy.sparse.linalg.LinearOperator((len(values),) * 2, change, dtype=np.float64)
    with np.errstate(all="ignore"):
        correction = scipy.sparse.linalg.bicgstab(system, target, rtol=share, maxiter=_KRYLOV_STEPS)[0]
        later = step(solved := values + correction * (np.ptp(residual) / scale))
        return later if np.ptp(later - solved) < np.ptp(residual) else None
