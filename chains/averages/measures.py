"""Named quantities that are linear in a few long-run averages, narrowed as needed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from chains.arrays import EPSILON
from chains.errors import ConvergenceError
from chains.interval import Interval, intersection, widened
from chains.running.progress import Progress


@dataclass(frozen=True)
class Measure:
    """A constant plus a weighted sum of averages. Measures add, and scale by numbers.

    `magnitude` is the size of the terms that made up the constant, before any of them cancelled.
    """

    constant: float = 0.0
    weights: Mapping[str, float] = field(default_factory=dict)
    magnitude: float = 0.0
    limits: Interval = Interval(-math.inf, math.inf)  # noqa: RUF009 (a tuple is immutable)

    @staticmethod
    def of(average: str) -> Measure:
        return Measure(weights={average: 1.0})

    def within(self, lower: float, upper: float = math.inf) -> Measure:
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
    """Brackets on the long-run cost and service of one policy, as a fast path returns them.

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
        self.method, self.states = method, states
        self.definitions = dict(measures or {name: Measure.of(name) for name in averages})
        self._streams = {name: iter(brackets) for name, brackets in averages.items()}
        self._brackets: dict[str, Interval] = {}
        # The size of each first bracket, which is that of the terms whose rounding is left in the last.
        self._scales: dict[str, float] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.definitions)

    def __contains__(self, name: object) -> bool:
        return name in self.definitions

    def __getitem__(self, name: str) -> Interval:
        measure = self.definitions[name]
        lower = upper = measure.constant
        for average, weight in measure.weights.items():
            ends = [weight * end for end in self._bracket(average)]
            lower, upper = lower + min(ends), upper + max(ends)
        return intersection(widened(lower, upper, 16 * EPSILON * self._magnitude(name)), measure.limits)

    def brackets(self, average: str) -> Iterator[Interval]:
        """The rest of the brackets on one of the averages."""
        return self._streams[average]

    def is_started(self, name: str) -> bool:
        """Whether this measure exists, and can be read without any solving."""
        return name in self and all(average in self._brackets for average in self.definitions[name].weights)

    def narrow(self, name: str) -> bool:
        """Do one more round on the average that blurs this measure most. False if none can improve."""
        weights = self.definitions[name].weights
        for average in sorted(weights, key=lambda key: -abs(weights[key]) * self._bracket(key).width):
            if (bracket := next(self._streams[average], None)) is not None:
                self._brackets[average] = bracket
                return True
        return False

    def settle(self, name: str, tolerance: float, least_scale: float = 0.0) -> Interval:
        """Narrow until the width is `tolerance` times the value, or times `least_scale` if that is more."""
        with Progress("Narrowing the bracket", "sweeps") as progress:
            while (bracket := self[name]).width > tolerance * max(abs(bracket.value), least_scale):
                if not self.narrow(name):
                    if self._is_zero(name):
                        break
                    raise ConvergenceError(
                        f"{name} lies between {bracket.lower:.15g} and {bracket.upper:.15g}, and that bracket "
                        f"stopped narrowing short of tolerance={tolerance:g}. Pass a larger tolerance.",
                        bracket,
                    )
                progress.advance()
        return bracket

    def _is_zero(self, name: str) -> bool:
        """Whether only rounding separates the measure from zero, which no relative tolerance can reach."""
        weights = self.definitions[name].weights
        rounding = sum(abs(weight) * (1e-14 + 1e-7 * self._scales[average]) for average, weight in weights.items())
        return max(map(abs, self[name])) <= 1e-8 * self._magnitude(name) + rounding

    def _bracket(self, average: str) -> Interval:
        if average not in self._brackets:
            self._brackets[average] = next(self._streams[average])
            self._scales[average] = max(map(abs, self._brackets[average]))
        return self._brackets[average]

    def _magnitude(self, name: str) -> float:
        measure = self.definitions[name]
        terms = (abs(weight) * max(map(abs, self._bracket(key))) for key, weight in measure.weights.items())
        return measure.magnitude + sum(terms)
