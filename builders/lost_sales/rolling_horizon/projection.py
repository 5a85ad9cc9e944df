"""The stock that will be left when today's order arrives, and what each size of order does from there."""

import math
from itertools import accumulate

import numpy as np

from builders.lost_sales.rolling_horizon.outlook import Outlook
from chains.arrays import Floats
from chains.distributions.convolution import convolve, loss_function, padded, tail_sums

# Large demand is counted in larger units, with at least this many to a standard deviation where the length allows.
_UNITS_PER_DEVIATION = 16
_LONGEST_TABLE = 20_000
# For that length, the demand of the whole outlook is taken to reach this many standard deviations above its mean.
_DEVIATIONS_TABULATED = 10


class Projection:
    """The distributions from which an order is judged, over the periods that it covers.

    Arrays are by stock or by order, in multiples of `unit`. They end where more stock would never be sold.

    Attributes
    ----------
    demands : list of arrays
        The distribution of the demand in each period of the outlook.
    cumulative_demands : list of arrays
        The distribution of the demand from the arrival to the end of each covered period.
    left : array
        The distribution of the stock that is left just before the arrival.
    order_count : int
        The length of an array by order.
    """

    def __init__(self, outlook: Outlook) -> None:
        self.outlook = outlook
        deviation = math.sqrt(sum(outlook.variances[outlook.covered_periods]))
        highest_demand = sum(outlook.means) + _DEVIATIONS_TABULATED * math.sqrt(sum(outlook.variances))
        self.unit = max(1, int(deviation / _UNITS_PER_DEVIATION), int(highest_demand / _LONGEST_TABLE))
        self.demands = [demand.probabilities for demand in outlook.demands(self.unit)]
        self.cumulative_demands: list[Floats] = list(accumulate(self.demands[outlook.covered_periods], convolve))
        self.left, self._untabulated_stock = self._left_at_arrival()
        self.order_count = len(self.covered_demand) + 1

    @property
    def covered_demand(self) -> Floats:
        """The distribution of the total demand in the covered periods."""
        return self.cumulative_demands[-1]

    @property
    def mean_left(self) -> float:
        """The mean stock that is left just before the arrival, in single units."""
        return self.unit * float(self.left @ np.arange(len(self.left))) + self._untabulated_stock

    def by_order(self, by_stock: Floats) -> Floats:
        """Return, by order, the mean of a function of the stock just after the arrival. It is 0 past its array."""
        return np.correlate(padded(by_stock, len(self.left) + self.order_count - 1), self.left)

    def at(self, order: int, by_order: Floats) -> float:
        """Interpolate an array by order at an order that is given in single units."""
        return float(np.interp(order / self.unit, np.arange(self.order_count), by_order))

    def lost(self) -> Floats:
        """Return, by order, the mean demand that is lost in the covered periods, in single units."""
        return self.unit * self.by_order(loss_function(self.covered_demand))

    def stockout_probability(self) -> Floats:
        """Return, by order, the probability of any shortage in the covered periods."""
        return self.by_order(self._exceeds(self.covered_demand))

    def short_periods(self) -> Floats:
        """Return, by order, the mean share of the covered periods that have a shortage.

        A period has one if the stock has run out by its end, unless it had run out before and there is no demand.
        """
        has_run_out = [self.by_order(self._exceeds(total)) for total in self.cumulative_demands]
        no_demand_next = [demand[0] for demand in self.demands[self.outlook.covered_periods][1:]]
        spared = sum(map(np.multiply, no_demand_next, has_run_out))
        return np.asarray((sum(has_run_out) - spared) / len(has_run_out))

    def _exceeds(self, demand: Floats) -> Floats:
        """Return, by stock, the probability that the demand exceeds it.

        A larger unit rounds the demand, so about half of what seems to equal the stock is above it.
        """
        return padded(tail_sums(demand)[1:], len(demand)) + demand * (self.unit - 1) / (2 * self.unit)

    def _left_at_arrival(self) -> tuple[Floats, float]:
        """Return the distribution of the stock left, and the stock too far above all demand to be worth tabulating."""
        max_tabulated = sum(map(len, self.demands))
        untabulated = 0.0

        def with_added(stock: Floats, quantity: int) -> Floats:
            nonlocal untabulated
            whole_units, remainder = divmod(quantity, self.unit)
            untabulated += self.unit * max(whole_units - max_tabulated, 0)
            if remainder:
                stock = np.convolve(stock, [1 - remainder / self.unit, remainder / self.unit])
            return np.append(np.zeros(min(whole_units, max_tabulated)), stock)

        left = with_added(np.ones(1), self.outlook.on_hand)
        for period, arriving in enumerate(self.outlook.on_order):
            stock = with_added(left, arriving)
            left = convolve(stock[::-1], self.demands[period], len(stock))[::-1].copy()
            left[0] = max(1 - left[1:].sum(), 0)
        return left, untabulated
