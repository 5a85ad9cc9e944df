"""The one-period costs of the effort model, for whole arrays of net stock.

The notation is that of Lee and Schwarz (2006). A(x) is the expected holding and shortage cost of a period that starts
with net stock x, and it is convex. Ordering up to s, and buying the probability p of an immediate delivery, costs
``c·(s - x) + W(p) + p·A(s) + (1 - p)·A(x)``.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from builders.core.shortfall import stock_and_backorders
from builders.lead_time_effort.effort import CONVEXITY_TOLERANCE, ConvexEffort, Effort, best_effort
from chains import InputError, Pmf
from chains.arguments import number
from chains.arrays import Floats, Integers
from chains.bisection import least_where

# A condition that does not change within this distance of the guess is taken never to change.
_SEARCH_RADIUS = 2**22


class LinearCosts(NamedTuple):
    """The costs per unit on hand and per unit backordered, from which A follows."""

    holding_cost: float
    shortage_cost: float


class OrderCosts(NamedTuple):
    """For some orders: the period's whole expected cost, the best probability p to buy, and its cost W(p)."""

    total: Floats
    probability: Floats
    effort_cost: Floats


@dataclass(frozen=True)
class Costs:
    """The parameters of `LeadTimeEffort`, in the form that the computations use."""

    demand: Pmf
    unit_cost: float
    effort: Effort | ConvexEffort
    period_cost: Callable[[int], float] | LinearCosts

    def of_period(self, stocks: Integers) -> Floats:
        """A(x) for each net stock."""
        if isinstance(self.period_cost, LinearCosts):
            on_hand, backorders = stock_and_backorders(self.demand, stocks)
            return self.period_cost.holding_cost * on_hand + self.period_cost.shortage_cost * backorders
        costs = [
            number(f"period_cost({stock})", self.period_cost(stock), -math.inf) for stock in stocks.ravel().tolist()
        ]
        return np.reshape(costs, stocks.shape)

    def slopes(self, stocks: Integers) -> Floats:
        """A(x + 1) - A(x) for each net stock."""
        return self.of_period(stocks + 1) - self.of_period(stocks)

    def slope(self, stock: int) -> float:
        return float(self.slopes(np.array([stock]))[0])

    def of_ordering(self, stocks: Integers, levels: Integers) -> OrderCosts:
        """The costs of ordering from these net stocks up to these levels, with the best effort. They broadcast."""
        if_late = self.of_period(stocks)
        if_immediate = self.of_period(levels)
        saving = (if_late - if_immediate).clip(0) * (levels > stocks)
        probability, effort_cost = best_effort(self.effort, saving)
        total = (
            self.unit_cost * (levels - stocks) + effort_cost + probability * if_immediate + (1 - probability) * if_late
        )
        return OrderCosts(total, probability, effort_cost)

    def require_convex(self, stocks: Integers) -> None:
        """Refuse an A that is not convex on these consecutive net stocks."""
        costs = self.of_period(stocks)
        concave_at = np.flatnonzero(np.diff(costs, 2) < -CONVEXITY_TOLERANCE * np.abs(costs).max())
        if len(concave_at):
            raise InputError(f"period_cost must be convex, but bends down at net stock {stocks[concave_at[0] + 1]}")

    @cached_property
    def newsvendor_level(self) -> int:
        """The least minimiser of A. If backorders are free there is no least one, and it is taken to be 0."""
        if isinstance(self.period_cost, LinearCosts) and not self.period_cost.shortage_cost:
            return 0
        level = threshold(lambda stock: self.slope(stock) >= 0, guess=0)
        if math.isinf(level):
            raise InputError("the period's cost must rise both with backorders and with stock, or no level is best")
        return int(level)


def threshold(holds: Callable[[int], bool], guess: int) -> float:
    """The least whole number from which a condition holds: minus infinity if it always does, and infinity if never."""
    low = guess - _SEARCH_RADIUS
    high = guess + _SEARCH_RADIUS
    if holds(low):
        return -math.inf
    if not holds(high):
        return math.inf
    return least_where(holds, low, high, guess, lambda step: 0)
