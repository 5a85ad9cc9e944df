"""One review cycle: what is sold and what is lost, given the stock on hand and the oldest order."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from chains import Pmf
from chains.arrays import Floats, Integers, counting_up
from chains.distributions.convolution import convolve, mean_left, padded, tail_sums


class Cycle:
    """Tables for stock up to `most`.

    With L = (m - 1)T + n, there are m `orders` outstanding, and the oldest arrives after the n `early_periods`.
    """

    REWARDS = ("lost", "waiting", "stockouts", "orders")

    def __init__(self, demand: Pmf, lead_time: int, review_period: int, most: int) -> None:
        self.demand, self.review_period, self.max_stock = demand, review_period, most
        self.outstanding = -(-lead_time // review_period)
        self.early_periods = lead_time - (self.outstanding - 1) * review_period
        self.late_periods = review_period - self.early_periods
        self.late_span = self.late_periods * demand.max + 1 if self.late_periods else 0

    @cached_property
    def early(self) -> tuple[Floats, Floats]:
        """P(D = k) and P(D >= k) for the demand before the arrival."""
        return self._demand_over(self.early_periods)

    @cached_property
    def late(self) -> tuple[Floats, Floats]:
        """P(D = k) and P(D >= k) for the demand after the arrival."""
        return self._demand_over(self.late_periods)

    def sales(self, on_hand: int, oldest: int) -> Floats:
        """The distribution of the cycle's sales (Proposition 4 of Xu et al.)."""
        early = self._early_sales(on_hand)
        if not self.late_periods:
            return early
        stock = on_hand + oldest
        sold_out = early @ self.late[1][oldest : stock + 1][::-1]
        return np.append(convolve(early, self.late[0], stock + 1)[:stock], sold_out)

    def sales_table(self, on_hand: Integers, oldest: Integers) -> tuple[Integers, Integers, Floats]:
        """For many states: how many sales are possible in each, and all those sales with their probabilities."""
        counts = (
            np.minimum(on_hand + oldest if self.late_periods else on_hand, self.review_period * self.demand.max) + 1
        )
        sales = counting_up(counts)
        if not self.late_periods:
            chances, ends = self.early[0][sales], np.cumsum(counts) - 1
            chances[ends] = self.early[1][counts - 1]
            return counts, sales, chances
        # The oldest order decides only where the sales are cut off, so one pair of rows serves each stock on hand.
        stocks, kind = np.unique(on_hand, return_inverse=True)
        width = int(counts.max())
        earlies = [self._early_sales(stock) for stock in stocks.tolist()]
        exactly, at_least = (np.array([convolve(early, late, width) for early in earlies]) for late in self.late)
        chances, is_sold_out = exactly[np.repeat(kind, counts), sales], counts - 1 == on_hand + oldest
        chances[(np.cumsum(counts) - 1)[is_sold_out]] = at_least[kind, counts - 1][is_sold_out]
        return counts, sales, chances

    def reward(self, name: str) -> Callable[[Integers, Integers], Floats]:
        """A per-period average over the cycle, as a function of stock on hand and the oldest order.

        ``lost`` is unmet demand, ``stockouts`` the periods that have any, and ``waiting`` unmet demand weighted
        by the periods that remain in the cycle. ``on_hand`` is the stock at the end of a period, and ``orders``
        the chance of any sale, which base stock follows with an order.
        """
        if name == "orders":
            some, late = 1 - self.demand.probabilities[0] ** np.array([self.review_period, self.late_periods])
            return lambda on_hand, oldest: np.where(on_hand > 0, some, late * (oldest > 0)) / self.review_period
        exactly, at_least = self._demand_over(1)
        exceeds = np.append(tail_sums(self.demand.probabilities)[1:], 0.0)
        first = padded(exceeds if name == "stockouts" else tail_sums(exceeds), self.max_stock + 1)
        if name == "on_hand":
            first = mean_left(exactly)
        early, late = np.zeros(self.max_stock + 1), np.zeros(self.max_stock + 1)
        for total, periods, remaining in (
            (early, self.early_periods, self.review_period),
            (late, self.late_periods, self.late_periods),
        ):
            current = first
            for period in range(1, periods + 1):
                total += current * ((remaining - period if name == "waiting" else 1) / self.review_period)
                if period < periods:
                    current = convolve(np.append(0.0, current[1:]), exactly, self.max_stock + 1) + at_least * first[0]
        return lambda on_hand, oldest: early[on_hand] + self._after_arrival(late, on_hand, oldest)

    def _early_sales(self, on_hand: int) -> Floats:
        return np.append(self.early[0][:on_hand], self.early[1][on_hand])

    def _after_arrival(self, by_stock: Floats, on_hand: Integers, oldest: Integers) -> Floats:
        result = np.zeros(len(on_hand))
        if self.late_periods:
            exactly, at_least = self.early
            stock = on_hand + oldest
            order = np.argsort(stock, kind="stable")
            for group in np.split(order, np.flatnonzero(np.diff(stock[order])) + 1):
                by_sales = by_stock[stock[group[0]] :: -1]
                below = np.append(0.0, np.cumsum(exactly[: len(by_sales)] * by_sales))
                result[group] = below[on_hand[group]] + (at_least[: len(by_sales)] * by_sales)[on_hand[group]]
        return result

    def _demand_over(self, periods: int) -> tuple[Floats, Floats]:
        total = self.demand.probabilities if periods == 1 else self.demand.sum_of(periods).probabilities
        return padded(total, self.max_stock + 1), padded(tail_sums(total), self.max_stock + 1)
