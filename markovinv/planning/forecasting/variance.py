"""How far demand strays from its mean: a law for the catalogue, times a factor for each item."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from chains.arrays import Floats
from markovinv.planning.forecasting.level import LEAST_MEAN
from markovinv.planning.forecasting.observations import Observations, running_total

_POWERS = (0.5, 0, 0.25, 0.75, 1)
_PRIORS = (math.inf, 64, 16, 4, 1)
# In units of log-likelihood: what a further setting must gain.
_LEAST_GAIN = 2
_MOST_ERRORS = 20_000
# A squared error counts as at most this many of the item's usual ones, or one spike would set its spread for years.
_SPIKE = 9


@dataclass(frozen=True)
class VarianceFunction:
    """Variance over mean is ``1 + scale · mean^power``, times the item's own factor, which `prior` periods shrink to 1.

    `usual` is the mean squared error, in variances, at which that factor is 1.
    """

    scale: float = 0
    power: float = 0
    prior: float = math.inf
    usual: float = 1

    def dispersion(self, means: Floats) -> Floats:
        return np.asarray(1 + self.scale * (means + LEAST_MEAN) ** self.power)

    def own_factors(self, observations: Observations, expected: Floats, doubt: Floats) -> Floats:
        """Before each period. `doubt` is the share by which the error of `expected` adds to the variance."""
        if self.prior == math.inf:
            return np.ones_like(observations.counts)
        errors = self.squared_errors(observations, expected, doubt) / self.usual
        return (running_total(errors) + self.prior) / (running_total(observations.is_scored) + self.prior)

    def squared_errors(self, observations: Observations, expected: Floats, doubt: Floats) -> Floats:
        variances = (expected + LEAST_MEAN) * self.dispersion(expected) * (1 + doubt)
        errors = (observations.sales - expected) ** 2 / variances * observations.is_scored
        usual = np.minimum(errors, _SPIKE).sum(axis=0) / observations.is_scored.sum(axis=0).clip(1)
        return np.asarray(np.minimum(errors, _SPIKE * usual.clip(1)))


def best_spread(observations: Observations, expected: Floats, doubt: Floats) -> VarianceFunction:
    """By the negative binomial likelihood of the one-step errors. It is Poisson unless they show otherwise."""
    scored = np.flatnonzero(observations.is_scored)
    if not len(scored):
        return VarianceFunction()
    if len(scored) > _MOST_ERRORS:
        scored = np.random.default_rng(0).choice(scored, _MOST_ERRORS, replace=False)
    sales, means, added = (values.ravel()[scored] for values in (observations.sales, expected, 1 + doubt))

    def loss(spread: VarianceFunction, own: Floats | float = 1) -> float:
        excess = (spread.dispersion(means) * own * added - 1).clip(1e-6)
        size = (means + LEAST_MEAN) / excess
        ways = scipy.special.gammaln(sales + size) - scipy.special.gammaln(size)
        return float(((size + sales) * np.log1p(excess) - sales * np.log(excess) - ways).sum())

    def fitted(power: float) -> tuple[float, VarianceFunction]:
        search = {"bounds": (-14, 12), "method": "bounded", "options": {"xatol": 0.01}}
        found = scipy.optimize.minimize_scalar(lambda log: loss(VarianceFunction(math.exp(log), power)), **search)
        return found.fun + _LEAST_GAIN * (1 + (power != _POWERS[0])), VarianceFunction(math.exp(found.x), power)

    best = min([(loss(VarianceFunction()), VarianceFunction()), *map(fitted, _POWERS)], key=lambda pair: pair[0])[1]
    usual = best.squared_errors(observations, expected, doubt).sum() / observations.is_scored.sum()

    def loss_by_item(spread: VarianceFunction) -> float:
        own = spread.own_factors(observations, expected, doubt)[:-1].ravel()[scored]
        return loss(spread, own) + _LEAST_GAIN * (spread.prior < math.inf)

    return min((replace(best, prior=prior, usual=max(usual, 1e-9)) for prior in _PRIORS), key=loss_by_item)
