"""Chooses the settings from a history, and forecasts every item with them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chains.arrays import Floats
from markovinv.planning.forecasting import level
from markovinv.planning.forecasting.observations import Evidence, evidence_of
from markovinv.planning.forecasting.season import Season, best_season, is_long_enough, with_season
from markovinv.planning.forecasting.variance import Spread, best_spread

_MOST_PERIODS = 2_000
# The settings are chosen on items with this many cells in all, and so many are forecast at a time.
_CELLS_AT_ONCE = 1_500_000


@dataclass(frozen=True)
class Settings:
    memory: level.Memory
    seasons: tuple[Season, ...]
    spread: Spread

    def __str__(self) -> str:
        lives = " and ".join("no end" if life == math.inf else f"{life:g}" for life in dict.fromkeys(self.memory[:2]))
        cycles = " and ".join(f"{season.cycle:.4g}" for season in self.seasons)
        return f"half-life in periods: {lives}; {f'a season of {cycles} periods' if cycles else 'no season'}"


@dataclass(frozen=True)
class Forecast:
    """Arrays have a row for each item. `doubt` is the variance of its level, as a share of one period's."""

    settings: Settings
    means: Floats
    own_factors: Floats
    doubt: Floats
    periods_seen: Floats

    def variances(self, item: int, means: Floats, span: int) -> Floats:
        """An error in the level repeats in each of `span` periods, so each takes its share of the total's variance."""
        dispersion = self.settings.spread.dispersion(means) * self.own_factors[item]
        return np.asarray(means * (dispersion * (1 + span * self.doubt[item])).clip(1))


def forecast_demand(sales: Floats, cycles: Sequence[float], periods: int) -> Forecast:
    """`sales` has a row for each item, with NaN where demand was not seen. `cycles` are the seasons to try."""
    sales = sales[:, -_MOST_PERIODS:]
    at_once = max(_CELLS_AT_ONCE // sales.shape[1], 1)
    sample = np.sort(np.random.default_rng(0).permutation(len(sales))[:at_once])
    settings = _chosen(evidence_of(sales[sample]), cycles)
    parts = [
        _applied(settings, evidence_of(sales[first : first + at_once]), periods)
        for first in range(0, len(sales), at_once)
    ]
    return Forecast(settings, *map(np.concatenate, zip(*parts, strict=True)))


def _chosen(evidence: Evidence, cycles: Sequence[float]) -> Settings:
    factors, seasons = np.ones_like(evidence.sales), []
    memory = level.best_memory(evidence, factors)
    for cycle in cycles:
        if is_long_enough(len(factors), cycle) and (season := best_season(evidence, factors, cycle, memory)):
            seasons.append(season)
            factors = with_season(season, evidence, factors)
            memory = level.best_memory(evidence, factors)
    doubt = level.uncertainty(evidence.counts, memory)[:-1]
    return Settings(memory, tuple(seasons), best_spread(evidence, level.means(evidence, factors, memory), doubt))


def _applied(settings: Settings, evidence: Evidence, periods: int) -> tuple[Floats, ...]:
    past, items = evidence.sales.shape
    factors = np.ones((past + periods, items))
    for season in settings.seasons:
        factors = with_season(season, evidence, factors)
    means, doubt = (
        level.means(evidence, factors, settings.memory),
        level.uncertainty(evidence.counts, settings.memory),
    )
    own = settings.spread.own_factors(evidence, means[:past], doubt[:-1])
    return means[past:].T.copy(), own[-1].copy(), doubt[-1].copy(), evidence.counts[-1].copy()
