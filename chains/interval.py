"""A pair of bounds on a number."""

from typing import NamedTuple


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
