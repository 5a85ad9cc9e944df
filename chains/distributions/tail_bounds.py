"""How far a random walk strays against its drift."""

import math
from collections.abc import Callable

import numpy as np

from chains.arrays import Floats

# The probability that a truncation may leave out.
TRUNCATED_TAIL = 1e-15
LOG_TRUNCATED_TAIL = math.log(TRUNCATED_TAIL)
# A mean step must be below minus this to count as a downward drift.
_LEAST_DRIFT = 1e-9
_LEAST_RATE = 1e-18
_BISECTIONS = 4


def lundberg_height(
    probabilities: Floats, least: int = 0, survival: float = 1.0, mass: float = TRUNCATED_TAIL
) -> float:
    """Return a height that a random walk passes with a probability under `mass`, or infinity if nothing holds it back.

    Its steps X take the values `least`, `least` + 1, ... with these probabilities, and it goes on after each with
    probability `survival`. By Lundberg's inequality, it passes the height h with a probability of at most
    ``exp(-θ h)``, for any rate θ > 0 with ``survival · E exp(θ X) ≤ 1``.
    """
    steps = np.flatnonzero(probabilities) + least
    log_probabilities = np.log(probabilities[steps - least])
    if steps[-1] <= 0 or survival == 0:
        return 0.0
    if survival == 1 and steps @ np.exp(log_probabilities) >= -_LEAST_DRIFT:
        return math.inf

    def is_too_high(rate: float) -> bool:
        # The greatest exponent is taken out, so that the sum cannot overflow.
        exponents = log_probabilities + rate * steps
        greatest = exponents.max()
        return bool(math.log(survival) + greatest + math.log(np.exp(exponents - greatest).sum()) > 0)

    return -math.log(mass) / _adjustment_coefficient(is_too_high, guess=1 / float(steps[-1]))


def _adjustment_coefficient(is_too_high: Callable[[float], bool], guess: float) -> float:
    """Return a rate a little below the greatest that Lundberg's inequality allows."""
    high = guess
    while not is_too_high(high):
        high *= 2
    while is_too_high(high / 2) and high > _LEAST_RATE:
        high /= 2
    low = high / 2
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if is_too_high(middle):
            high = middle
        else:
            low = middle
    return low
