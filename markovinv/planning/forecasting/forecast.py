"""Chooses the settings from a history, and forecasts every item with them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chains.arrays import Floats
from markovinv.planning.forecasting import level
from markovinv.planning.forecasting.observations import Observations, observations_of
from markovinv.planning.forecasting.season import Season, best_season, is_long_enough, with_season
from markovinv.planning.forecasting.variance import VarianceFunction, best_spread

_MOST_PERIODS = 2_000
# The settings are chosen on items with this many cells in all, and so many are forecast at a time.
_CELLS_AT_ONCE = 1_500_000


@dataclass(frozen=True)
class Settings:
    smoothing: level.Smoothing
    seasons: tuple[Season, ...]
    spread: VarianceFunction

    def __str__(self) -> str:
        lives = " and ".join(
            "no end" if life == math.inf else f"{life:g}" for life in dict.fromkeys(self.smoothing[:2])
        )
        season_lengths = " and ".join(f"{season.cycle:.4g}" for season in self.seasons)
        return f"half-life in periods: {lives}; {f'a season of {season_lengths} periods' if season_lengths else 'no season'}"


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


def forecast_demand(sales: Floats, season_lengths: Sequence[float], periods: int) -> Forecast:
    """`sales` has a row for each item, with NaN where demand was not seen. `season_lengths` are the seasons to try."""
    sales = sales[:, -_MOST_PERIODS:]
    at_once = max(_CELLS_AT_ONCE // sales.shape[1], 1)
    sample = np.sort(np.random.default_rng(0).permutation(len(sales))[:at_once])
    settings = _chosen(observations_of(sales[sample]), season_lengths)
    parts = [
        _applied(settings, observations_of(sales[first : first + at_once]), periods)
        for first in range(0, len(sales), at_once)
    ]
    return Forecast(settings, *map(np.concatenate, zip(*parts, strict=True)))


def _chosen(observations: Observations, season_lengths: Sequence[float]) -> Settings:
    factors, seasons = np.ones_like(observations.sales), []
    smoothing = level.best_memory(observations, factors)
    for cycle in season_lengths:
        if is_long_enough(len(factors), cycle) and (season := best_season(observations, factors, cycle, smoothing)):
            seasons.append(season)
            factors = with_season(season, observations, factors)
            smoothing = level.best_memory(observations, factors)
    doubt = level.uncertainty(observations.counts, smoothing)[:-1]
    return Settings(
        smoothing, tuple(seasons), best_spread(observations, level.means(observations, factors, smoothing), doubt)
    )


def _applied(settings: Settings, observations: Observations, periods: int) -> tuple[Floats, ...]:
    past, items = observations.sales.shape
    factors = np.ones((past + periods, items))
    for season in settings.seasons:
        factors = with_season(season, observations, factors)
    means, doubt = (
        level.means(observations, factors, settings.smoothing),
        level.uncertainty(observations.counts, settings.smoothing),
    )
    own = settings.spread.own_factors(observations, means[:past], doubt[:-1])
    return means[past:].T.copy(), own[-1].copy(), doubt[-1].copy(), observations.counts[-1].copy()
