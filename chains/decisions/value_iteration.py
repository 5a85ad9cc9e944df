"""Relative value iteration, and modified policy iteration, which adds steps under the current policy."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from chains.arrays import Floats
from chains.decisions.bellman import Bellman, discounted_time
from chains.decisions.residual_bounds import ResidualBounds
from chains.running.blocks import in_blocks

# Staying put for part of each step leaves the solution alone, and makes every policy aperiodic.
_STEP = 0.85


def brackets(process: Bellman, discount: float, policy_steps: int) -> Iterator[ResidualBounds]:
    """One for each improvement. A bracket shares its vectors with the iteration, so only the last is usable."""
    values = np.zeros(len(process)) if process.first_values is None else process.first_values.copy()
    rates = np.empty(len(process))
    step = _STEP * float(discounted_time(np.float64(process.least_duration), discount))

    def advance(rates: Floats) -> None:
        anchor = rates[process.start]

        def move(block: slice) -> None:
            values[block] += (rates[block] - anchor) * step

        in_blocks(move, len(values))

    for _ in count():
        if policy_steps:
            follow = process.follower(process.choose(values, discount, rates, 0.0), discount)
        else:
            process.best_rates(values, discount, rates)
        yield ResidualBounds(process, values, rates, discount)
        advance(rates)
        for _ in range(policy_steps):
            follow(values, rates)
            advance(rates)
