"""One review cycle: what is sold, held and lost, given the stock on hand and the oldest order.

The T periods of a cycle are n *early* periods, which are served from the stock on hand alone, and T - n *late*
periods, before which the oldest order arrives. If the lead time is a multiple of T there are no late periods.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from chains import Pmf
from chains.arrays import Floats, Integers, concatenated_ranges
from chains.distributions.convolution import complementary_loss_function, convolve, padded, tail_sums

# Takes the stock on hand and the oldest order of many states, and gives a reward for each.
RewardFunction: TypeAlias = Callable[[Integers, Integers], Floats]


class DemandTable(NamedTuple):
    """The distribution of the total demand D over some periods, in the form that the kernels take."""

    exactly: Floats  # P(D = k)
    at_least: Floats  # P(D >= k)
    span: int  # D is always below this. It is 0 if there are no periods, so that a kernel can skip them.


class SalesTable(NamedTuple):
    """The distributions of a cycle's sales in many states, end to end, like the rows of a CSR matrix."""

    counts: Integers  # By state, the number of its entries in the other two arrays.
    sales: Integers
    probabilities: Floats


class ReviewCycle:
    """The tables of a review cycle, for stock up to `max_stock`, the oldest order included.

    With no lead time nothing is `outstanding`, and the whole cycle counts as early. The caller then adds the order
    to the stock on hand.
    """

    REWARDS = ("lost", "waiting", "stockouts", "orders")

    def __init__(self, demand: Pmf, lead_time: int, review_period: int, max_stock: int) -> None:
        self.demand = demand
        self.review_period = review_period
        self.max_stock = max_stock
        self.outstanding = -(-lead_time // review_period)
        self.early_periods = lead_time - (self.outstanding - 1) * review_period
        self.late_periods = review_period - self.early_periods

    @cached_property
    def early(self) -> DemandTable:
        """The demand before the oldest order arrives."""
        return self._demand_over(self.early_periods)

    @cached_property
    def late(self) -> DemandTable:
        """The demand after the oldest order arrives."""
        return self._demand_over(self.late_periods)

    def sales(self, on_hand: int, oldest: int) -> Floats:
        """Return the distribution of the cycle's sales (Proposition 4 of Xu et al.)."""
        early_sales = self._early_sales(on_hand)
        if not self.late_periods:
            return early_sales
        stock = on_hand + oldest
        sold_out = early_sales @ self.late.at_least[oldest : stock + 1][::-1]
        return np.append(convolve(early_sales, self.late.exactly, stock + 1)[:stock], sold_out)

    def sales_table(self, on_hand: Integers, oldest: Integers) -> SalesTable:
        """Return the distributions of `sales` for many states at once."""
        sellable = on_hand + oldest if self.late_periods else on_hand
        most_sold = np.minimum(sellable, self.review_period * self.demand.max)
        counts = most_sold + 1
        sales = concatenated_ranges(counts)
        last_entries = np.cumsum(counts) - 1
        if not self.late_periods:
            probabilities = self.early.exactly[sales]
            probabilities[last_entries] = self.early.at_least[most_sold]
            return SalesTable(counts, sales, probabilities)

        # The oldest order decides only where the sales end, so one pair of rows serves each stock on hand.
        stocks, rows = np.unique(on_hand, return_inverse=True)
        width = int(counts.max())
        early_sales = [self._early_sales(stock) for stock in stocks.tolist()]
        exactly = np.array([convolve(early, self.late.exactly, width) for early in early_sales])
        at_least = np.array([convolve(early, self.late.at_least, width) for early in early_sales])
        probabilities = exactly[np.repeat(rows, counts), sales]
        can_sell_out = most_sold == sellable
        probabilities[last_entries[can_sell_out]] = at_least[rows, most_sold][can_sell_out]
        return SalesTable(counts, sales, probabilities)

    def reward(self, name: str) -> RewardFunction:
        """Return the mean per period of some quantity over the cycle, by stock on hand and oldest order.

        The names are:

        - ``lost``: unmet demand.
        - ``stockouts``: periods with any unmet demand.
        - ``waiting``: unmet demand, weighted by the periods that remain in the cycle.
        - ``on_hand``: stock at the end of a period.
        - ``orders``: cycles with any sale, after which a base-stock policy places an order.
        """
        if name == "orders":
            return self._order_frequency()
        demand = self._demand_over(1)
        one_period = self._one_period_reward(name, demand)

        def share_of_cycle(periods: int, periods_to_review: int) -> Floats:
            """Return the part of the mean that so many periods with no arrival add, by the stock at their start."""
            total = np.zeros(self.max_stock + 1)
            current = one_period
            for period in range(1, periods + 1):
                weight = periods_to_review - period if name == "waiting" else 1
                total += current * (weight / self.review_period)
                if period < periods:
                    if_stock_is_left = convolve(np.append(0.0, current[1:]), demand.exactly, self.max_stock + 1)
                    current = if_stock_is_left + demand.at_least * one_period[0]
            return total

        early = share_of_cycle(self.early_periods, self.review_period)
        late = share_of_cycle(self.late_periods, self.late_periods)
        return lambda on_hand, oldest: early[on_hand] + self._mean_after_arrival(late, on_hand, oldest)

    def _order_frequency(self) -> RewardFunction:
        no_demand = self.demand.probabilities[0]
        any_demand, any_late_demand = 1 - no_demand ** np.array([self.review_period, self.late_periods])

        def frequency(on_hand: Integers, oldest: Integers) -> Floats:
            from_empty_shelf = np.where(oldest > 0, any_late_demand, 0.0)
            return np.where(on_hand > 0, any_demand, from_empty_shelf) / self.review_period

        return frequency

    def _one_period_reward(self, name: str, demand: DemandTable) -> Floats:
        """Return the mean reward of a single period, by the stock at its start."""
        if name == "on_hand":
            return complementary_loss_function(demand.exactly)
        exceeds = np.append(tail_sums(self.demand.probabilities)[1:], 0.0)
        return padded(exceeds if name == "stockouts" else tail_sums(exceeds), self.max_stock + 1)

    def _early_sales(self, on_hand: int) -> Floats:
        return np.append(self.early.exactly[:on_hand], self.early.at_least[on_hand])

    def _mean_after_arrival(self, by_stock: Floats, on_hand: Integers, oldest: Integers) -> Floats:
        """Return the mean of `by_stock` at the stock just after the arrival, or zeros if no period is late."""
        means = np.zeros(len(on_hand))
        if not self.late_periods:
            return means
        # The states with the same stock on hand plus oldest order share one running sum.
        stock = on_hand + oldest
        by_rising_stock = np.argsort(stock, kind="stable")
        for group in np.split(by_rising_stock, np.flatnonzero(np.diff(stock[by_rising_stock])) + 1):
            by_sales = by_stock[stock[group[0]] :: -1]
            if_stock_is_left = np.append(0.0, np.cumsum(self.early.exactly[: len(by_sales)] * by_sales))
            if_sold_out = self.early.at_least[: len(by_sales)] * by_sales
            means[group] = if_stock_is_left[on_hand[group]] + if_sold_out[on_hand[group]]
        return means

    def _demand_over(self, periods: int) -> DemandTable:
        total = self.demand if periods == 1 else self.demand.sum_of(periods)
        return DemandTable(
            exactly=padded(total.probabilities, self.max_stock + 1),
            at_least=padded(tail_sums(total.probabilities), self.max_stock + 1),
            span=periods * self.demand.max + 1 if periods else 0,
        )
