"""Where a decision process starts: in one state, or in one of several at random."""

import math

import numpy as np

from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman


def starts_of(process: Bellman) -> tuple[Integers, Floats]:
    """The indices of the states in which the process may start, and the probability of each."""
    if process.start_probabilities is None:
        return np.array([process.start]), np.ones(1)
    indices = np.flatnonzero(process.start_probabilities)
    return indices, process.start_probabilities[indices]


def value_at_start(process: Bellman, values: Floats) -> float:
    """The mean of the values over the starts. It is summed exactly, so that it needs no allowance of its own."""
    indices, probabilities = starts_of(process)
    return math.fsum(probabilities * values[indices])
