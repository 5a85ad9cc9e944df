"""Fits the smoothing, the seasons and the variance function to a history, and forecasts every item with them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chains.arrays import Floats
from markovinv.planning.forecasting.level import Smoothing, fit_smoothing, forecast_means, level_variance
from markovinv.planning.forecasting.observations import Observations, observations_of
from markovinv.planning.forecasting.season import Season, fit_season, with_season
from markovinv.planning.forecasting.variance import VarianceFunction, fit_variance_function

# Periods further back than this are not used.
_MOST_PERIODS = 2_000
# The settings are fitted to a sample of items with this many cells in all, and as many are forecast at a time.
_CELLS_AT_ONCE = 1_500_000


@dataclass(frozen=True)
class Settings:
    """The parts of the forecasting model that all items share."""

    smoothing: Smoothing
    seasons: tuple[Season, ...]
    variance_function: VarianceFunction

    def __str__(self) -> str:
        distinct = dict.fromkeys((self.smoothing.fast, self.smoothing.slow))
        half_lives = " and ".join("no end" if half_life == math.inf else f"{half_life:g}" for half_life in distinct)
        lengths = " and ".join(f"{season.length:.4g}" for season in self.seasons)
        seasons = f"a season of {lengths} periods" if self.seasons else "no season"
        return f"half-life in periods: {half_lives}; {seasons}"


@dataclass(frozen=True)
class Forecast:
    """The forecast of a catalogue. Each array has a row for each item.

    Attributes
    ----------
    settings : Settings
    means : ndarray
        The mean demand, with a column for each coming period.
    item_factors : ndarray
        The item's factor in the variance function.
    level_variances : ndarray
        The variance of the item's estimated level, as a multiple of the variance of one period's demand.
    periods_observed : ndarray
    """

    settings: Settings
    means: Floats
    item_factors: Floats
    level_variances: Floats
    periods_observed: Floats

    def variances(self, item: int, means: Floats, summed_periods: int) -> Floats:
        """Return the item's variance in periods with these means. It is never below the mean.

        An error in the level repeats in every period, so it adds n^2 level variances to the variance of a sum of n
        periods. Each period is given n of them, where n is `summed_periods`. With 0, the means are taken as exact.
        """
        dispersion = self.settings.variance_function.dispersion(means) * self.item_factors[item]
        inflation = 1 + summed_periods * self.level_variances[item]
        return np.asarray(means * (dispersion * inflation).clip(1))


def forecast_demand(sales: Floats, season_lengths: Sequence[float], periods: int) -> Forecast:
    """Forecast the coming `periods`, with any of the `season_lengths` that the history bears out.

    `sales` has a row for each item, with NaN where demand was not observed.
    """
    sales = sales[:, -_MOST_PERIODS:]
    batch_size = max(_CELLS_AT_ONCE // sales.shape[1], 1)
    sample = np.sort(np.random.default_rng(0).permutation(len(sales))[:batch_size])
    settings = _fit_settings(observations_of(sales[sample]), season_lengths)
    batches = [
        _forecast_batch(settings, observations_of(sales[first : first + batch_size]), periods)
        for first in range(0, len(sales), batch_size)
    ]
    return Forecast(
        settings,
        means=np.concatenate([batch.means for batch in batches]),
        item_factors=np.concatenate([batch.item_factors for batch in batches]),
        level_variances=np.concatenate([batch.level_variances for batch in batches]),
        periods_observed=np.concatenate([batch.periods_observed for batch in batches]),
    )


def _fit_settings(observations: Observations, season_lengths: Sequence[float]) -> Settings:
    """Try the seasons in turn, and fit the smoothing again after each one that is kept."""
    seasons = []
    seasonal_indices = np.ones_like(observations.sales)
    smoothing = fit_smoothing(observations, seasonal_indices)
    for length in season_lengths:
        season = fit_season(observations, seasonal_indices, length, smoothing)
        if season is not None:
            seasons.append(season)
            seasonal_indices = with_season(season, observations, seasonal_indices)
            smoothing = fit_smoothing(observations, seasonal_indices)
    level_variances = level_variance(observations.counts, smoothing)[:-1]
    means = forecast_means(observations, seasonal_indices, smoothing)
    return Settings(smoothing, tuple(seasons), fit_variance_function(observations, means, level_variances))


def _forecast_batch(settings: Settings, observations: Observations, periods: int) -> Forecast:
    past_periods, items = observations.sales.shape
    seasonal_indices = np.ones((past_periods + periods, items))
    for season in settings.seasons:
        seasonal_indices = with_season(season, observations, seasonal_indices)
    means = forecast_means(observations, seasonal_indices, settings.smoothing)
    level_variances = level_variance(observations.counts, settings.smoothing)
    item_factors = settings.variance_function.item_factors(observations, means[:past_periods], level_variances[:-1])
    # Views would keep the arrays of the whole history alive.
    return Forecast(
        settings,
        means=means[past_periods:].T.copy(),
        item_factors=item_factors[-1].copy(),
        level_variances=level_variances[-1].copy(),
        periods_observed=observations.counts[-1].copy(),
    )
