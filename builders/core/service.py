"""Builds the reported measures of cost and service from a model's long-run averages."""

from collections.abc import Iterator
from typing import NamedTuple

from chains import Interval
from chains.averages.measures import Measure

# The share of periods that end with no stockout.
SERVICE_LEVEL = (1 - Measure.of("stockouts")).within(0, 1)


class Target(NamedTuple):
    """The least `share` that a `measure` of service, ``"fill_rate"`` or ``"service_level"``, must reach.

    A model's own ``Family.search`` receives it, and may treat it as the plain pair.
    """

    measure: str
    share: float

    @property
    def as_argument(self) -> str:
        """The target as a user writes it, such as ``fill_rate=0.95``."""
        return f"{self.measure}={self.share:g}"


def cost_measures(on_hand: Measure, holding: Measure, shortage: Measure, ordering: Measure) -> dict[str, Measure]:
    """Return the total cost, its three parts and the mean stock, under the names that an `Evaluation` uses."""
    measures = {
        "cost": holding + ordering + shortage,
        "holding_cost": holding,
        "shortage_cost": shortage,
        "ordering_cost": ordering,
        "mean_on_hand": on_hand,
    }
    return {name: measure.within(0) for name, measure in measures.items()}


def service_measures(unmet: Measure, mean_demand: float) -> dict[str, Measure]:
    return {"fill_rate": fill_rate(unmet, mean_demand), "service_level": SERVICE_LEVEL}


def fill_rate(unmet: Measure, mean_demand: float) -> Measure:
    """Return the share of the demand that is met at once. With no demand at all, it is 1."""
    per_unit_of_demand = 1 / mean_demand if mean_demand else 0
    return (1 - unmet * per_unit_of_demand).within(0, 1)


def ratio_bounds(parts: Iterator[Interval], wholes: Iterator[Interval]) -> Iterator[Interval]:
    """Yield ever narrower bounds on the ratio of two non-negative averages, from ever narrower bounds on each."""
    part = next(parts)
    whole = next(wholes)
    while True:
        yield _share_bounds(part, whole)
        narrower_part = next(parts, None)
        narrower_whole = next(wholes, None)
        if narrower_part is None and narrower_whole is None:
            return
        part = narrower_part or part
        whole = narrower_whole or whole


def _share_bounds(part: Interval, whole: Interval) -> Interval:
    """Bound ``part / whole``. While the whole may be 0 the upper bound is 1, and once it is known to be 0 it is 0."""
    lower = max(part.lower, 0) / whole.upper if whole.upper > 0 else 0.0
    if whole.lower > 0:
        return Interval(lower, part.upper / whole.lower)
    return Interval(lower, 1.0 if whole.upper > 0 else 0.0)
