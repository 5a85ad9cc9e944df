"""Modified policy iteration for a sparse process under a discount (Puterman 1994, section 6.5).

Each policy is evaluated only as closely as it is worth: roughly while many actions still change, and closely once few
do. Values are kept relative to the start, which the bounds make up for.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.decisions.residual_bounds import ResidualBounds
from chains.decisions.sparse_process import SparseProcess
from chains.matrices.strips import AffineMap

# A policy is evaluated until the span of its residuals is at most this share of the span that its improvement left.
_MOST_SPAN_LEFT = 0.03
# The rows of a policy are copied again once more than this share of them has changed.
_MOST_ROWS_OVERLAID = 0.05
# A step that leaves more than this share of the span is slow, and a Krylov method is tried.
_SLOW = 0.8
_MOST_STEPS = 30
_KRYLOV_STEPS = 25


def discounted_iteration(process: SparseProcess, discount: float, tolerance: float) -> Iterator[ResidualBounds]:
    """Yield bounds after each improvement. They share their vectors with the iteration, so only the last is usable."""
    values = np.zeros(len(process))
    residuals = np.empty(len(process))
    step = _PolicyStep(process, discount)
    while True:
        choices = process.choose(values, discount, residuals, 0.0)
        bounds = ResidualBounds(process, values, residuals, discount)
        yield bounds
        share_changed = step.switch_to(choices)
        worthwhile_span = bounds.span * min(_MOST_SPAN_LEFT, 10 * share_changed**2 + 1e-6)
        span_for_tolerance = 0.1 * tolerance * (1 - discount) * min(map(abs, bounds.bounds))
        values = _evaluate(step, values + residuals, max(worthwhile_span, span_for_tolerance))
        values -= values[process.start]


class _PolicyStep:
    """``costs + discount * P @ values`` for the present policy.

    Copying a policy's rows takes as long as several steps. So where few have changed, they are laid over the old copy.
    """

    def __init__(self, process: SparseProcess, discount: float) -> None:
        self._process = process
        self._discount = discount
        self._pairs: Integers = np.full(len(process), -1)
        self._copied_pairs = self._pairs

    def switch_to(self, choices: Integers) -> float:
        """Take on a new policy, and return the share of the states whose action changed."""
        pairs = self._process.first_pair + choices
        share_changed = float(np.mean(self._pairs != pairs))
        self._pairs = pairs
        self._overlaid_states = np.flatnonzero(pairs != self._copied_pairs)
        if len(self._overlaid_states) > _MOST_ROWS_OVERLAID * len(pairs):
            self._copy = self._step_of(pairs)
            self._copied_pairs = pairs
            self._overlaid_states = self._overlaid_states[:0]
        self._overlay = self._step_of(pairs[self._overlaid_states])
        return share_changed

    def __call__(self, values: Floats) -> Floats:
        stepped = self._copy(values)
        if len(self._overlaid_states):
            stepped[self._overlaid_states] = self._overlay(values)
        return stepped

    def _step_of(self, pairs: Integers) -> AffineMap:
        return AffineMap(self._process.table.matrix, self._process.table.costs, self._discount, pairs)


def _evaluate(step: _PolicyStep, values: Floats, target_span: float) -> Floats:
    """Take plain steps while they shrink the span of the residuals quickly, and then try BiCGSTAB."""
    last_span = np.inf
    for _ in range(_MOST_STEPS):
        stepped = step(values)
        residuals = stepped - values
        span = float(np.ptp(residuals))
        if span <= target_span:
            break
        if span > _SLOW * last_span:
            solved = _solve_by_krylov(step, values, residuals, target_span / span)
            if solved is not None:
                return solved
            # One more plain step comes before the next try.
            last_span = np.inf
        else:
            last_span = span
        values = stepped
    return stepped


def _solve_by_krylov(step: _PolicyStep, values: Floats, residuals: Floats, relative_tolerance: float) -> Floats | None:
    """Values whose residuals have a smaller span, or None if BiCGSTAB finds none.

    It solves for the residuals less their mean, since adding a constant to the values changes no action's rank.
    """
    costs = step(np.zeros(len(values)))

    def centred_product(vector: Floats) -> Floats:
        product = vector - step(vector) + costs
        return np.asarray(product - product.mean() + vector.mean())

    # The product adds the costs and takes them off again, so the unknowns are scaled to their size.
    scale = np.abs(costs).max() or 1.0
    right_side = (residuals - residuals.mean()) * (scale / np.ptp(residuals))
    system = scipy.sparse.linalg.LinearOperator((len(values), len(values)), centred_product, dtype=np.float64)
    with np.errstate(all="ignore"):
        correction, _ = scipy.sparse.linalg.bicgstab(system, right_side, rtol=relative_tolerance, maxiter=_KRYLOV_STEPS)
        corrected = values + correction * (np.ptp(residuals) / scale)
        stepped = step(corrected)
        return stepped if np.ptp(stepped - corrected) < np.ptp(residuals) else None
