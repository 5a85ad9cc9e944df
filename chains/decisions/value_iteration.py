"""Relative value iteration, and modified policy iteration, which adds evaluation steps under the greedy policy.

Each step adds a share of the Bellman residuals to the values, and keeps the value of the start where it is (Puterman
1994, sections 8.5 and 8.7). It needs only the Bellman operator, so no transition is stored.
"""

from collections.abc import Iterator

import numpy as np

from chains.arrays import Floats
from chains.decisions.bellman import Bellman, discounted_time
from chains.decisions.residual_bounds import ResidualBounds
from chains.running.blocks import in_blocks

# The aperiodicity transformation: staying put for the rest of each step leaves the solution alone.
_DAMPING = 0.85


def value_iteration(
    process: Bellman, discount: float, evaluation_steps: int, first: Floats | None = None
) -> Iterator[ResidualBounds]:
    """Yield bounds after each improvement. They share their vectors with the iteration, so only the last is usable.

    It works in the vector `first`, if there is one.
    """
    values = first
    if values is None:
        values = np.zeros(len(process)) if process.first_values is None else process.first_values.copy()
    residuals = np.empty(len(process))
    while True:
        if evaluation_steps:
            write_policy_residuals = process.follower(process.choose(values, discount, residuals, 0.0), discount)
        else:
            process.best_rates(values, discount, residuals)
        yield ResidualBounds(process, values, residuals, discount)
        advance(process, discount, values, residuals)
        for _ in range(evaluation_steps):
            write_policy_residuals(values, residuals)
            advance(process, discount, values, residuals)


def advance(process: Bellman, discount: float, values: Floats, residuals: Floats, damping: float = _DAMPING) -> None:
    """Take one step, in place."""
    step_size = damping * float(discounted_time(np.float64(process.least_duration), discount))
    at_start = residuals[process.start]

    def update(block: slice) -> None:
        values[block] += (residuals[block] - at_start) * step_size

    in_blocks(update, len(values))
