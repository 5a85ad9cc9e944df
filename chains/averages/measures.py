"""Named quantities that are linear in a few long-run averages, with bounds that are narrowed as needed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from chains.arrays import EPSILON
from chains.errors import ConvergenceError
from chains.interval import Interval, intersection, widened
from chains.running.progress import Progress

# The allowance for rounding in a measure, relative to the size of its terms.
_ROUNDING = 16 * EPSILON

# A measure that has stopped narrowing counts as zero if it is within the sum of three allowances: a share of the size
# of its terms, and for each average a share of the size of its first bounds and a fixed amount.
_ZERO_SHARE_OF_TERMS = 1e-8
_ZERO_SHARE_OF_FIRST_BOUNDS = 1e-7
_ZERO_AMOUNT = 1e-14


@dataclass(frozen=True)
class Measure:
    """A constant plus a weighted sum of long-run averages. Measures can be added, and multiplied by numbers.

    Attributes
    ----------
    constant : float
    weights : dict
        The weight of each average, by its name.
    magnitude : float
        The size of the terms that made up the constant, before any of them cancelled. Rounding is relative to it.
    limits : Interval
        Bounds that are known beforehand, such as 0 and 1 for a share. Arithmetic on measures drops them.
    """

    constant: float = 0.0
    weights: Mapping[str, float] = field(default_factory=dict)
    magnitude: float = 0.0
    limits: Interval = Interval(-math.inf, math.inf)  # noqa: RUF009 (a tuple is immutable)

    @staticmethod
    def of(average: str) -> Measure:
        """The measure that equals one of the averages."""
        return Measure(weights={average: 1.0})

    def within(self, lower: float, upper: float = math.inf) -> Measure:
        """The same measure, known to lie between these limits."""
        return replace(self, limits=Interval(lower, upper))

    def __add__(self, other: Measure | float) -> Measure:
        if not isinstance(other, Measure):
            other = Measure(other, magnitude=abs(other))
        names = {**self.weights, **other.weights}
        weights = {name: self.weights.get(name, 0.0) + other.weights.get(name, 0.0) for name in names}
        return Measure(self.constant + other.constant, weights, self.magnitude + other.magnitude)

    def __mul__(self, factor: float) -> Measure:
        weights = {name: weight * factor for name, weight in self.weights.items() if factor}
        return Measure(self.constant * factor, weights, self.magnitude * abs(factor))

    def __sub__(self, other: Measure | float) -> Measure:
        return self + other * -1

    def __rsub__(self, other: float) -> Measure:
        return self * -1 + other

    __radd__ = __add__
    __rmul__ = __mul__


class Measures:
    """Lower and upper bounds on the long-run cost and service of one policy, as a fast path returns them.

    An average is computed only once a measure needs it, so a search can drop a poor policy early.

    Parameters
    ----------
    averages : dict
        By name, ever narrower intervals that hold a long-run average. A closed form gives just one.
    measures : dict, optional
        By name, sums of those averages. By default each is a measure itself. One must be ``cost``.
    method : str
    states : int, optional

    Examples
    --------
    >>> import markovinv as mi
    >>> round(mi.Measures({"cost": [mi.Interval(1, 3), mi.Interval(2, 2)]}, method="guess").settle("cost", 1e-6).value)
    2
    """

    def __init__(
        self,
        averages: Mapping[str, Iterable[Interval]],
        measures: Mapping[str, Measure] | None = None,
        *,
        method: str,
        states: int | None = None,
    ) -> None:
        self.method = method
        self.states = states
        self.definitions = dict(measures or {name: Measure.of(name) for name in averages})
        self._streams = {name: iter(stream) for name, stream in averages.items()}
        # The latest bounds on each average that has been started.
        self._bounds: dict[str, Interval] = {}
        # The size of the first bounds on each. It is that of the terms whose rounding is left in the last bounds.
        self._first_sizes: dict[str, float] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.definitions)

    def __contains__(self, name: object) -> bool:
        return name in self.definitions

    def __getitem__(self, name: str) -> Interval:
        """The present bounds on a measure. Any of its averages that has not been started is started."""
        measure = self.definitions[name]
        lower = upper = measure.constant
        for average, weight in measure.weights.items():
            ends = [weight * end for end in self._bounds_on(average)]
            lower = lower + min(ends)
            upper = upper + max(ends)
        return intersection(widened(lower, upper, _ROUNDING * self._size_of_terms(name)), measure.limits)

    def brackets(self, average: str) -> Iterator[Interval]:
        """The bounds on one of the averages that have not yet been taken from its stream."""
        return self._streams[average]

    def is_started(self, name: str) -> bool:
        """Whether this measure exists, and can be read without any solving."""
        return name in self and all(average in self._bounds for average in self.definitions[name].weights)

    def narrow(self, name: str) -> bool:
        """Take the next bounds on the average that adds most to this measure's width, of those that have any left.

        Returns False if none has.
        """
        weights = self.definitions[name].weights
        widest_first = sorted(weights, key=lambda average: -abs(weights[average]) * self._bounds_on(average).width)
        for average in widest_first:
            bounds = next(self._streams[average], None)
            if bounds is not None:
                self._bounds[average] = bounds
                return True
        return False

    def settle(self, name: str, tolerance: float, least_scale: float = 0.0) -> Interval:
        """Narrow until the width is `tolerance` times the value, or times `least_scale` if that is more."""
        with Progress("Narrowing the bracket", "sweeps") as progress:
            bounds = self[name]
            while bounds.width > tolerance * max(abs(bounds.value), least_scale):
                if not self.narrow(name):
                    if self._is_zero(name):
                        break
                    raise ConvergenceError(
                        f"{name} lies between {bounds.lower:.15g} and {bounds.upper:.15g}, and that bracket "
                        f"stopped narrowing short of tolerance={tolerance:g}. Pass a larger tolerance.",
                        bounds,
                    )
                progress.advance()
                bounds = self[name]
        return bounds

    def _is_zero(self, name: str) -> bool:
        """Whether only rounding separates the measure from zero, which no relative tolerance can reach."""
        rounding = sum(
            abs(weight) * (_ZERO_AMOUNT + _ZERO_SHARE_OF_FIRST_BOUNDS * self._first_sizes[average])
            for average, weight in self.definitions[name].weights.items()
        )
        return _size(self[name]) <= _ZERO_SHARE_OF_TERMS * self._size_of_terms(name) + rounding

    def _bounds_on(self, average: str) -> Interval:
        if average not in self._bounds:
            self._bounds[average] = next(self._streams[average])
            self._first_sizes[average] = _size(self._bounds[average])
        return self._bounds[average]

    def _size_of_terms(self, name: str) -> float:
        measure = self.definitions[name]
        terms = (abs(weight) * _size(self._bounds_on(average)) for average, weight in measure.weights.items())
        return measure.magnitude + sum(terms)


def _size(bounds: Interval) -> float:
    """The largest absolute value within the bounds."""
    lower, upper = bounds
    return max(abs(lower), abs(upper))
