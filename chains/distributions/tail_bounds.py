"""How far a random walk strays against its drift."""

import math

import numpy as np

from chains.arrays import Floats

# The mass that may be cut off.
CUT = 1e-15
LOG_CUT = math.log(CUT)


def farthest_climb(probabilities: Floats, least: int = 0, survival: float = 1.0, mass: float = CUT) -> float:
    """A height that a random walk passes with a probability under `mass`, by Lundberg's inequality.

    Its steps take the values `least`, `least` + 1, ... with these probabilities, and it goes on after each with
    probability `survival`. Infinite if nothing holds the walk back.
    """
    steps = np.flatnonzero(probabilities) + least
    logs = np.log(probabilities[steps - least])
    if steps[-1] <= 0 or survival == 0:
        return 0.0
    if survival == 1 and steps @ np.exp(logs) >= -1e-9:
        return math.inf

    def grows(rate: float) -> bool:
        exponents = logs + rate * steps
        top = exponents.max()
        return bool(math.log(survival) + top + math.log(np.exp(exponents - top).sum()) > 0)

    high = 1 / float(steps[-1])
    while not grows(high):
        high *= 2
    while grows(high / 2) and high > 1e-18:
        high /= 2
    low = high / 2
    for _ in range(4):
        middle = (low + high) / 2
        low, high = (low, middle) if grows(middle) else (middle, high)
    return -math.log(mass) / low
