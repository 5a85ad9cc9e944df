"""The loop that the iterative solvers share."""

import math
from collections.abc import Iterator

from chains.arrays import Floats
from chains.errors import ConvergenceError
from chains.running.progress import Progress
from chains.stationary.balance import Balance, Settings, Solution

# A flow, its imbalance, and the iterations so far.
Iterates = Iterator[tuple[Floats, float, int]]


def converge(
    method: str, iterates: Iterates, balance: Balance, settings: Settings, patience: float = math.inf
) -> Solution:
    """Give up at `max_iterations`, or once `patience` iterations have not halved the imbalance."""
    record, record_at, done = math.inf, 0, 0
    with Progress(f"Solving by {method}", "iterations") as progress:
        for flow, imbalance, iterations in iterates:
            if imbalance <= settings.tolerance:
                return Solution(balance.probabilities_of(flow), method, iterations)
            progress.advance(iterations - done)
            done = iterations
            if imbalance < record / 2:
                record, record_at = imbalance, done
            if done >= settings.max_iterations or done - record_at > patience:
                break
    raise ConvergenceError(
        f"{method} left a residual of {imbalance:.2g} after {done:,} iterations, above "
        f"tolerance={settings.tolerance:g}",
        residual=imbalance,
    )
