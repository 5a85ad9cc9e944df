"""The level of an item's demand, by exponential smoothing.

Let y[t] be the sales of period t and s[t] its seasonal index. A half-life H gives the discount factor d = 2^(-1/H),
which is one minus the usual smoothing constant. Each observed period updates two sums, whose ratio is the level::

    Y = d * Y + y[t]        S = d * S + s[t]        level = Y / S

A period that was not observed leaves both sums as they are. The forecast combines a fast and a slow level. With the
weight w on the fast one, the mean of the period that is k periods after the next one is::

    (slow + w * phi^k * (fast - slow)) * s[t]        phi = 1 - (1 - w) * (1 - d_fast)

For k = 0 this is the one-step forecast of an ARMA(1, 1) process around the slow level, and phi is the autoregressive
coefficient of that process. The half-lives and w are the same for all items, and minimise the Poisson deviance of the
one-step forecasts.

Arrays have a row for each period and a column for each item. The seasonal indices may go on past the history.
"""

import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from chains.arrays import Floats
from markovinv.planning.forecasting.observations import Observations

_HALF_LIVES = (1, 2, 4, 8, 16, 32, 64, 256, math.inf)
_FAST_WEIGHTS = (0.25, 0.5, 0.75)
# With fewer one-step errors than this, the default smoothing is used.
_LEAST_ERRORS_TO_FIT = 10
# This is added to a mean that might be 0, before it is divided by or its logarithm is taken.
MEAN_OFFSET = 0.01


class Smoothing(NamedTuple):
    """The half-lives of the fast and the slow level, in periods, and the weight of the fast level."""

    fast: float = 4
    slow: float = 16
    fast_weight: float = 0.5

    @property
    def fast_discount(self) -> float:
        return math.pow(0.5, 1 / self.fast)

    @property
    def slow_discount(self) -> float:
        return math.pow(0.5, 1 / self.slow)


def forecast_means(observations: Observations, seasonal_indices: Floats, smoothing: Smoothing) -> Floats:
    """Return the one-step forecast of each past period, followed by the forecast of each coming period."""
    fast, slow = _smoothed_levels(observations, seasonal_indices, (smoothing.fast, smoothing.slow))
    periods = np.arange(len(seasonal_indices))
    origins = periods.clip(max=len(observations.sales))
    phi = 1 - (1 - smoothing.fast_weight) * (1 - smoothing.fast_discount)
    damping = phi ** (periods - origins)
    levels = slow[origins] + smoothing.fast_weight * damping[:, None] * (fast - slow)[origins]
    return np.asarray(levels * seasonal_indices)


def _smoothed_levels(
    observations: Observations, seasonal_indices: Floats, half_lives: tuple[float, ...]
) -> list[Floats]:
    """Return the levels for each half-life. Row t precedes period t, and the last row follows the history."""
    periods, items = observations.sales.shape
    discounts = 0.5 ** (1 / np.array(half_lives))[:, None, None]
    # Axis 1 of both arrays holds the two sums, Y and S.
    increments = np.stack([observations.sales, seasonal_indices[:periods] * observations.is_observed], axis=1)
    sums = np.zeros((len(half_lives), 2, items))
    levels = np.zeros((len(half_lives), periods + 1, items))
    for period, is_observed in enumerate(observations.is_observed):
        sums *= np.where(is_observed, discounts, 1)
        sums += increments[period]
        np.divide(sums[:, 0], sums[:, 1] + 1e-12, out=levels[:, period + 1])
    return list(levels)


def deviance(observations: Observations, means: Floats) -> float:
    """Return half the Poisson deviance of the scored periods, less a constant.

    As a measure of error, it lies between the squared error and the squared relative error.
    """
    return _scored_deviance(observations, means[: len(observations.sales)][observations.is_scored])


def _scored_deviance(observations: Observations, scored_means: Floats) -> float:
    return float(scored_means.sum() - observations.scored_sales @ np.log(scored_means + MEAN_OFFSET))


def fit_smoothing(observations: Observations, seasonal_indices: Floats) -> Smoothing:
    """Return the smoothing with the least deviance, by a grid search. Ties go to the longer half-lives."""
    if observations.is_scored.sum() < _LEAST_ERRORS_TO_FIT:
        return Smoothing()
    past_indices = seasonal_indices[: len(observations.sales)]
    levels = _smoothed_levels(observations, seasonal_indices, _HALF_LIVES)
    means = {
        half_life: (level[:-1] * past_indices)[observations.is_scored]
        for half_life, level in zip(_HALF_LIVES, levels, strict=True)
    }

    def rounded_deviance(smoothing: Smoothing) -> float:
        weight = smoothing.fast_weight
        combined = weight * means[smoothing.fast] + (1 - weight) * means[smoothing.slow]
        return round(_scored_deviance(observations, combined), 6)

    pairs = combinations_with_replacement(reversed(_HALF_LIVES), 2)
    candidates = [Smoothing(fast, slow, weight) for slow, fast in pairs for weight in _FAST_WEIGHTS]
    return min(candidates, key=rounded_deviance)


def level_variance(counts: Floats, smoothing: Smoothing) -> Floats:
    """Return the variance of a level that rests on `counts` observations, as a multiple of one observation's.

    The level is a weighted mean of the observations, so for independent ones this is the sum of the squared weights.
    """
    ages = np.arange(1, counts.max() + 2)

    def covariance(first: float, second: float) -> Floats:
        """Entry n is the covariance of two levels with these discount factors, after n + 1 observations."""
        return np.asarray(np.cumsum((first * second) ** ages) / np.cumsum(first**ages) / np.cumsum(second**ages))

    components = [
        (smoothing.fast_weight, smoothing.fast_discount),
        (1 - smoothing.fast_weight, smoothing.slow_discount),
    ]
    contributions = [
        weight * other_weight * covariance(discount, other_discount)
        for weight, discount in components
        for other_weight, other_discount in components
    ]
    by_count = np.sum(contributions, axis=0)
    return np.asarray(by_count[(counts.astype(int) - 1).clip(0)])
