"""The gain and the bias of a stored chain, from a direct solve of the Poisson equation.

The gain g(s) is the long-run average reward from state s. The bias h(s) is the total reward from s in excess of the
gain. They solve ``r - g + Q @ h = 0``, with Q = P - I for a transition matrix P. Any solution h is a vector of
relative values, and the bias is the one whose long-run mean is zero.

Q is given by its `moves`, the entries off the diagonal, so that ``(Q @ h)[s] = Σₜ moves[s, t]·(h[t] - h[s])``.
"""

from collections.abc import Iterator

import numpy as np

from chains.arrays import EPSILON, Floats, SparseMatrix
from chains.elimination.substochastic_system import SubstochasticSystem
from chains.interval import Interval, widened
from chains.matrices.structure import Structure, row_of_entries
from chains.stationary.balance import Settings
from chains.stationary.choice import solve_balance

_MOST_REFINEMENTS = 4
# The allowance for stationary probabilities that underflow, relative to the largest reward.
_UNDERFLOW = 1e-270


class PoissonEquation:
    """The Poisson equation of one chain with any number of recurrent classes, to be solved for any reward.

    Attributes
    ----------
    stationary : array
        On each recurrent class, its own stationary distribution. It is 0 on the transient states.
    relative_error : float
        The largest relative error that the solver reports for one of those distributions.
    """

    def __init__(self, moves: SparseMatrix, structure: Structure, memory_limit: int) -> None:
        self._moves = moves
        self._structure = structure
        size = moves.shape[0]
        settings = Settings(memory_limit)

        self.stationary = np.zeros(size)
        self.relative_error = 0.0
        for members in structure.recurrent:
            if len(members) == 1:
                self.stationary[members] = 1
                continue
            block = moves if len(members) == size else moves[members][:, members]
            solution = solve_balance(block, "auto", None, settings)
            self.stationary[members] = solution.probabilities
            self.relative_error = max(self.relative_error, solution.relative_error)

        # The relative value of one reference state in each class is fixed at 0. Any other is then a sum along the
        # paths to a reference state, and taking the likeliest state keeps those paths short.
        self._references = np.array([members[self.stationary[members].argmax()] for members in structure.recurrent])
        self._others = np.delete(np.arange(size), self._references)
        self._system = SubstochasticSystem(moves, self._others, memory_limit)

    def long_run_mean(self, values: Floats) -> Floats:
        """The long-run mean of `values` from each state."""
        labels = self._structure.labels
        means = np.bincount(labels, self.stationary * values)[labels]
        if len(self._references) == 1:
            return np.full(len(values), means[self._references[0]])
        transient = self._structure.transient
        if len(transient):
            # From a transient state, it is the expected mean of the first reference state that is reached.
            into_references = self._moves[self._others][:, self._references]
            expected = np.zeros(len(values))
            expected[self._others] = self._system.solve(into_references @ means[self._references])
            means[transient] = expected[transient]
        return np.asarray(means, dtype=np.float64)

    def solve(self, reward: Floats) -> tuple[Floats, Floats]:
        """The gain and the bias of each state."""
        gain = self.long_run_mean(reward)
        relative_values = np.zeros(len(reward))
        relative_values[self._others] = self._system.solve((reward - gain)[self._others])
        return gain, relative_values - self.long_run_mean(relative_values)


def narrow_by_relative_values(moves: SparseMatrix, reward: Floats, memory_limit: int) -> Iterator[Interval]:
    """Yield bounds on the gain of one recurrent class, however slowly it mixes. They need not be nested.

    The first come from the stationary distribution. The rest are the least and the greatest entry of the Bellman
    residual ``r + Q @ h``, which has the same gain as r. Each residual is the reward of the next solve, as in
    iterative refinement.
    """
    equation = PoissonEquation(moves, Structure(moves), memory_limit)
    if equation.relative_error < 1:
        gain = float(equation.stationary @ reward)
        underflow = _UNDERFLOW * np.abs(reward).max()
        yield widened(gain, gain, equation.relative_error * (equation.stationary @ np.abs(reward)) + underflow)

    size = len(reward)
    rows = row_of_entries(moves)
    relative_rounding = (np.diff(moves.indptr).max() + 4) * EPSILON
    rounding_error = 0.0
    residual = reward
    for _ in range(_MOST_REFINEMENTS):
        _, bias = equation.solve(residual)
        terms = moves.data * (bias[moves.indices] - bias[rows])
        rounding_error += relative_rounding * (np.abs(residual) + np.bincount(rows, np.abs(terms), size)).max()
        residual = residual + np.bincount(rows, terms, size)
        yield widened(residual.min(), residual.max(), rounding_error)
        if np.ptp(residual) <= rounding_error:
            return
