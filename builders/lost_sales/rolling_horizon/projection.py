"""The stock that will be left when today's order arrives, and what each size of order does from there."""

import math
from itertools import accumulate

import numpy as np

from builders.lost_sales.rolling_horizon.outlook import Outlook
from chains.arrays import Floats
from chains.distributions.convolution import convolve, mean_short, padded, tail_sums

# Large demand is counted in larger units, with at least this many to a standard deviation where the length allows.
_UNITS_PER_DEVIATION = 16
_LONGEST_TABLE = 20_000


class Projection:
    """Arrays are by stock or by order, in multiples of `unit`. They end where more stock would never be sold."""

    def __init__(self, outlook: Outlook) -> None:
        self.outlook, wait, span = outlook, outlook.lead_time, outlook.span
        deviation = math.sqrt(sum(outlook.variances[wait:span]))
        reach = sum(outlook.means) + 10 * math.sqrt(sum(outlook.variances))
        self.unit = max(1, int(deviation / _UNITS_PER_DEVIATION), int(reach / _LONGEST_TABLE))
        self.demands = [demand.probabilities for demand in outlook.demands(self.unit)]
        self.totals: list[Floats] = list(accumulate(self.demands[wait:span], convolve))
        self.left, self._surplus = self._left_at_arrival()
        self.length = len(self.totals[-1]) + 1

    @property
    def mean_left(self) -> float:
        return self.unit * float(self.left @ np.arange(len(self.left))) + self._surplus

    def by_order(self, by_stock: Floats) -> Floats:
        """The mean of something that depends on the stock just after the arrival, and is 0 past the array's end."""
        return np.correlate(padded(by_stock, len(self.left) + self.length - 1), self.left)

    def at(self, order: int, by_order: Floats) -> float:
        return float(np.interp(order / self.unit, np.arange(self.length), by_order))

    def lost(self) -> Floats:
        """Here and below, in the periods that the order covers."""
        return self.unit * self.by_order(mean_short(self.totals[-1]))

    def stock_out(self) -> Floats:
        """The chance of any shortage."""
        return self.by_order(self._exceeds(self.totals[-1]))

    def short_periods(self) -> Floats:
        """The share of periods with a shortage. One that begins with an empty shelf has none if nobody comes."""
        chances = [self.by_order(self._exceeds(total)) for total in self.totals]
        idle = [demand[0] for demand in self.demands[self.outlook.lead_time + 1 : self.outlook.span]]
        return np.asarray((sum(chances) - sum(map(np.multiply, idle, chances))) / len(chances))

    def _exceeds(self, demand: Floats) -> Floats:
        """A larger unit rounds demand, so only about half of what equals the stock is within it."""
        return padded(tail_sums(demand)[1:], len(demand)) + demand * (self.unit - 1) / (2 * self.unit)

    def _left_at_arrival(self) -> tuple[Floats, float]:
        """With the part of the mean that is too far above all demand to be worth tabulating."""
        outlook, left, surplus = self.outlook, np.ones(1), 0.0
        most = sum(map(len, self.demands))
        for period, arriving in enumerate((outlook.on_hand, *outlook.on_order), -1):
            whole, rest = divmod(arriving, self.unit)
            surplus += self.unit * max(whole - most, 0)
            left = np.convolve(left, [1 - rest / self.unit, rest / self.unit]) if rest else left
            left = np.append(np.zeros(min(whole, most)), left)
            if period >= 0:
                left = convolve(left[::-1], self.demands[period], len(left))[::-1].copy()
                left[0] = max(1 - left[1:].sum(), 0)
        return left, surplus
