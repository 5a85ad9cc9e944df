"""The problem that every question about a goal comes down to, and the form of its answer.

It is a stochastic shortest path problem (Bertsekas and Tsitsiklis 1991). The values of some states are *settled*. Those
of the others, the *open* states, are the least solution of

    v[s] = min over the allowed pairs p of s:  cost[p] + sum(P[p, j] * v[j] for all j).

A step that stays in its state only repeats the choice, so the equation is solved in the form

    v[s] = min over p:  (cost[p] + sum(P[p, j] * v[j] for j != s)) / sum(P[p, j] for j != s),

which has no subtraction, and holds for rates as it does for probabilities. A pair that never leaves its state and costs
nothing *stops* the process, and is worth 0. A policy is *proper* if it stops or reaches a settled state for certain.

Two tests prove bounds, however the numbers were found. A vector that every pair's right side exceeds is a lower bound.
A vector that exceeds the right side of some pair in each state is an upper bound, also on the cost of those pairs.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.goals.graph import PairGraph
from chains.goals.rows import NO_PAIR

LOWER, UPPER = 0, 1
# Rounding errors are relative to the size of the terms, but in numbers below this they may not be.
SMALLEST_SCALE = 1e-290


class GoalProblem(NamedTuple):
    """There must be a proper policy, and no cycle of allowed pairs that cost nothing, other than a stop.

    `settled_values` has an entry for every state, of which those of the open states are not read. No allowed pair may
    lead to an infinite one. `cost_error` bounds the error of each cost that is not 0.
    """

    graph: PairGraph
    costs: Floats
    is_allowed: Flags
    is_open: Flags
    settled_values: Floats
    cost_error: float = 0.0


class Totals:
    """The answer, which solvers fill in.

    Attributes
    ----------
    bounds : ndarray
        A row for each state, with its `LOWER` and its `UPPER` bound.
    pairs : ndarray
        The pair that the policy takes in each open state.
    exact_values : list
        The states that were solved by elimination, each group with its values. These are more accurate than the
        midpoints of their bounds.
    is_proven : bool
        If False, the lower bounds hold for the policy, but perhaps not for all others.
    iterations : int
        The most sweeps or policies that any component needed.
    """

    def __init__(self, settled_values: Floats) -> None:
        self.bounds: Floats = np.empty((len(settled_values), 2))
        self.bounds[:, LOWER] = self.bounds[:, UPPER] = settled_values
        self.pairs: Integers = np.full(len(settled_values), NO_PAIR)
        self.exact_values: list[tuple[Integers, Floats]] = []
        self.is_proven = True
        self.iterations = 1

    @property
    def values(self) -> Floats:
        values = (self.bounds[:, LOWER] + self.bounds[:, UPPER]) / 2
        for states, exact in self.exact_values:
            values[states] = exact
        return values


def relative_rounding(row_length: int) -> float:
    """A bound on the rounding error of a pair's right side, as a share of the sum of the sizes of its terms."""
    return (row_length + 8) * EPSILON
