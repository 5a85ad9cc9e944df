"""Policies that look at the distribution of the stock that will be left when the new order arrives."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from builders.core.parameters import require_trade_off
from builders.lost_sales.optimum.order_limits import myopic_limits
from builders.lost_sales.parameters import LostSalesParameters
from builders.lost_sales.review_cycle import Cycle
from builders.policies import Myopic, ProjectedInventoryLevel
from chains.arrays import Floats


def demands_ahead(model: LostSalesParameters, most: int) -> Floats:
    """P(D = k) and P(D >= k) for the demand until the next arrival, and for that between two."""
    whole, nothing = Cycle(model.demand, 0, model.review_period, most).early, 1.0 * (np.arange(most + 1) == 0)
    first = Cycle(model.demand, model.lead_time, model.review_period, most).early
    return np.array([first if model.lead_time else (nothing, nothing), whole])


def stock_left(state: Sequence[int], demands: Floats) -> Floats:
    """Its distribution when an order that is placed in this state arrives."""
    left = np.ones(1)
    for index, arriving in enumerate(state):
        exactly, at_least = demands[min(index, 1)]
        stock = np.append(np.zeros(arriving), left)
        left = np.convolve(stock[::-1], exactly[: len(stock)])[: len(stock)][::-1]
        left[0] = stock @ at_least[: len(stock)]
    return left


class Lookahead:
    """Orders the quantity with the least mean of ``costs[order, stock left]``, the first within `slack` of it.

    Rounding a projection to the nearest unit is the same as minimising a mean squared distance.
    """

    def __init__(self, model: LostSalesParameters, policy: Myopic | ProjectedInventoryLevel) -> None:
        if isinstance(policy, Myopic):
            require_trade_off(model)
            self.max_order, self.max_position = myopic_limits(model)
        else:
            self.max_order = math.ceil(policy.level)
            self.max_position = math.ceil(policy.level + model.lead_time * model.demand.mean)
        orders, most = np.arange(self.max_order + 1), self.max_position + self.max_order
        stocks = np.arange(most + 1)
        if isinstance(policy, Myopic):
            cycle = Cycle(model.demand, 0, model.review_period, most)
            margin = (model.shortage_cost or 0) - model.unit_cost
            held, lost = (cycle.reward(name)(stocks, 0 * stocks) for name in ("on_hand", "lost"))
            by_stock, fixed = model.review_period * (model.holding_cost * held + margin * lost), model.fixed_cost
        else:
            by_stock, fixed = (stocks - policy.level).astype(np.float64) ** 2, 0.0
        self.costs: Floats = (
            by_stock[np.add.outer(orders, stocks[: self.max_position + 1])] + fixed * (orders > 0)[:, None]
        )
        self.slack = 1e-11 * float(np.abs(self.costs).max())
        self.demands = demands_ahead(model, self.max_position)

    def __call__(self, state: Any) -> int:
        parts = state if isinstance(state, tuple) else (state,)
        room = self.max_position - sum(parts)
        if room <= 0:
            return 0
        left = stock_left(parts, self.demands)
        means = self.costs[: room + 1, : len(left)] @ left
        return int((means <= means.min() + self.slack).argmax())
