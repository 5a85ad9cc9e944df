"""The cost of a given policy over a finite horizon, by carrying the distribution of the state forward.

Period t has only the states that can be reached by then, so an infinite state space needs no truncation. With their
discounted probabilities w, costs c and transition matrix P, the period adds ``w @ c`` to the total, and the next period
has the weights ``discount * w @ P``.
"""

from typing import NamedTuple, Protocol

import numpy as np

from chains.arrays import EPSILON, Floats
from chains.decisions.problem import Problem, period_count
from chains.interval import Interval, widened
from chains.running.progress import Progress
from chains.states.labels import States


class PeriodResult(NamedTuple):
    """The `costs` c of a period's states, and ``w @ P`` as the `next_weights`, before the discount.

    `roundings` is the most floating-point operations that went into any one entry of c or P.
    """

    costs: Floats
    next_weights: Floats
    roundings: int


class ReachedStates(Protocol):
    """The states that a policy can be in during the present period. At first that is the start alone."""

    def states(self) -> States: ...

    def advance(self, period: int, weights: Floats) -> PeriodResult:
        """Carry these weights of the present states through the period, and move on to the states of the next."""


def total_over_horizon(reached: ReachedStates, problem: Problem, cost_error: float = 0.0) -> Interval:
    """Bounds on the expected cost, terminal value included. `cost_error` is a further allowance for rounding."""
    weights: Floats = np.ones(1)
    total = 0.0
    # The rounding error is at most proportional to the sum of the terms' sizes, and to the number of roundings.
    magnitude = 0.0
    roundings = 1
    with Progress("Evaluating", "periods", period_count(problem)) as progress:
        for period in range(period_count(problem)):
            result = reached.advance(period, weights)
            total += float(weights @ result.costs)
            magnitude += float(weights @ np.abs(result.costs))
            roundings += len(weights) + result.roundings
            weights = problem.discount * result.next_weights
            progress.advance()
    if problem.terminal_value is not None:
        terminal = reached.states().complete_values("terminal_value", problem.terminal_value)
        total += float(weights @ terminal)
        magnitude += float(weights @ np.abs(terminal))
    return widened(total, total, 2 * (roundings + len(weights)) * EPSILON * magnitude + cost_error)
