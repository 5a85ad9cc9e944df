"""An item's stock, its parameters, and the demand ahead of it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chains.distributions.pmf import Pmf, tabulated

# An order is judged on this many periods after those that it covers.
_LATER_PERIODS = 8
# Demand is taken to be Poisson unless its variance is above its mean by this share, and that mean is not negligible.
_LEAST_OVERDISPERSION = 1e-6
_NEGLIGIBLE_MEAN = 1e-12


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """All that today's order for one item depends on.

    Periods are counted from 0, which is today. `means` and `variances` give the demand of each period of the horizon,
    and it is independent between periods. Entry k of `on_order` arrives at the start of period k. Today's order arrives
    after the last of those, and *covers* the periods from then until the next order arrives.
    """

    means: tuple[float, ...]
    variances: tuple[float, ...]
    on_hand: int
    on_order: tuple[int, ...]
    review_period: int = 1
    holding_cost: float
    shortage_cost: float
    pack_size: int = 1
    minimum_order: int = 0

    @property
    def lead_time(self) -> int:
        return len(self.on_order)

    @property
    def span(self) -> int:
        """The number of periods until the order of the next review arrives."""
        return self.lead_time + self.review_period

    @property
    def covered_periods(self) -> slice:
        return slice(self.lead_time, self.span)

    @property
    def least_order(self) -> int:
        """The least order above 0 that the supplier takes."""
        return self.allowed_above(1)

    def allowed_above(self, quantity: float) -> int:
        """Return the least order of at least this quantity that the supplier takes."""
        return self.pack_size * math.ceil(max(quantity, self.minimum_order) / self.pack_size) if quantity > 0 else 0

    def allowed_below(self, quantity: float) -> int:
        """Return the greatest order of at most this quantity that the supplier takes."""
        in_whole_packs = self.pack_size * math.floor(quantity / self.pack_size)
        return in_whole_packs if in_whole_packs >= self.minimum_order else 0

    def demands(self, unit: int = 1) -> list[Pmf]:
        """Return the demand of each period, counted in multiples of `unit`."""
        return [demand_of(mean, variance, unit) for mean, variance in zip(self.means, self.variances, strict=True)]


def outlook_length(lead_time: int, review_period: int) -> int:
    """Return how many periods of demand an outlook holds."""
    return lead_time + review_period * (1 + math.ceil(_LATER_PERIODS / review_period))


@lru_cache(maxsize=64)
def demand_of(mean: float, variance: float, unit: int = 1) -> Pmf:
    """Return a negative binomial demand, or a Poisson one where the variance is no greater than the mean.

    It is counted in multiples of `unit`. Each amount is split between the multiples around it, which keeps the mean.
    """
    is_overdispersed = variance > mean * (1 + _LEAST_OVERDISPERSION) > _NEGLIGIBLE_MEAN
    pmf = Pmf.negative_binomial(mean, variance) if is_overdispersed else Pmf.poisson(mean)
    if unit == 1:
        return pmf
    multiple_below, remainder = np.divmod(np.arange(pmf.max + 1), unit)
    share_rounded_up = pmf.probabilities * remainder / unit
    rounded_up = np.bincount(multiple_below + 1, share_rounded_up)
    rounded_down = np.bincount(multiple_below, pmf.probabilities - share_rounded_up)
    return tabulated(rounded_up + np.append(rounded_down, 0))
