"""Fits of a distribution to the mean, variance and third central moment of lead-time demand."""

import math
from typing import NamedTuple

import numpy as np

from chains import InputError, Pmf

_ROUNDING = 1e-9


class Moments(NamedTuple):
    mean: float
    variance: float
    third: float


def moments_of(distribution: Pmf) -> Moments:
    distances = np.arange(distribution.max + 1) - distribution.mean
    return Moments(distribution.mean, distribution.variance, float(distances**3 @ distribution.probabilities))


def compound_moments(term: Moments, count: Moments) -> Moments:
    return Moments(
        term.mean * count.mean,
        term.mean**2 * count.variance + count.mean * term.variance,
        term.mean**3 * count.third + count.mean * term.third + 3 * term.mean * term.variance * count.variance,
    )


def geometric_moments(stop: float) -> Moments:
    """Of the geometric distribution on 1, 2, ..."""
    return Moments(1 / stop, (1 - stop) / stop**2, (1 - stop) * (2 - stop) / stop**3)


def delivery_probability(family: str, target: Moments) -> float:
    """The α at which a geometric number of draws from this family has the target's moments."""
    mean, variance, third = target
    if not mean:
        raise _no_fit(family, "the mean is 0")
    spread, skew = variance / mean**2, third / mean**3
    if family == "poisson":
        delay = spread - 1 / mean
    elif family == "uniform":
        delay = (3 * spread - 1 - 1 / mean) / 2
    elif family == "normal":
        discriminant = (1 + 3 * spread) ** 2 - 8 * skew
        if discriminant < 0:
            raise _no_fit(family, "the distribution is too skewed to the right")
        delay = 2 * skew / (1 + 3 * spread + math.sqrt(discriminant))
    elif abs(1 - spread) > _ROUNDING:
        delay = (skew - 2 * spread**2) / (1 - spread)
    elif abs(skew - 2) <= 1e3 * _ROUNDING:
        delay = 0.0
    else:
        raise _no_fit(family, "with a coefficient of variation of 1, the skewness must be 2")
    if not -_ROUNDING <= delay < 1:
        raise _no_fit(family, f"the moments imply a delivery probability of {1 - delay:.4g}, outside (0, 1]")
    if family in ("normal", "gamma") and spread - delay <= _ROUNDING:
        raise _no_fit(family, "the moments leave no positive variance for the demand per period")
    return 1 - max(delay, 0.0)


def _no_fit(family: str, reason: str) -> InputError:
    return InputError(f'method="{family}-geometric" has no valid parameters: {reason}')
