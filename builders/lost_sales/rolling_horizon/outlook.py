"""An item's stock, its terms, and the demand ahead of it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from chains.distributions.pmf import Pmf, tabulated

# An order is judged on this many periods after those that it covers.
_LATER_PERIODS = 8


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """Demand is independent between periods. Entry k of `on_order` arrives at the start of period k, counted from 0."""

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
        """The periods until the next order arrives."""
        return self.lead_time + self.review_period

    @property
    def least_order(self) -> int:
        return self.allowed_above(1)

    def allowed_above(self, quantity: float) -> int:
        """The least order of at least this quantity that the supplier takes."""
        return self.pack_size * math.ceil(max(quantity, self.minimum_order) / self.pack_size) if quantity > 0 else 0

    def allowed_below(self, quantity: float) -> int:
        packs = self.pack_size * math.floor(quantity / self.pack_size)
        return packs if packs >= self.minimum_order else 0

    def demands(self, unit: int = 1) -> list[Pmf]:
        return [demand_of(mean, variance, unit) for mean, variance in zip(self.means, self.variances, strict=True)]


def horizon(lead_time: int, review_period: int) -> int:
    """How many periods of demand an outlook holds."""
    return lead_time + review_period * (1 + math.ceil(_LATER_PERIODS / review_period))


@lru_cache(maxsize=64)
def demand_of(mean: float, variance: float, unit: int = 1) -> Pmf:
    """Negative binomial, or Poisson where the variance is no greater. A larger unit keeps the mean."""
    pmf = Pmf.negative_binomial(mean, variance) if variance > mean * (1 + 1e-6) > 1e-12 else Pmf.poisson(mean)
    if unit == 1:
        return pmf
    below, rest = np.divmod(np.arange(pmf.max + 1), unit)
    raised = pmf.probabilities * rest / unit
    return tabulated(np.bincount(below + 1, raised) + np.append(np.bincount(below, pmf.probabilities - raised), 0))
