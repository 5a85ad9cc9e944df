"""The optimal first order, by backward induction over the stock and every order on its way.

Notation
--------
vₜ(x, a₁, ..., aₖ) is the least cost from period t on, just after that period's arrival: x is the stock on hand, and aᵢ
arrives i periods later, for i up to k = L - 1. Dₜ is the demand of period t, and cₜ(x) its holding and shortage cost.

Array layout
------------
The values are a matrix. Columns are the stock on hand. Rows run over all the later arrivals at once, the latest
slowest. Each arrival has only the sizes that are possible: a single one if it is already on order or follows no review,
and otherwise 0 and each order that the supplier takes.

Recursion
---------
    vₜ(x, a₁, ..., aₖ) = cₜ(x) + minₐ E vₜ₊₁((x - Dₜ)⁺ + a₁, a₂, ..., aₖ, a).

The expectation acts on the stock axis alone, so it is one product with a square matrix. With no lead time there is a
single row, vₜ is taken after the period's order, and vₜ(x) = cₜ(x) + E minₐ vₜ₊₁((x - Dₜ)⁺ + a).

The last values come from relative value iteration on a steady demand, the mean of the outlook's later periods.

This backup is apart from those of `optimum/backup.py` because it steps by period and not by review cycle. Both the
demand and the set of states change from one step to the next, and those kernels are built on a fixed table of states.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from builders.core.regimes.demand import envelope
from builders.lost_sales.optimum.order_limits import OrderLimits, newsvendor_limits
from builders.lost_sales.parameters import LostSalesParameters
from builders.lost_sales.rolling_horizon.outlook import Outlook, demand_of
from chains.arrays import Floats, Integers
from chains.distributions.convolution import complementary_loss_function, padded
from chains.distributions.pmf import Pmf
from chains.ties import FORMULA_TIE

# The steady demand goes on until one more cycle changes no relative value by more than this many holding costs.
_SETTLED = 1e-4
_MOST_CYCLES = 400
# A step costs a product with a square matrix of this side.
_MOST_STOCK = 400
_NO_ORDER = np.zeros(1, np.int64)


def optimal_order(outlook: Outlook, max_states: int) -> int | None:
    """Return today's optimal order, or None where the states, times the orders to try in each, exceed `max_states`."""
    outstanding = max(math.ceil(outlook.lead_time / outlook.review_period), 1)
    # A rough count comes first, since tabulating a large demand is slow.
    highest_mean = max(outlook.means)
    rough_order_count = 2 + int(highest_mean * outlook.review_period / outlook.pack_size)
    if rough_order_count**outstanding > max_states or highest_mean * outlook.span > _MOST_STOCK:
        return None

    demands = [*outlook.demands(), _steady_demand(outlook)]
    max_order, max_position = _limits(outlook, demands)
    position = outlook.on_hand + sum(outlook.on_order)
    if position >= max_position:
        return 0
    orders = np.append(0, np.arange(outlook.least_order, max_order + 1, outlook.pack_size))
    if max_position > _MOST_STOCK or (max_position + 1) * len(orders) ** outstanding > max_states:
        return None

    costs = _BackwardInduction(outlook, demands, orders, max_position).costs_by_first_order()
    costs[position + orders > max_position] = np.inf
    is_best = costs <= costs.min() + FORMULA_TIE * outlook.shortage_cost
    return int(orders[np.argmax(is_best)])


def _steady_demand(outlook: Outlook) -> Pmf:
    """Return the demand that is assumed past the outlook: the mean of its periods after those that are covered."""
    later = slice(outlook.span, None)
    return demand_of(float(np.mean(outlook.means[later])), float(np.mean(outlook.variances[later])))


def _limits(outlook: Outlook, demands: list[Pmf]) -> OrderLimits:
    """Return the newsvendor quantities for a demand that is no lower than that of any period.

    They bound the optimum (Morton 1969) where each period takes any order. Otherwise they are raised by a pack, and by
    two of the least orders.
    """
    model = LostSalesParameters(
        demand=envelope(demands), lead_time=0, review_period=outlook.review_period, holding_cost=outlook.holding_cost
    )
    limits = newsvendor_limits(model, outlook.lead_time, outlook.shortage_cost)
    if not limits.max_order:
        return OrderLimits(0, 0)
    if outlook.least_order == 1 and outlook.review_period == 1:
        return limits
    return OrderLimits(
        max_order=outlook.allowed_above(limits.max_order) + outlook.pack_size,
        max_position=limits.max_position + 2 * outlook.least_order,
    )


class _PeriodTables(NamedTuple):
    cost: Floats  # By stock on hand.
    transitions: Floats  # Entry [y, x] is the probability that y of x units are left.


class _BackwardInduction:
    """The recursion of the module's docstring. The last of the `demands` serves every period past the outlook."""

    def __init__(self, outlook: Outlook, demands: list[Pmf], orders: Integers, max_stock: int) -> None:
        self._outlook = outlook
        self._demands = demands
        self._orders = orders
        self._stocks = np.arange(max_stock + 1)
        self._tables = cache(self._compute_tables)

    def costs_by_first_order(self) -> Floats:
        """Return the cost of each order today, up to a constant, if all later orders are optimal."""
        outlook = self._outlook
        values = self._steady_values()
        for period in reversed(range(1, len(outlook.means))):
            values = self._backup(values, period)
        values = self._backup(values, 0, minimise=False)
        if outlook.lead_time:
            return values[:, outlook.on_hand + outlook.on_order[0]]
        return np.asarray(values[0, (outlook.on_hand + self._orders).clip(max=self._stocks[-1])])

    def _steady_values(self) -> Floats:
        """Return the relative values at the end of the outlook."""
        outlook = self._outlook
        cycle = range(len(outlook.means), len(outlook.means) + outlook.review_period)
        row_count = math.prod(len(self._arrivals(cycle.stop + ahead)) for ahead in range(1, outlook.lead_time))
        values = np.zeros((row_count, len(self._stocks)))
        for _ in range(_MOST_CYCLES):
            previous = values
            for period in reversed(cycle):
                values = self._backup(values, period)
            values = values - values[0, 0]
            if np.abs(values - previous).max() <= _SETTLED * outlook.holding_cost:
                break
        return values

    def _backup(self, next_values: Floats, period: int, minimise: bool = True) -> Floats:
        """Return the values of a period from those of the next.

        Unless it is to `minimise`, the period's order stays in the rows. With no lead time that makes no difference,
        because the order that is chosen here is the next period's.
        """
        cost, transitions = self._tables(min(period, len(self._demands) - 1))
        stock_after_arrival = np.add.outer(self._arrivals(period + 1), self._stocks)
        # The axes are the later arrivals, the next arrival, and the stock that is left before it.
        by_stock_left = next_values.take(stock_after_arrival, axis=1, mode="clip")
        if not self._outlook.lead_time:
            return np.asarray(by_stock_left.min(axis=1) @ transitions + cost)
        expected = by_stock_left.reshape(-1, len(self._stocks)) @ transitions
        if minimise:
            order_count = len(self._arrivals(period + self._outlook.lead_time))
            expected = expected.reshape(order_count, -1, len(self._stocks)).min(axis=0)
        return np.asarray(expected + cost)

    def _arrivals(self, period: int) -> Integers:
        """Return the quantities that may arrive at the start of this period."""
        outlook = self._outlook
        if period < outlook.lead_time:
            return np.array([outlook.on_order[period]])
        follows_a_review = (period - outlook.lead_time) % outlook.review_period == 0
        return self._orders if follows_a_review else _NO_ORDER

    def _compute_tables(self, period: int) -> _PeriodTables:
        demand = self._demands[period]
        probabilities = padded(demand.probabilities, len(self._stocks))
        left = complementary_loss_function(probabilities)
        lost = demand.mean - self._stocks + left
        transitions = np.triu(probabilities[np.abs(np.subtract.outer(self._stocks, self._stocks))])
        transitions[0] = 1 - transitions[1:].sum(axis=0)
        return _PeriodTables(self._outlook.holding_cost * left + self._outlook.shortage_cost * lost, transitions)
