"""The loop that the iterative solvers share."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from chains.arrays import Floats
from chains.errors import ConvergenceError
from chains.running.progress import Progress
from chains.stationary.balance import Balance, Settings, Solution


class Iterate(NamedTuple):
    """An approximate flow, how far it is out of balance, and the number of iterations so far."""

    flow: Floats
    imbalance: float
    iterations: int


Iterates = Iterator[Iterate]


def converge(
    method: str, iterates: Iterates, balance: Balance, settings: Settings, patience: float = math.inf
) -> Solution:
    """Return the first iterate that is within the tolerance.

    Raise a ConvergenceError at `max_iterations`, or once `patience` iterations have not halved the imbalance.
    """
    milestone = math.inf
    last_halved_at = 0
    done = 0
    with Progress(f"Solving by {method}", "iterations") as progress:
        for flow, imbalance, iterations in iterates:
            if imbalance <= settings.tolerance:
                return Solution(balance.probabilities_of(flow), method, iterations)
            progress.advance(iterations - done)
            done = iterations
            if imbalance < milestone / 2:
                milestone = imbalance
                last_halved_at = done
            if done >= settings.max_iterations or done - last_halved_at > patience:
                break
    raise ConvergenceError(
        f"{method} left a residual of {imbalance:.2g} after {done:,} iterations, above "
        f"tolerance={settings.tolerance:g}",
        residual=imbalance,
    )
