"""The approximations of lead-time demand that Wangwatcharakul (2009) compares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from builders.unreliable_supply.moment_fits import (
    Moments,
    compound_moments,
    fitted_delivery_probability,
    geometric_moments,
    moments_of,
)
from chains import InputError
from chains.arguments import probability
from chains.arrays import Integers
from chains.display import Summarised
from chains.distributions.compound import geometric_sum
from chains.distributions.convolution import padded
from chains.distributions.pmf import Pmf, rounded, tabulated
from chains.distributions.pmf_tables import checked_table_length

_SIMULATED_LEAD_TIMES = 100_000
# The bootstrap observes a few periods' demands, and resamples them over many lead times.
_BOOTSTRAP_DEMANDS = 100
_BOOTSTRAP_LEAD_TIMES = 20_000
# The table of a normal distribution ends so many standard deviations above its mean.
_NORMAL_TAIL = 8.5
# A constant that is at most this far above a whole number is not rounded up.
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False)
class Approximation(Summarised):
    """An approximation of lead-time demand.

    Attributes
    ----------
    method : str
    parameters : dict
    mean, variance, third_moment : float
        The moments of the fitted distribution, before any rounding. The third is a central moment.
    pmf : Pmf
        The fitted distribution on whole numbers. A continuous fit is rounded up, so that its quantiles are levels.
    """

    method: str
    parameters: Mapping[str, float]
    mean: float
    variance: float
    third_moment: float
    pmf: Pmf

    def quantile(self, q: float) -> int:
        """Return the least whole level that covers the demand with probability `q`.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.lead_time_demand(mi.Pmf.poisson(25), 4, method="normal").quantile(0.95)
        117
        """
        return self.pmf.quantile(q) if probability("q", q) else 0

    def cdf(self, k: ArrayLike) -> Any:
        """Return the probability of a demand of at most `k`, for a whole number or an array of them."""
        return self.pmf.cdf(k)

    def _summary_(self) -> dict[str, object]:
        return {"method": self.method, **self.parameters}


@dataclass(frozen=True)
class FitInput:
    """What a fit starts from. `demand` is per period or, if there is no `lead_time`, the lead-time demand itself."""

    demand: Pmf
    lead_time: Pmf | None
    random: np.random.Generator

    @property
    def moments(self) -> Moments:
        """The exact moments of the lead-time demand."""
        moments = moments_of(self.demand)
        return moments if self.lead_time is None else compound_moments(moments, moments_of(self.lead_time))


class Fit(NamedTuple):
    """A fitted distribution: its parameters, its moments before any rounding, and its table on whole numbers."""

    parameters: dict[str, float]
    moments: Moments
    pmf: Pmf


class _NormalComponent(NamedTuple):
    weight: float
    mean: float
    variance: float


def _normal(given: FitInput) -> Fit:
    mean, variance, _ = given.moments
    pmf = _normal_mixture_rounded_up([_NormalComponent(1.0, mean, variance)])
    return Fit({"mean": mean, "variance": variance}, Moments(mean, variance, 0.0), pmf)


def _gamma(given: FitInput) -> Fit:
    mean, variance, _ = given.moments
    if not variance > 0:
        raise InputError('method="gamma" has no valid parameters: the variance is 0')
    # Rounding to the nearest whole number after a shift of a half is rounding up.
    return _gamma_with_moments(mean, variance, shift=0.5)


def _normal_mixture(given: FitInput) -> Fit:
    """Take the demand over each possible lead time as normal, and mix those distributions."""
    if given.lead_time is None:
        raise InputError('method="normal-mixture" needs the demand per period and a lead_time')
    mean = given.demand.mean
    variance = given.demand.variance
    components = [
        _NormalComponent(weight, periods * mean, periods * variance) for periods, weight in given.lead_time.items()
    ]
    pmf = _normal_mixture_rounded_up(components)
    moments = compound_moments(Moments(mean, variance, 0.0), moments_of(given.lead_time))
    return Fit({"mean": mean, "variance": variance}, moments, pmf)


def _geometric(family: str, given: FitInput) -> Fit:
    """Fit a demand per period from this family, summed over a geometric lead time."""
    target = given.moments
    delivery_probability = fitted_delivery_probability(family, target)
    mean = delivery_probability * target.mean
    variance = delivery_probability * (target.variance - target.mean**2 * (1 - delivery_probability))
    per_period = _period_demand(family, mean, variance)
    table = geometric_sum(per_period.pmf, delivery_probability)
    pmf = tabulated(table.probabilities, per_period.pmf.is_truncated or delivery_probability < 1)
    moments = compound_moments(per_period.moments, geometric_moments(delivery_probability))
    return Fit({"delivery_probability": delivery_probability, **per_period.parameters}, moments, pmf)


def _simulation(given: FitInput) -> Fit:
    return _sampled(given.demand, given, _SIMULATED_LEAD_TIMES)


def _bootstrap(given: FitInput) -> Fit:
    observed = Pmf.from_samples(_draw(given.demand, _BOOTSTRAP_DEMANDS, given.random))
    return _sampled(observed, given, _BOOTSTRAP_LEAD_TIMES)


FITS: dict[str, Callable[[FitInput], Fit]] = {
    "normal": _normal,
    "gamma": _gamma,
    **{f"{family}-geometric": partial(_geometric, family) for family in ("poisson", "uniform", "normal", "gamma")},
    "normal-mixture": _normal_mixture,
    "bootstrap": _bootstrap,
    "simulation": _simulation,
}


def approximate(method: str, given: FitInput) -> Approximation:
    parameters, moments, pmf = FITS[method](given)
    return Approximation(method, parameters, moments.mean, moments.variance, moments.third, pmf)


def _period_demand(family: str, mean: float, variance: float) -> Fit:
    """Return the member of the family that has this mean and, if it has two parameters, this variance."""
    if family == "poisson":
        return Fit({"mean": mean}, Moments(mean, mean, mean), Pmf.poisson(mean))
    if family == "uniform":
        high = 2 * mean
        return Fit({"high": high}, Moments(mean, high * (high + 2) / 12, 0.0), _uniform_up_to(high))
    if family == "normal":
        pmf = rounded(scipy.stats.norm(mean, variance**0.5))
        return Fit({"mean": mean, "variance": variance}, Moments(mean, variance, 0.0), pmf)
    return _gamma_with_moments(mean, variance)


def _gamma_with_moments(mean: float, variance: float, shift: float = 0) -> Fit:
    """Return the gamma distribution with these moments. Its table is shifted by `shift` before it is rounded."""
    shape = mean**2 / variance
    scale = variance / mean
    moments = Moments(shape * scale, shape * scale**2, 2 * shape * scale**3)
    pmf = rounded(scipy.stats.gamma(shape, loc=shift, scale=scale))
    return Fit({"shape": shape, "scale": scale}, moments, pmf)


def _uniform_up_to(high: float) -> Pmf:
    """Return the uniform distribution on 0, ..., `high`.

    If `high` is not whole, it is the mixture of the two nearest uniform distributions that has the mean ``high / 2``.
    """
    whole = int(high)
    fraction = high % 1
    narrower = padded(Pmf.uniform(0, whole).probabilities, whole + 2)
    wider = Pmf.uniform(0, whole + 1).probabilities
    return tabulated((1 - fraction) * narrower + fraction * wider)


def _normal_mixture_rounded_up(components: list[_NormalComponent]) -> Pmf:
    greatest = max(mean + _NORMAL_TAIL * variance**0.5 for _, mean, variance in components)
    levels = np.arange(checked_table_length("the mixture", greatest + 1))
    tails = np.zeros(len(levels))
    for weight, mean, variance in components:
        if variance:
            tails += weight * scipy.special.ndtr((mean - levels) / variance**0.5)
        else:
            tails[levels < mean - _ROUNDING] += weight
    probabilities = -np.diff(tails, prepend=1)
    return tabulated(probabilities.clip(0), is_truncated=any(component.variance for component in components))


def _draw(distribution: Pmf, count: int, random: np.random.Generator) -> Integers:
    return random.choice(distribution.max + 1, count, p=distribution.probabilities)


def _sampled(demand: Pmf, given: FitInput, draws: int) -> Fit:
    """Return the empirical distribution of this demand, summed over each of so many random lead times."""
    lead_times = _draw(given.lead_time or Pmf.constant(1), draws, given.random)
    totals = np.zeros(draws, dtype=np.int64)
    for period in range(lead_times.max()):
        is_outstanding = lead_times > period
        totals[is_outstanding] += _draw(demand, int(is_outstanding.sum()), given.random)
    pmf = Pmf.from_samples(totals)
    return Fit({"draws": draws}, moments_of(pmf), pmf)
