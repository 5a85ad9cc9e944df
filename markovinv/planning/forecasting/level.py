"""An item's rate of demand: a blend of two averages that forget at different speeds."""

import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from chains.arrays import Floats
from markovinv.planning.forecasting.observations import Observations

_HALF_LIVES = (1, 2, 4, 8, 16, 32, 64, 256, math.inf)
_LEAST_ERRORS_TO_CHOOSE = 10
_SHARES = (0.25, 0.5, 0.75)
LEAST_MEAN = 0.01


class Smoothing(NamedTuple):
    """Two half-lives, in periods, and the share of the fast average in the level."""

    fast: float = 4
    slow: float = 16
    share: float = 0.5

    @property
    def kept(self) -> tuple[float, float]:
        """The weight that each average leaves on the past, from one period to the next."""
        return 0.5 ** (1 / self.fast), 0.5 ** (1 / self.slow)


def levels(observations: Observations, factors: Floats, half_lives: tuple[float, ...]) -> list[Floats]:
    """For each half-life, the sales per unit of seasonal factor before each period. Unseen periods age nothing."""
    kept = 0.5 ** (1 / np.array(half_lives))[:, None, None]
    news = np.stack([observations.sales, factors[: len(observations.sales)] * observations.is_seen], axis=1)
    sums, result = np.zeros((len(half_lives), *news.shape[1:])), np.zeros((len(half_lives), *observations.counts.shape))
    for period, is_seen in enumerate(observations.is_seen):
        sums *= np.where(is_seen, kept, 1)
        sums += news[period]
        np.divide(sums[:, 0], sums[:, 1] + 1e-12, out=result[:, period + 1])
    return list(result)


def means(observations: Observations, factors: Floats, smoothing: Smoothing) -> Floats:
    """For each past period the mean that was expected one step before, and then the mean of each coming period.

    The blend is the one-step forecast of an ARMA(1, 1) process around the slow average, and fades as that does.
    """
    fast, slow = levels(observations, factors, smoothing[:2])
    known = np.arange(len(factors)).clip(max=len(slow) - 1)
    fading = (1 - (1 - smoothing.share) * (1 - smoothing.kept[0])) ** (np.arange(len(factors)) - known)
    return np.asarray((slow[known] + smoothing.share * fading[:, None] * (fast - slow)[known]) * factors)


def deviance(observations: Observations, expected: Floats) -> float:
    return _deviance(observations, expected[: len(observations.sales)][observations.is_scored])


def _deviance(observations: Observations, expected: Floats) -> float:
    """Half the Poisson deviance, less a constant. It weighs an error in between its size and its share of the mean."""
    return float(expected.sum() - observations.scored_sales @ np.log(expected + LEAST_MEAN))


def best_memory(observations: Observations, factors: Floats) -> Smoothing:
    if observations.is_scored.sum() < _LEAST_ERRORS_TO_CHOOSE:
        return Smoothing()
    past = factors[: len(observations.sales)]
    found = zip(_HALF_LIVES, levels(observations, factors, _HALF_LIVES), strict=True)
    expected = {life: (level[:-1] * past)[observations.is_scored] for life, level in found}

    def error(smoothing: Smoothing) -> float:
        blend = smoothing.share * expected[smoothing.fast] + (1 - smoothing.share) * expected[smoothing.slow]
        return round(_deviance(observations, blend), 6)

    pairs = combinations_with_replacement(_HALF_LIVES[::-1], 2)
    return min((Smoothing(fast, slow, share) for slow, fast in pairs for share in _SHARES), key=error)


def uncertainty(counts: Floats, smoothing: Smoothing) -> Floats:
    """The variance of a level that rests on so many periods, as a share of one period's variance."""
    parts = list(zip((smoothing.share, 1 - smoothing.share), smoothing.kept, strict=True))
    periods = np.arange(1, counts.max() + 2)

    def overlap(a: float, b: float) -> Floats:
        return np.asarray(np.cumsum((a * b) ** periods) / np.cumsum(a**periods) / np.cumsum(b**periods))

    by_count = np.sum([u * v * overlap(a, b) for u, a in parts for v, b in parts], axis=0)
    return np.asarray(by_count[(counts.astype(int) - 1).clip(0)])
