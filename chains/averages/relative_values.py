"""The long-run average reward from every state, and what each state is worth on top of it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chains.analysis.substochastic_system import SubstochasticSystem
from chains.arrays import EPSILON, Floats
from chains.interval import Interval, widened
from chains.matrices.structure import Structure, row_of_entries
from chains.stationary.balance import Settings
from chains.stationary.choice import solve_balance

_REFINEMENTS = 4


class PoissonEquation:
    """``reward - gain + Q @ values = 0`` for the generator Q of some moves, in any number of classes."""

    def __init__(self, moves: Any, structure: Structure, available: int) -> None:
        self._moves, self._structure = moves, structure
        size, settings = moves.shape[0], Settings(available)
        self.limits, self.relative_error = np.zeros(size), 0.0
        for members in structure.recurrent:
            self.limits[members] = 1
            if len(members) > 1:
                block = moves if len(members) == size else moves[members][:, members]
                solution = solve_balance(block, "auto", None, settings)
                self.limits[members] = solution.probabilities
                self.relative_error = max(self.relative_error, solution.relative_error)
        # Measuring from the likeliest state of each class keeps the sums short.
        self._anchors = np.array([members[self.limits[members].argmax()] for members in structure.recurrent])
        self._others = np.delete(np.arange(size), self._anchors)
        self._system = SubstochasticSystem(moves, self._others, available)

    def limit_of(self, values: Floats) -> Floats:
        """From each state, the long-run mean of `values`."""
        structure = self._structure
        means = np.bincount(structure.labels, self.limits * values)[structure.labels]
        if len(self._anchors) == 1:
            return np.full(len(values), means[self._anchors[0]])
        if len(structure.transient):
            spread = np.zeros(len(values))
            spread[self._others] = self._system.solve(
                self._moves[self._others][:, self._anchors] @ means[self._anchors]
            )
            means[structure.transient] = spread[structure.transient]
        return np.asarray(means, dtype=np.float64)

    def solve(self, reward: Floats) -> tuple[Floats, Floats]:
        """The gains, and the relative values whose long-run mean is zero."""
        gains, values = self.limit_of(reward), np.zeros(len(reward))
        values[self._others] = self._system.solve((reward - gains)[self._others])
        return gains, values - self.limit_of(values)


def narrow_by_relative_values(moves: Any, reward: Floats, available: int) -> Iterator[Interval]:
    """Brackets on the average reward of one recurrent class, however slowly it mixes."""
    equation = PoissonEquation(moves, Structure(moves), available)
    if equation.relative_error < 1:
        mean = float(equation.limits @ reward)
        underflow = 1e-270 * np.abs(reward).max()
        yield widened(mean, mean, equation.relative_error * (equation.limits @ np.abs(reward)) + underflow)
    rows, drift = row_of_entries(moves), 0.0
    rounding = (np.diff(moves.indptr).max() + 4) * EPSILON
    for _ in range(_REFINEMENTS):
        values = equation.solve(reward)[1]
        changes = moves.data * (values[moves.indices] - values[rows])
        drift += rounding * (np.abs(reward) + np.bincount(rows, np.abs(changes), len(reward))).max()
        reward = reward + np.bincount(rows, changes, len(reward))
        yield widened(reward.min(), reward.max(), drift)
        if np.ptp(reward) <= drift:
            return
