"""A simulator of the backorder model with a fixed lead time.

It follows net stock and the pipeline themselves. It makes no use of the expected period cost G, so it is an independent
check of the exact results.
"""

from collections.abc import Callable

import numpy as np

from builders.backorders.parameters import BackorderParameters
from builders.core.outcome import whole_order
from chains.arrays import Integers


class StockSimulator:
    """Each call simulates so many further periods and returns their totals. It starts with nothing on order."""

    def __init__(
        self, model: BackorderParameters, rule: Callable[[int], object], start: int, random: np.random.Generator
    ) -> None:
        self._model = model
        self._rule = rule
        self._random = random
        self._demand_thresholds = np.cumsum(model.demand.probabilities)[:-1]
        self._position = start
        self._net_stock = start
        self._pipeline = np.zeros(model.lead_time, np.int64)
        self._periods_since_review = 0

    def __call__(self, periods: int) -> dict[str, float]:
        demands = np.searchsorted(self._demand_thresholds, self._random.random(periods), side="right")
        orders = self._place_orders(demands)
        arrivals, self._pipeline = np.split(np.append(self._pipeline, orders), [periods])
        net_stocks = self._net_stock + np.cumsum(arrivals - demands)
        self._net_stock = net_stocks[-1]

        model = self._model
        on_hand = net_stocks.clip(0).sum()
        backorders = (-net_stocks).clip(0)
        holding_cost = model.holding_cost * on_hand
        shortage_cost = (model.shortage_cost or 0) * backorders.sum()
        ordering_cost = model.unit_cost * sum(orders) + model.fixed_cost * np.count_nonzero(orders)
        return {
            "cost": holding_cost + shortage_cost + ordering_cost,
            "unmet": np.minimum(backorders, demands).sum(),
            "mean_on_hand": on_hand,
            "stockouts": np.count_nonzero(backorders),
            "holding_cost": holding_cost,
            "shortage_cost": shortage_cost,
            "ordering_cost": ordering_cost,
            "time": periods,
            "demand": demands.sum(),
        }

    def _place_orders(self, demands: Integers) -> list[int]:
        """Move the inventory position through these demands, and return the order of each period."""
        rule = self._rule
        review_period = self._model.review_period
        position = self._position
        elapsed = self._periods_since_review
        orders = []
        for demand in demands.tolist():
            order = 0 if elapsed else whole_order(rule(position), position)
            orders.append(order)
            position = position + order - demand
            elapsed = (elapsed + 1) % review_period
        self._position = position
        self._periods_since_review = elapsed
        return orders
