"""A pair of bounds on a number."""

import math
from typing import NamedTuple

import numpy as np

from chains.arrays import EPSILON, Floats


class Interval(NamedTuple):
    """Bounds between which a true value lies.

    Examples
    --------
    >>> import markovinv as mi
    >>> bounds = mi.Interval(1.0, 2.0)
    >>> bounds.value, bounds.error_bound
    (1.5, 0.5)
    """

    lower: float
    upper: float

    @property
    def value(self) -> float:
        """The midpoint."""
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> float:
        """The distance between the bounds."""
        return self.upper - self.lower

    @property
    def error_bound(self) -> float:
        """The farthest that the true value can be from `value`."""
        return max(self.upper - self.value, self.value - self.lower)


def widened(lower: float, upper: float, margin: float) -> Interval:
    """Return the bounds, each moved outward by `margin`."""
    return Interval(float(lower - margin), float(upper + margin))


def intersection(first: Interval, second: Interval) -> Interval:
    return Interval(max(first.lower, second.lower), min(first.upper, second.upper))


def mean_of_bounds(lower: Floats, upper: Floats, probabilities: Floats) -> Interval:
    """Return bounds on the mean of some numbers, given bounds on each."""
    if lower.min() == upper.max() or len(probabilities) == 1:
        return Interval(float(lower[0]), float(upper[0]))
    rounding = 4 * EPSILON * float(probabilities @ np.maximum(-lower, upper))
    return widened(math.fsum(probabilities * lower), math.fsum(probabilities * upper), rounding)


def negated(bounds: Interval) -> Interval:
    return Interval(0.0 - bounds.upper, 0.0 - bounds.lower)
