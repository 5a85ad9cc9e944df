"""Multiplicative seasonal indices, pooled across items, with each item's own indices shrunk towards the pooled ones.

Let y be an item's sales, and b its base demand: what it would have sold at the moving average over one season. Let Y
and B be weighted sums of y and b over the items. For a series x, let K x at period t be the sum of x over the periods
a whole number of seasons from t, smoothed by a triangular kernel. The season of t itself is left out, so that the
indices are judged out of sample. Then::

    pooled index = ((K Y + 1/2) / (K B + 1/2)) ^ damping
    item's index = pooled index * (K y + m) / (K (b * Y / B) + m)
               m = shrinkage * max(dispersion, 1) / max(pooled index, 1) ^ peak_power

The second line compares the item's sales with what the pooled pattern predicts for it. The prior weight m, in units
sold, shrinks that ratio towards 1: the item's own pattern counts for half once it rests on m units. The dispersion is
the item's ratio of variance to mean. Items differ most in the peaks, so m is smaller there.

Arrays have a row for each period and a column for each item. The seasonal indices may go on past the history.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, SparseMatrix
from markovinv.planning.forecasting.level import MEAN_OFFSET, Smoothing, deviance, forecast_means
from markovinv.planning.forecasting.observations import Observations, running_total

# A season is tried only if the history covers it this many times.
_LEAST_SEASONS = 1.25
# The kernel looks at most this many seasons back and ahead.
_FARTHEST_SEASONS = 26
# A season must raise the log-likelihood by this much, times the dispersion. A smaller gain could be luck.
_LEAST_GAIN = 5
_GRID: dict[str, tuple[float, ...]] = {
    "shrinkage": (math.inf, 100, 30, 10, 3, 1),
    "peak_power": (2, 0, 4),
    "bandwidth": (1, 2, 4, 8, 16),
    "damping": (1, 0.75, 0.5),
}
# The settings are tuned one at a time, in this order.
_TUNING_ORDER = (*_GRID, "shrinkage")


@dataclass(frozen=True)
class Season:
    """A seasonal pattern, with the settings that the module's formulas name.

    Attributes
    ----------
    length : float
        The periods in a season, which need not be a whole number.
    pooled_sales, pooled_base : ndarray
        Y and B, by period.
    bandwidth : float
        The half-width of the kernel, in periods.
    damping, shrinkage, peak_power : float
        With infinite shrinkage, all items have the pooled indices.
    """

    length: float
    pooled_sales: Floats
    pooled_base: Floats
    bandwidth: float = 1
    damping: float = 1
    shrinkage: float = math.inf
    peak_power: float = 2

    def indices(self, observations: Observations, base: Floats, periods: int) -> Floats:
        """Return the seasonal indices of the first `periods` periods. Pooled ones have a single column."""
        sales = observations.sales
        kernel = _kernel_weights(len(base), periods, self.length, self.bandwidth)

        def in_other_seasons(series: Floats) -> Floats:
            return np.asarray(kernel @ series)

        pooled_ratio = (in_other_seasons(self.pooled_sales) + 0.5) / (in_other_seasons(self.pooled_base) + 0.5)
        pooled = pooled_ratio[:, None] ** self.damping
        if self.shrinkage == math.inf:
            return np.asarray(pooled)
        predicted = base * (self.pooled_sales / self.pooled_base.clip(1e-12))[:, None]
        dispersion = ((sales - base) ** 2).sum(axis=0) / sales.sum(axis=0).clip(1)
        prior_weight = self.shrinkage * dispersion.clip(1) / pooled.clip(1) ** self.peak_power
        return np.asarray(
            pooled * (in_other_seasons(sales) + prior_weight) / (in_other_seasons(predicted) + prior_weight)
        )


def with_season(season: Season, observations: Observations, seasonal_indices: Floats) -> Floats:
    """Multiply the indices of the seasons found so far by those of a further one."""
    base = _base_demand(observations, seasonal_indices, season.length)
    return seasonal_indices * season.indices(observations, base, len(seasonal_indices))


def fit_season(
    observations: Observations, seasonal_indices: Floats, length: float, smoothing: Smoothing
) -> Season | None:
    """Fit a season of this length, on top of the `seasonal_indices` found so far.

    Return None if the history is too short, or if the season does not clearly lower the one-step deviance.
    """
    if len(observations.sales) < _LEAST_SEASONS * length:
        return None
    base = _base_demand(observations, seasonal_indices, length)
    # Each item counts by about its mean over its standard deviation, so that the few largest do not make the pattern.
    mean_sales = observations.sales.sum(axis=0) / observations.counts[-1].clip(1)
    weights = (mean_sales + MEAN_OFFSET) ** -0.5

    def means_with(season: Season) -> Floats:
        indices = seasonal_indices * season.indices(observations, base, len(seasonal_indices))
        return forecast_means(observations, indices, smoothing)

    best = Season(length, observations.sales @ weights, base @ weights)
    least_deviance = deviance(observations, means_with(best))
    for setting in _TUNING_ORDER:
        for value in _GRID[setting]:
            is_too_wide = setting == "bandwidth" and value > length / 4
            if is_too_wide or value == getattr(best, setting):
                continue
            change: dict[str, Any] = {setting: value}
            candidate = replace(best, **change)
            candidate_deviance = deviance(observations, means_with(candidate))
            if candidate_deviance < least_deviance:
                best = candidate
                least_deviance = candidate_deviance

    gain = deviance(observations, forecast_means(observations, seasonal_indices, smoothing)) - least_deviance
    return best if gain > _LEAST_GAIN * _overdispersion(observations, means_with(best)) else None


def _overdispersion(observations: Observations, means: Floats) -> float:
    """Return the ratio of the squared one-step errors to their Poisson variance, or 1 if it is less."""
    scored_means = means[: len(observations.sales)][observations.is_scored]
    squared_error = ((observations.scored_sales - scored_means) ** 2).sum()
    return float(max(squared_error / max(scored_means.sum(), 1), 1))


def _base_demand(observations: Observations, seasonal_indices: Floats, length: float) -> Floats:
    """Return what each period would have sold at the moving average over the one season around it.

    The `seasonal_indices` of other seasons are allowed for. At the ends of the history, the window is moved inwards.
    """
    periods = len(observations.sales)
    window = round(length)
    starts = (np.arange(periods) - window // 2).clip(0, periods - window)

    def moving_sum(values: Floats) -> Floats:
        totals = running_total(values)
        return np.asarray(totals[starts + window] - totals[starts])

    exposure = seasonal_indices[:periods] * observations.is_observed
    return np.asarray(exposure * moving_sum(observations.sales) / moving_sum(exposure).clip(1e-12))


def _kernel_weights(past_periods: int, periods: int, length: float, bandwidth: float) -> SparseMatrix:
    """Return K, whose entry (t, u) is the weight of the past period u in the index of period t."""
    farthest = min(_FARTHEST_SEASONS, int(periods / length) + 1)
    other_seasons = np.delete(np.arange(-farthest, farthest + 1), farthest)
    centres = length * other_seasons[:, None]
    offsets = np.floor(centres).astype(int) + np.arange(1 - int(bandwidth), int(bandwidth) + 1)
    weights = 1 - np.abs(offsets - centres) / bandwidth
    is_used = (weights > 0) & (offsets > -periods) & (offsets < past_periods)
    return scipy.sparse.diags_array(
        weights[is_used].tolist(), offsets=offsets[is_used], shape=(periods, past_periods), format="csr", dtype=float
    )
