"""The approximations of lead-time demand that Wangwatcharakul (2009) compares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from builders.unreliable_supply.moment_fits import (
    Moments,
    compound_moments,
    delivery_probability,
    geometric_moments,
    moments_of,
)
from chains import InputError
from chains.arguments import probability
from chains.display import Summarised
from chains.distributions.compound import geometric_sum
from chains.distributions.convolution import padded
from chains.distributions.pmf import Pmf, tabulated
from chains.distributions.pmf_tables import require_room

_SIMULATED = 100_000
_BOOTSTRAP_DEMANDS, _BOOTSTRAP_LEAD_TIMES = 100, 200 * 100


@dataclass(frozen=True, repr=False)
class Approximation(Summarised):
    """An approximation of lead-time demand.

    Attributes
    ----------
    method : str
    parameters : dict
    mean, variance, third_moment : float
        Those of the fitted distribution before any rounding; the third is central.
    pmf : Pmf
        On whole numbers. A continuous fit is rounded up, so that its quantiles are levels.
    """

    method: str
    parameters: Mapping[str, float]
    mean: float
    variance: float
    third_moment: float
    pmf: Pmf

    def quantile(self, q: float) -> int:
        """The least whole level that covers the demand with probability `q`.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.lead_time_demand(mi.Pmf.poisson(25), 4, method="normal").quantile(0.95)
        117
        """
        return self.pmf.quantile(q) if probability("q", q) else 0

    def cdf(self, k: Any) -> Any:
        """The probability of a demand of at most the whole number `k`."""
        return self.pmf.cdf(k)

    def _summary_(self) -> dict[str, object]:
        return {"method": self.method, **self.parameters}


@dataclass(frozen=True)
class Given:
    """Demand per period over a lead time or, with no lead time, the lead-time demand itself."""

    demand: Pmf
    lead_time: Pmf | None
    random: np.random.Generator

    @property
    def moments(self) -> Moments:
        own = moments_of(self.demand)
        return own if self.lead_time is None else compound_moments(own, moments_of(self.lead_time))


Fit = tuple[dict[str, float], Moments, Pmf]


def _normal(given: Given) -> Fit:
    mean, variance, _ = given.moments
    table = _normals_rounded_up([(1.0, mean, variance)])
    return {"mean": mean, "variance": variance}, Moments(mean, variance, 0.0), table


def _gamma(given: Given) -> Fit:
    mean, variance, _ = given.moments
    if not variance > 0:
        raise InputError('method="gamma" has no valid parameters: the variance is 0')
    shape, scale = mean**2 / variance, variance / mean
    table = Pmf.discretize(scipy.stats.gamma(shape, loc=0.5, scale=scale))
    return {"shape": shape, "scale": scale}, _gamma_moments(shape, scale), table


def _normal_mixture(given: Given) -> Fit:
    if given.lead_time is None:
        raise InputError('method="normal-mixture" needs the demand per period and a lead_time')
    mean, variance = given.demand.mean, given.demand.variance
    table = _normals_rounded_up([(weight, t * mean, t * variance) for t, weight in given.lead_time.items()])
    moments = compound_moments(Moments(mean, variance, 0.0), moments_of(given.lead_time))
    return {"mean": mean, "variance": variance}, moments, table


def _geometric(family: str, given: Given) -> Fit:
    """Demand from a family, over a geometric lead time."""
    target = given.moments
    stop = delivery_probability(family, target)
    mean, variance = stop * target.mean, stop * (target.variance - target.mean**2 * (1 - stop))
    if family == "poisson":
        parameters, moments, term = {"mean": mean}, Moments(mean, mean, mean), Pmf.poisson(mean)
    elif family == "uniform":
        high = 2 * mean
        parameters, moments, term = {"high": high}, Moments(mean, high * (high + 2) / 12, 0.0), _uniform_up_to(high)
    elif family == "normal":
        parameters, moments = {"mean": mean, "variance": variance}, Moments(mean, variance, 0.0)
        term = Pmf.discretize(scipy.stats.norm(mean, variance**0.5))
    else:
        shape, scale = mean**2 / variance, variance / mean
        parameters, moments = {"shape": shape, "scale": scale}, _gamma_moments(shape, scale)
        term = Pmf.discretize(scipy.stats.gamma(shape, scale=scale))
    table = tabulated(geometric_sum(term, stop).probabilities, term.is_truncated or stop < 1)
    return {"delivery_probability": stop, **parameters}, compound_moments(moments, geometric_moments(stop)), table


def _simulation(given: Given) -> Fit:
    return _sampled(given.demand, given, _SIMULATED)


def _bootstrap(given: Given) -> Fit:
    observed = Pmf.from_samples(_draw(given.demand, _BOOTSTRAP_DEMANDS, given))
    return _sampled(observed, given, _BOOTSTRAP_LEAD_TIMES)


FITS: dict[str, Callable[[Given], Fit]] = {
    "normal": _normal,
    "gamma": _gamma,
    **{f"{family}-geometric": partial(_geometric, family) for family in ("poisson", "uniform", "normal", "gamma")},
    "normal-mixture": _normal_mixture,
    "bootstrap": _bootstrap,
    "simulation": _simulation,
}


def approximate(method: str, given: Given) -> Approximation:
    parameters, moments, table = FITS[method](given)
    return Approximation(method, parameters, *moments, table)


def _gamma_moments(shape: float, scale: float) -> Moments:
    return Moments(shape * scale, shape * scale**2, 2 * shape * scale**3)


def _uniform_up_to(high: float) -> Pmf:
    """Between whole values of `high`, the mixture of the two nearest that has the right mean."""
    whole, share = int(high), high % 1
    lower, upper = (padded(Pmf.uniform(0, top).probabilities, whole + 2) for top in (whole, whole + 1))
    return tabulated((1 - share) * lower + share * upper)


def _normals_rounded_up(components: list[tuple[float, float, float]]) -> Pmf:
    """A mixture given as weight, mean and variance."""
    levels = np.arange(require_room("the mixture", max(mean + 8.5 * var**0.5 for _, mean, var in components) + 1))
    above = np.zeros(len(levels))
    for weight, mean, variance in components:
        above += weight * (scipy.special.ndtr((mean - levels) / variance**0.5) if variance else levels < mean - 1e-9)
    return tabulated((-np.diff(above, prepend=1)).clip(0), any(variance for _, _, variance in components))


def _draw(distribution: Pmf, count: int, given: Given) -> Any:
    return given.random.choice(distribution.max + 1, count, p=distribution.probabilities)


def _sampled(demand: Pmf, given: Given, draws: int) -> Fit:
    lead_times = _draw(given.lead_time or Pmf.constant(1), draws, given)
    totals = np.zeros(draws, dtype=np.int64)
    for period in range(lead_times.max()):
        waiting = lead_times > period
        totals[waiting] += _draw(demand, int(waiting.sum()), given)
    table = Pmf.from_samples(totals)
    return {"draws": draws}, moments_of(table), table
