"""The optimal first order, by backward induction over the stock and every order on its way."""

import math
from functools import cache

import numpy as np

from builders.core.regimes.demand import envelope
from builders.lost_sales.optimum.order_limits import newsvendor_level
from builders.lost_sales.parameters import LostSalesParameters
from builders.lost_sales.rolling_horizon.outlook import Outlook, demand_of
from chains.arrays import Floats, Integers
from chains.distributions.convolution import mean_left, padded
from chains.distributions.pmf import Pmf
from chains.ties import FORMULA_TIE

# Past the outlook, its last cycles' mean demand goes on until more periods change no value by this many holding costs.
_SETTLED = 1e-4
_MOST_CYCLES = 400
# A step costs a product with a square table of this side.
_MOST_STOCK = 400
_NO_ORDER = np.zeros(1, np.int64)


def optimal_order(outlook: Outlook, max_states: int) -> int | None:
    """None where the states, times the orders to try in each, are over the budget."""
    pending = max(math.ceil(outlook.lead_time / outlook.review_period), 1)
    sizes = 2 + int(max(outlook.means) * outlook.review_period / outlook.pack_size)
    if sizes**pending > max_states or max(outlook.means) * outlook.span > _MOST_STOCK:
        return None
    demands = outlook.demands()
    later = slice(outlook.span, None)
    demands.append(demand_of(float(np.mean(outlook.means[later])), float(np.mean(outlook.variances[later]))))
    max_order, max_position = _limits(outlook, demands)
    position = outlook.on_hand + sum(outlook.on_order)
    if position >= max_position:
        return 0
    orders = np.append(0, np.arange(outlook.least_order, max_order + 1, outlook.pack_size))
    if max_position > _MOST_STOCK or (max_position + 1) * len(orders) ** pending > max_states:
        return None
    costs = _Induction(outlook, demands, orders, max_position + 1).by_first_order()
    costs[position + orders > max_position] = np.inf
    return int(orders[np.argmax(costs <= costs.min() + FORMULA_TIE * outlook.shortage_cost)])


def _limits(outlook: Outlook, demands: list[Pmf]) -> tuple[int, int]:
    """Newsvendor quantities for a demand that exceeds that of every period.

    They bound the optimum (Morton 1969) where each period takes any order. Otherwise there is room for two more lots.
    """
    model = LostSalesParameters(
        demand=envelope(demands), lead_time=0, review_period=outlook.review_period, holding_cost=outlook.holding_cost
    )
    order, position = (newsvendor_level(model, wait, outlook.shortage_cost) for wait in (0, outlook.lead_time))
    if outlook.least_order == outlook.review_period == 1 or not order:
        return order, position if order else 0
    return outlook.allowed_above(order) + outlook.pack_size, position + 2 * outlook.least_order


class _Induction:
    """Values are taken just after a period's arrival. Their last axis is the stock, and the first the later arrivals.

    That axis runs over all of them at once, the latest slowest. An order that is already placed has just one size.
    """

    def __init__(self, outlook: Outlook, demands: list[Pmf], orders: Integers, stocks: int) -> None:
        self.outlook, self.demands, self.orders, self.stock = outlook, demands, orders, np.arange(stocks)
        self.period = cache(self._period)

    def by_first_order(self) -> Floats:
        outlook, far = self.outlook, len(self.outlook.means)
        wait, cycle = outlook.lead_time, outlook.review_period
        values = np.zeros((math.prod(len(self._arrivals(far + cycle + k)) for k in range(1, wait)), len(self.stock)))
        for _ in range(_MOST_CYCLES):
            previous = values
            for period in reversed(range(far, far + cycle)):
                values = self._earlier(values, period)
            values = values - values[0, 0]
            if np.abs(values - previous).max() <= _SETTLED * outlook.holding_cost:
                break
        for period in reversed(range(1 if wait else 0, far)):
            values = self._earlier(values, period, choose=period > 0)
        if not wait:
            return np.asarray(values[0, (outlook.on_hand + self.orders).clip(max=self.stock[-1])])
        return np.asarray(self._earlier(values, 0, choose=False)[:, outlook.on_hand + outlook.on_order[0]])

    def _earlier(self, values: Floats, period: int, choose: bool = True) -> Floats:
        """With no lead time, the order that is chosen is the next period's."""
        cost, leaves = self.period(min(period, len(self.demands) - 1))
        arrived = np.add.outer(self._arrivals(period + 1), self.stock)
        after = values.take(arrived, axis=1, mode="clip")
        if not self.outlook.lead_time:
            return np.asarray(after.min(axis=1) @ leaves + cost)
        expected = after.reshape(-1, len(self.stock)) @ leaves
        if choose:
            choices = len(self._arrivals(period + self.outlook.lead_time))
            expected = expected.reshape(choices, -1, len(self.stock)).min(axis=0)
        return np.asarray(expected + cost)

    def _arrivals(self, period: int) -> Integers:
        if period < self.outlook.lead_time:
            return np.array([self.outlook.on_order[period]])
        return _NO_ORDER if (period - self.outlook.lead_time) % self.outlook.review_period else self.orders

    def _period(self, period: int) -> tuple[Floats, Floats]:
        """The cost by stock, and the chance of each stock left, by column for each stock."""
        demand = self.demands[period]
        chances = padded(demand.probabilities, len(self.stock))
        left = mean_left(chances)
        leaves = np.triu(chances[np.abs(np.subtract.outer(self.stock, self.stock))])
        leaves[0] = 1 - leaves[1:].sum(axis=0)
        return self.outlook.holding_cost * left + self.outlook.shortage_cost * (demand.mean - self.stock + left), leaves
