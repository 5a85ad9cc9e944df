"""The periods of a history that say something about demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chains.arrays import Flags, Floats

# Zeros before the first sale that are less likely than this are taken to precede the item's launch.
_LAUNCH_CHANCE = 0.02
_PERIODS_BEFORE_SCORING = 3


@dataclass(frozen=True)
class Observations:
    """Arrays have a row for each period and a column for each item. Sales that were not seen are 0."""

    sales: Floats
    is_seen: Flags

    @cached_property
    def counts(self) -> Floats:
        """The periods seen before each period, and before the first coming one."""
        return running_total(self.is_seen)

    @cached_property
    def is_scored(self) -> Flags:
        """Where enough went before to forecast from."""
        has_past = (self.counts[:-1] >= _PERIODS_BEFORE_SCORING) & (running_total(self.sales)[:-1] > 0)
        return np.asarray(self.is_seen & has_past)

    @cached_property
    def scored_sales(self) -> Floats:
        return self.sales[self.is_scored]


def observations_of(sales: Floats) -> Observations:
    """From a row for each item, with NaN where demand was not seen."""
    by_period = np.ascontiguousarray(sales.T)
    is_seen, amounts = ~np.isnan(by_period), np.nan_to_num(by_period)
    is_early = is_seen & (np.cumsum(amounts, axis=0) == 0)
    since = (is_seen & ~is_early).sum(axis=0).clip(1)
    none = np.maximum(1 - (amounts > 0).sum(axis=0) / since, np.exp(-amounts.sum(axis=0) / since))
    early = is_early.sum(axis=0)
    # The first sale was waited for like any other, so a usual wait still counts.
    dropped = np.where(none**early < _LAUNCH_CHANCE, early - np.round(none / (1 - none).clip(1e-9)), 0)
    return Observations(amounts, is_seen & ~(is_early & (np.cumsum(is_early, axis=0) <= dropped)))


def running_total(values: Floats | Flags) -> Floats:
    """Row k is the sum of the first k rows."""
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[1:])
    return totals
