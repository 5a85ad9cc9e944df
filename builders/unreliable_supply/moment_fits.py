"""Fits of a distribution to the mean, variance and third central moment of lead-time demand."""

import math
from typing import NamedTuple

import numpy as np

from chains import InputError, Pmf

# A scaled moment counts as equal to a value that is this close. The skewness carries more rounding.
_ROUNDING = 1e-9
_SKEWNESS_ROUNDING = 1e3 * _ROUNDING


class Moments(NamedTuple):
    """The mean, the variance and the third central moment."""

    mean: float
    variance: float
    third: float


def moments_of(distribution: Pmf) -> Moments:
    distances = np.arange(distribution.max + 1) - distribution.mean
    return Moments(distribution.mean, distribution.variance, float(distances**3 @ distribution.probabilities))


def variation_and_skewness(distribution: Pmf) -> tuple[float, float]:
    """Return the coefficient of variation and the skewness. For a constant, both are 0."""
    mean, variance, third = moments_of(distribution)
    if not variance:
        return 0.0, 0.0
    return variance**0.5 / mean, third / variance**1.5


def compound_moments(term: Moments, count: Moments) -> Moments:
    """Return the moments of a sum of independent terms, whose count is random too."""
    return Moments(
        term.mean * count.mean,
        term.mean**2 * count.variance + count.mean * term.variance,
        term.mean**3 * count.third + count.mean * term.third + 3 * term.mean * term.variance * count.variance,
    )


def geometric_moments(success: float) -> Moments:
    """Return the moments of the number of trials up to the first success, where each has this probability."""
    failure = 1 - success
    return Moments(1 / success, failure / success**2, failure * (2 - success) / success**3)


def fitted_delivery_probability(family: str, target: Moments) -> float:
    """Return the α at which a geometric number of draws from this family has the target's moments.

    The Poisson and the uniform family match the mean and the variance. The normal and the gamma family have one more
    parameter, and match the third moment too.
    """
    mean, variance, third = target
    if not mean:
        raise _no_fit(family, "the mean is 0")
    scaled_variance = variance / mean**2
    scaled_third = third / mean**3
    # The equations are simplest in 1 - α, the probability that a delivery fails.
    if family == "poisson":
        failure = scaled_variance - 1 / mean
    elif family == "uniform":
        failure = (3 * scaled_variance - 1 - 1 / mean) / 2
    elif family == "normal":
        failure = _normal_failure_probability(scaled_variance, scaled_third)
    else:
        failure = _gamma_failure_probability(scaled_variance, scaled_third)
    if not -_ROUNDING <= failure < 1:
        raise _no_fit(family, f"the moments imply a delivery probability of {1 - failure:.4g}, outside (0, 1]")
    if family in ("normal", "gamma") and scaled_variance - failure <= _ROUNDING:
        raise _no_fit(family, "the moments leave no positive variance for the demand per period")
    return 1 - max(failure, 0.0)


def _normal_failure_probability(scaled_variance: float, scaled_third: float) -> float:
    """Return the smaller root f of ``2f² - (1 + 3·scaled_variance)·f + scaled_third``, in a form that cannot cancel."""
    discriminant = (1 + 3 * scaled_variance) ** 2 - 8 * scaled_third
    if discriminant < 0:
        raise _no_fit("normal", "the distribution is too skewed to the right")
    return 2 * scaled_third / (1 + 3 * scaled_variance + math.sqrt(discriminant))


def _gamma_failure_probability(scaled_variance: float, scaled_third: float) -> float:
    if abs(1 - scaled_variance) > _ROUNDING:
        return (scaled_third - 2 * scaled_variance**2) / (1 - scaled_variance)
    # A geometric sum of exponential terms is exponential, so any α fits, and 1 is the simplest.
    if abs(scaled_third - 2) <= _SKEWNESS_ROUNDING:
        return 0.0
    raise _no_fit("gamma", "with a coefficient of variation of 1, the skewness must be 2")


def _no_fit(family: str, reason: str) -> InputError:
    return InputError(f'method="{family}-geometric" has no valid parameters: {reason}')
