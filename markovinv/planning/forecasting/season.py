"""A pattern that repeats: pooled across items, with each item's own part shrunk towards it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats
from markovinv.planning.forecasting.level import LEAST_MEAN, Smoothing, deviance, means
from markovinv.planning.forecasting.observations import Observations, running_total

_LEAST_CYCLES = 1.25
_FARTHEST_CYCLES = 26
# In units of log-likelihood. A smaller gain could be luck.
_LEAST_GAIN = 5
_CHOICES: dict[str, tuple[float, ...]] = {
    "prior": (math.inf, 100, 30, 10, 3, 1),
    "peak_power": (2, 0, 4),
    "width": (1, 2, 4, 8, 16),
    "strength": (1, 0.75, 0.5),
}


@dataclass(frozen=True)
class Season:
    """A period's factor comes from the periods within `width` of the same time in the other cycles.

    `sold` and `expected` are pooled sums by period, whose ratio is raised to `strength`. An item's own pattern counts
    for half once it rests on `prior` times the item's dispersion in units sold. Items differ most in the peaks, so
    there that amount is divided by the pooled factor to the `peak_power`.
    """

    cycle: float
    sold: Floats
    expected: Floats
    width: float = 1
    strength: float = 1
    prior: float = math.inf
    peak_power: float = 2

    def factors(self, observations: Observations, expected: Floats, periods: int) -> Floats:
        near = _near(len(expected), periods, self.cycle, self.width)
        pooled = ((near @ self.sold + 0.5) / (near @ self.expected + 0.5))[:, None] ** self.strength
        if self.prior == math.inf:
            return np.asarray(pooled)
        common = expected * (self.sold / self.expected.clip(1e-12))[:, None]
        dispersion = ((observations.sales - expected) ** 2).sum(axis=0) / observations.sales.sum(axis=0).clip(1)
        prior = self.prior * dispersion.clip(1) / pooled.clip(1) ** self.peak_power
        return np.asarray(pooled * (near @ observations.sales + prior) / (near @ common + prior))


def with_season(season: Season, observations: Observations, factors: Floats) -> Floats:
    return factors * season.factors(observations, _unseasonal(observations, factors, season.cycle), len(factors))


def is_long_enough(periods: int, cycle: float) -> bool:
    return periods >= _LEAST_CYCLES * cycle


def best_season(observations: Observations, factors: Floats, cycle: float, smoothing: Smoothing) -> Season | None:
    """None unless it lowers the error clearly. No period has a say in its own factor."""
    expected = _unseasonal(observations, factors, cycle)
    # Each item counts by about its size over its noise, so that the few largest do not make the pattern.
    weights = (observations.sales.sum(axis=0) / observations.counts[-1].clip(1) + LEAST_MEAN) ** -0.5

    def expecting(season: Season) -> Floats:
        return means(observations, factors * season.factors(observations, expected, len(factors)), smoothing)

    best = Season(cycle, observations.sales @ weights, expected @ weights)
    least = deviance(observations, expecting(best))
    for name in (*_CHOICES, "prior"):
        for value in _CHOICES[name]:
            setting: dict[str, Any] = {name: value}
            if value != getattr(best, name) and (name != "width" or value <= cycle / 4):
                error = deviance(observations, expecting(other := replace(best, **setting)))
                best, least = (other, error) if error < least else (best, least)
    gain = deviance(observations, means(observations, factors, smoothing)) - least
    fitted = expecting(best)[: len(expected)][observations.is_scored]
    dispersion = ((observations.scored_sales - fitted) ** 2).sum() / max(fitted.sum(), 1)
    return best if gain > _LEAST_GAIN * max(dispersion, 1) else None


def _unseasonal(observations: Observations, factors: Floats, cycle: float) -> Floats:
    """What each period would have sold at the rate of the whole cycle around it."""
    periods, length = len(observations.sales), round(cycle)
    exposure = factors[:periods] * observations.is_seen
    starts = (np.arange(periods) - length // 2).clip(0, periods - length)
    sold, exposed = (
        total[starts + length] - total[starts] for total in map(running_total, (observations.sales, exposure))
    )
    return np.asarray(exposure * sold / exposed.clip(1e-12))


def _near(past: int, periods: int, cycle: float, width: float) -> Any:
    """The weight of each past period for each period. A cycle need not be a whole number of them."""
    most = min(_FARTHEST_CYCLES, int(periods / cycle) + 1)
    shifts = cycle * np.delete(np.arange(-most, most + 1), most)[:, None]
    offsets = np.floor(shifts).astype(int) + np.arange(1 - int(width), int(width) + 1)
    weights = 1 - np.abs(offsets - shifts) / width
    is_used = (weights > 0) & (offsets > -periods) & (offsets < past)
    return scipy.sparse.diags_array(
        weights[is_used].tolist(), offsets=offsets[is_used], shape=(periods, past), format="csr"
    )
