"""Backorder models in which net stock is the base-stock level less a shortfall that does not depend on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from builders.core.service import SERVICE_LEVEL, cost_measures, service_measures
from chains.arrays import EPSILON, Floats, Integers
from chains.averages.measures import Measure, Measures
from chains.distributions.compound import Table
from chains.distributions.convolution import mean_left, mean_short, padded, tail_sums
from chains.distributions.pmf import Pmf
from chains.interval import Interval, widened
from chains.ties import FORMULA_TIE


@dataclass(frozen=True)
class Shortfall:
    """The shortfall at the end of a period, and, where known, just `before` that period's demand.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Shortfall.of(mi.Pmf.uniform(0, 9)).cheapest_level(holding=1, penalty=3)
    7
    """

    table: Table
    is_bounded: bool
    before: Floats | None = None
    mean_demand: float = 0.0

    @staticmethod
    def of(distribution: Pmf) -> "Shortfall":
        return Shortfall(Table(distribution.probabilities, 4 * EPSILON, 0.0), not distribution.is_truncated)

    def least_level(self, name: str, target: float) -> int:
        """The least level at which ``service_level`` or ``fill_rate`` reaches the target."""
        missed = self.missed(name)
        return int(np.count_nonzero(missed > (1 - target) * (1 + FORMULA_TIE)))

    def cheapest_level(self, holding: float, penalty: float) -> int:
        """The critical fractile."""
        return self.least_level("service_level", penalty / (penalty + holding))

    def missed(self, name: str) -> Floats:
        """One less the service level or the fill rate, by level."""
        exceeds = np.append(tail_sums(self.table.probabilities)[1:], 0.0)
        if name == "service_level":
            return exceeds
        assert self.before is not None
        unmet = tail_sums(exceeds - padded(tail_sums(self.before)[1:], len(exceeds)))
        return np.asarray(unmet / (self.mean_demand or 1))

    def cost(self, level: int, holding: float, penalty: float) -> float:
        on_hand, backorders = self._stock(level)
        return holding * on_hand + penalty * backorders

    def measures(self, level: int, holding: float, penalty: float, method: str, upstream: Any = None) -> Measures:
        """`upstream` is a holding cost elsewhere in the system, as an `Interval`."""
        on_hand, backorders = self._stock(level)
        length = len(self.table.probabilities)
        averages = {
            "on_hand": self.bounds(on_hand, level),
            "backorders": self.bounds(backorders, length),
            "stockouts": self.bounds(self.table.probabilities[level + 1 :].sum(), 1),
            "upstream": upstream or Interval(0.0, 0.0),
        }
        held, short = Measure.of("on_hand"), Measure.of("backorders")
        measures = cost_measures(held, holding * held + Measure.of("upstream"), penalty * short, Measure())
        measures |= {"mean_backorders": short.within(0), "service_level": SERVICE_LEVEL}
        if self.before is not None:
            waiting = self.before[level:] @ np.arange(len(self.before[level:]))
            averages["waiting"] = self.bounds(float(waiting), length)
            measures |= service_measures(short - Measure.of("waiting"), self.mean_demand)
        return Measures({name: [bounds] for name, bounds in averages.items()}, measures, method=method)

    def bounds(self, mean: float, greatest: float) -> Interval:
        """For the mean of a function between 0 and `greatest`."""
        relative = self.table.relative + 64 * EPSILON
        return widened(mean, mean, relative * mean + self.table.absolute * greatest)

    def _stock(self, level: int) -> tuple[float, float]:
        probabilities = self.table.probabilities
        net = float(level) - np.arange(len(probabilities))
        weighted = net * probabilities
        return float(weighted[:level].sum()), float(-weighted[level:].sum())


def stock_and_backorders(demand: Pmf, levels: Integers) -> tuple[Floats, Floats]:
    """E(level - demand)⁺ and E(demand - level)⁺, for levels of either sign."""
    chances, inside = demand.probabilities, levels.clip(0, demand.max)
    held, waiting = mean_left(chances), mean_short(chances)
    return held[inside] + (levels - inside).clip(0), waiting[inside] + (inside - levels).clip(0)
