"""The parameters of the effort model, as costs of whole arrays of net stock."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from builders.core.shortfall import stock_and_backorders
from builders.lead_time_effort.effort import ConvexEffort, Effort, best_effort
from chains import InputError, Pmf, Problem
from chains.arguments import number
from chains.arrays import Floats, Integers
from chains.bisection import least_where

_FAR = 2**22


@dataclass(frozen=True)
class Costs:
    demand: Pmf
    unit_cost: float
    effort: Effort | ConvexEffort
    period_cost: Callable[[int], float] | tuple[float, float]

    def of_period(self, stocks: Integers) -> Floats:
        """A, from the user's function or from the costs per unit held and short."""
        if not callable(self.period_cost):
            held, waiting = stock_and_backorders(self.demand, stocks)
            return self.period_cost[0] * held + self.period_cost[1] * waiting
        costs = [
            number(f"period_cost({stock})", self.period_cost(stock), -math.inf) for stock in stocks.ravel().tolist()
        ]
        return np.reshape(costs, stocks.shape)

    def slopes(self, stocks: Integers) -> Floats:
        return self.of_period(stocks + 1) - self.of_period(stocks)

    def decide(self, stocks: Integers, levels: Integers) -> tuple[Floats, Floats, Floats]:
        """The period's expected cost under the best effort, that probability, and its price."""
        before, after = self.of_period(stocks), self.of_period(levels)
        chance, price = best_effort(self.effort, (before - after).clip(0) * (levels > stocks))
        return self.unit_cost * (levels - stocks) + price + chance * after + (1 - chance) * before, chance, price

    def require_convex(self, stocks: Integers) -> None:
        costs = self.of_period(stocks)
        for bend in np.flatnonzero(np.diff(costs, 2) < -1e-9 * np.abs(costs).max())[:1]:
            raise InputError(f"period_cost must be convex, but bends down at net stock {stocks[bend + 1]}")

    def price_of_waiting(self, problem: Problem) -> float | None:
        """What a backorder costs if it is never filled. None unless that is known to be cheaper than any order."""
        if callable(self.period_cost) or problem.terminal_value is not None:
            return None
        if not (penalty := self.period_cost[1]):
            return 0.0
        if problem.horizon or problem.is_average:
            return None
        price = penalty / (1 - problem.discount)
        return price if self.unit_cost >= price - penalty * (1 - self.effort.max_probability) else None

    @cached_property
    def ideal(self) -> int:
        """The least minimiser of A; or 0, where shortages are free."""
        if not callable(self.period_cost) and not self.period_cost[1]:
            return 0
        level = first_where(lambda stock: bool(self.slopes(np.array([stock]))[0] >= 0), 0)
        if math.isinf(level):
            raise InputError("the period's cost must rise both with backorders and with stock, or no level is best")
        return int(level)


def first_where(holds: Callable[[int], bool], guess: int) -> float:
    """The least whole number from which a condition holds: infinite if it always or never does."""
    if holds(guess - _FAR):
        return -math.inf
    if not holds(guess + _FAR):
        return math.inf
    return least_where(holds, guess - _FAR, guess + _FAR, guess, lambda step: 0)
