"""The variance of demand as a function of its mean: a power law for the catalogue, times a factor for each item.

The one-step forecast error of an item whose mean is m has the variance::

    m * (1 + scale * m^power) * item factor * (1 + level variance)

The second term is the dispersion, the ratio of variance to mean, which is 1 for Poisson demand. The last term adds
the error in the estimate of the level. The item factor is the mean of the item's n squared standardised errors so far,
relative to the catalogue's mean, and shrunk towards 1 as if `shrinkage` further periods had shown just that::

    item factor = (sum of relative squared errors + shrinkage) / (n + shrinkage)

Arrays have a row for each period and a column for each item.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from markovinv.planning.forecasting.level import MEAN_OFFSET
from markovinv.planning.forecasting.observations import Observations, running_total

_DEFAULT_POWER = 0.5
_POWERS = (_DEFAULT_POWER, 0, 0.25, 0.75, 1)
_SHRINKAGES = (math.inf, 64, 16, 4, 1)
_LOG_SCALE_BOUNDS = (-14, 12)
# Each further parameter must raise the log-likelihood by this much.
_PARAMETER_PENALTY = 2
# The likelihood is taken over a random sample of at most this many one-step errors.
_MOST_ERRORS = 20_000
# A squared error counts as at most this many of the item's typical ones, or one spike would set its variance for years.
_OUTLIER_CAP = 9


@dataclass(frozen=True)
class VarianceFunction:
    """The parameters of the module's formulas. The defaults give Poisson demand.

    `mean_squared_error` is the catalogue's mean squared standardised error, at which an item's factor is 1.
    """

    scale: float = 0
    power: float = 0
    shrinkage: float = math.inf
    mean_squared_error: float = 1

    def dispersion(self, means: Floats) -> Floats:
        return np.asarray(1 + self.scale * (means + MEAN_OFFSET) ** self.power)

    def item_factors(self, observations: Observations, means: Floats, level_variances: Floats) -> Floats:
        """Row t has each item's factor before period t, and the last row follows the history."""
        if self.shrinkage == math.inf:
            return np.ones_like(observations.counts)
        errors = self.squared_errors(observations, means, level_variances) / self.mean_squared_error
        return (running_total(errors) + self.shrinkage) / (running_total(observations.is_scored) + self.shrinkage)

    def squared_errors(self, observations: Observations, means: Floats, level_variances: Floats) -> Floats:
        """Return the squared standardised one-step errors, with outliers capped, and 0 where a period is not scored."""
        variances = (means + MEAN_OFFSET) * self.dispersion(means) * (1 + level_variances)
        errors = (observations.sales - means) ** 2 / variances * observations.is_scored
        typical = np.minimum(errors, _OUTLIER_CAP).sum(axis=0) / observations.is_scored.sum(axis=0).clip(1)
        return np.asarray(np.minimum(errors, _OUTLIER_CAP * typical.clip(1)))


class _Sample(NamedTuple):
    """The scored periods that the likelihood is taken over, as vectors. `inflation` is 1 plus the level variance."""

    sales: Floats
    means: Floats
    inflation: Floats

    def negative_log_likelihood(self, function: VarianceFunction, item_factors: Floats | float = 1) -> float:
        """The sales are taken as negative binomial. A term that depends on the sales alone is left out."""
        sales = self.sales
        excess_dispersion = (function.dispersion(self.means) * item_factors * self.inflation - 1).clip(1e-6)
        shape = (self.means + MEAN_OFFSET) / excess_dispersion
        log_coefficient = scipy.special.gammaln(sales + shape) - scipy.special.gammaln(shape)
        losses = (shape + sales) * np.log1p(excess_dispersion) - sales * np.log(excess_dispersion) - log_coefficient
        return float(losses.sum())


def fit_variance_function(observations: Observations, means: Floats, level_variances: Floats) -> VarianceFunction:
    """Fit the power law and then the shrinkage, by the penalised likelihood of the one-step forecasts `means`."""
    cells = _sampled_cells(observations)
    if not len(cells):
        return VarianceFunction()
    sample = _Sample(observations.sales.ravel()[cells], means.ravel()[cells], 1 + level_variances.ravel()[cells])
    power_law = _fit_power_law(sample)
    squared_error = power_law.squared_errors(observations, means, level_variances).sum()
    mean_squared_error = max(squared_error / observations.is_scored.sum(), 1e-9)

    def penalised_loss(function: VarianceFunction) -> float:
        item_factors = function.item_factors(observations, means, level_variances)[:-1].ravel()[cells]
        loss = sample.negative_log_likelihood(function, item_factors)
        return loss if function.shrinkage == math.inf else loss + _PARAMETER_PENALTY

    candidates = [
        replace(power_law, shrinkage=shrinkage, mean_squared_error=mean_squared_error) for shrinkage in _SHRINKAGES
    ]
    return min(candidates, key=penalised_loss)


def _sampled_cells(observations: Observations) -> Integers:
    """Return the flat indices of the scored periods, or of a sample of them that is the same in every run."""
    cells = np.flatnonzero(observations.is_scored)
    if len(cells) > _MOST_ERRORS:
        return np.random.default_rng(0).choice(cells, _MOST_ERRORS, replace=False)
    return cells


def _fit_power_law(sample: _Sample) -> VarianceFunction:
    """Return the best scale and power. Demand stays Poisson unless they gain more than their penalty."""

    def loss(log_scale: float, power: float) -> float:
        return sample.negative_log_likelihood(VarianceFunction(math.exp(log_scale), power))

    best = VarianceFunction()
    least_loss = sample.negative_log_likelihood(best)
    for power in _POWERS:
        found = scipy.optimize.minimize_scalar(
            loss, args=(power,), bounds=_LOG_SCALE_BOUNDS, method="bounded", options={"xatol": 0.01}
        )
        parameter_count = 1 if power == _DEFAULT_POWER else 2
        penalised_loss = found.fun + _PARAMETER_PENALTY * parameter_count
        if penalised_loss < least_loss:
            best = VarianceFunction(math.exp(found.x), power)
            least_loss = penalised_loss
    return best
