"""The cost of a given policy over a finite horizon, by carrying the distribution of the state forward.

Period t has only the states that can be reached by then, so an infinite state space needs no truncation. With their
discounted probabilities w, costs c and transition matrix P, the period adds ``w @ c`` to the total, and the next period
has the weights ``discount * w @ P``.
"""

from typing import NamedTuple, Protocol

import numpy as np

from chains.arrays import EPSILON, Floats, SparseMatrix
from chains.decisions.problem import Problem, period_count
from chains.interval import Interval, widened
from chains.running.progress import Progress
from chains.states.labels import States


class PeriodTransitions(NamedTuple):
    """`matrix` has a row for each state of one period, and a column for each state of the next.

    `roundings` is the most floating-point operations that went into any one of its entries or of the `costs`.
    """

    matrix: SparseMatrix
    costs: Floats
    roundings: int


class ReachedStates(Protocol):
    """The states that a policy can be in during the present period. At first that is the start alone."""

    def states(self) -> States: ...

    def advance(self, period: int) -> PeriodTransitions:
        """Give the transitions of the present period, and move on to the next."""


def total_over_horizon(reached: ReachedStates, problem: Problem, cost_error: float = 0.0) -> Interval:
    """Bounds on the expected cost, terminal value included. `cost_error` is a further allowance for rounding."""
    weights: Floats = np.ones(1)
    total = 0.0
    # The rounding error is at most proportional to the sum of the terms' sizes, and to the number of roundings.
    magnitude = 0.0
    roundings = 1
    with Progress("Evaluating", "periods", period_count(problem)) as progress:
        for period in range(period_count(problem)):
            transitions = reached.advance(period)
            total += float(weights @ transitions.costs)
            magnitude += float(weights @ np.abs(transitions.costs))
            roundings += len(weights) + transitions.roundings
            weights = problem.discount * np.asarray(weights @ transitions.matrix)
            progress.advance()
    if problem.terminal_value is not None:
        terminal = reached.states().complete_values("terminal_value", problem.terminal_value)
        total += float(weights @ terminal)
        magnitude += float(weights @ np.abs(terminal))
    return widened(total, total, 2 * (roundings + len(weights)) * EPSILON * magnitude + cost_error)
