"""The periods of a sales history that are observations of demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chains.arrays import Flags, Floats

# Zeros before the first sale that are less likely than this are taken to precede the item's launch.
_LAUNCH_PROBABILITY = 0.02
_PERIODS_BEFORE_SCORING = 3


@dataclass(frozen=True)
class Observations:
    """Sales, with a row for each period and a column for each item. They are 0 where demand was not observed."""

    sales: Floats
    is_observed: Flags

    @cached_property
    def counts(self) -> Floats:
        """Row t counts the observations before period t. The last row, one past the history, counts them all."""
        return running_total(self.is_observed)

    @cached_property
    def is_scored(self) -> Flags:
        """Whether a period's forecast error counts in fitting. A few observations and a sale must precede it."""
        has_enough_periods = self.counts[:-1] >= _PERIODS_BEFORE_SCORING
        has_sold = running_total(self.sales)[:-1] > 0
        return np.asarray(self.is_observed & has_enough_periods & has_sold)

    @cached_property
    def scored_sales(self) -> Floats:
        return self.sales[self.is_scored]


def observations_of(sales: Floats) -> Observations:
    """Return the observations in `sales`, which has a row for each item and NaN where demand was not observed."""
    by_period = np.ascontiguousarray(sales.T)
    is_recorded = ~np.isnan(by_period)
    amounts = np.nan_to_num(by_period)
    return Observations(amounts, is_recorded & ~_is_before_launch(amounts, is_recorded))


def _is_before_launch(sales: Floats, is_recorded: Flags) -> Flags:
    """Mark the leading zeros that are too many to be a lack of demand.

    The probability p of a period without a sale is estimated from the first sale on: it is the share of such periods,
    or the Poisson probability if that is greater. A run of n leading zeros then has the probability p^n.
    """
    is_leading_zero = is_recorded & (np.cumsum(sales, axis=0) == 0)
    leading_zeros = is_leading_zero.sum(axis=0)
    later_periods = (is_recorded & ~is_leading_zero).sum(axis=0).clip(1)
    share_of_zeros = 1 - (sales > 0).sum(axis=0) / later_periods
    zero_probability = np.maximum(share_of_zeros, np.exp(-sales.sum(axis=0) / later_periods))

    # Even after a launch, p / (1 - p) zeros are expected before the first sale, so that many are kept.
    expected_zeros = np.round(zero_probability / (1 - zero_probability).clip(1e-9))
    is_launched_late = zero_probability**leading_zeros < _LAUNCH_PROBABILITY
    dropped = np.where(is_launched_late, leading_zeros - expected_zeros, 0)
    return np.asarray(is_leading_zero & (np.cumsum(is_leading_zero, axis=0) <= dropped))


def running_total(values: Floats | Flags) -> Floats:
    """Row k of the result is the sum of the first k rows, so the result has one row more than `values`."""
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[1:])
    return totals
