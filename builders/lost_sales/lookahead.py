"""The policies that look ahead to the stock that will be left when the new order arrives."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from builders.core.parameters import require_trade_off
from builders.lost_sales.optimum.order_limits import myopic_limits
from builders.lost_sales.parameters import LostSalesParameters, ReviewState, net_shortage_cost
from builders.lost_sales.review_cycle import ReviewCycle
from builders.policies import Myopic, ProjectedInventoryLevel
from chains.arrays import Floats
from chains.ties import FORMULA_TIE


def demands_ahead(model: LostSalesParameters, max_stock: int) -> Floats:
    """Return the demand between arrivals, as an array with three axes.

    Row 0 is the demand from a review to the next arrival, and row 1 that from one arrival to the next. Within a row,
    entry [0, k] is P(D = k) and entry [1, k] is P(D >= k).
    """
    whole_cycle = ReviewCycle(model.demand, 0, model.review_period, max_stock).early
    if model.lead_time:
        early = ReviewCycle(model.demand, model.lead_time, model.review_period, max_stock).early
        until_arrival = early.exactly, early.at_least
    else:
        no_demand = np.append(1.0, np.zeros(max_stock))
        until_arrival = no_demand, no_demand
    return np.array([until_arrival, (whole_cycle.exactly, whole_cycle.at_least)])


def stock_left(state: Sequence[int], demands: Floats) -> Floats:
    """Return the distribution of the stock left just before the arrival of an order that is placed in this state.

    `demands` comes from `demands_ahead`.
    """
    left = np.ones(1)
    for index, arriving in enumerate(state):
        exactly, at_least = demands[min(index, 1)]
        stock = np.append(np.zeros(arriving), left)
        left = np.convolve(stock[::-1], exactly[: len(stock)])[: len(stock)][::-1]
        left[0] = stock @ at_least[: len(stock)]
    return left


class LookaheadTables(NamedTuple):
    """All that a `Lookahead` orders by, in the form that the kernels take."""

    demands: Floats  # From `demands_ahead`.
    costs: Floats  # By order, and by the stock left when it arrives.
    slack: float  # Orders whose mean costs differ by no more than this are tied.


class Lookahead:
    """The ordering rule of `Myopic` and `ProjectedInventoryLevel`.

    It orders the quantity with the least mean of ``costs[order, stock left]``, and the smallest of any that tie.
    For `Myopic` these are the costs of the cycle that the order covers. For `ProjectedInventoryLevel` they are squared
    distances from the level: minimising their mean is the same as rounding the projection to the nearest unit.
    """

    def __init__(self, model: LostSalesParameters, policy: Myopic | ProjectedInventoryLevel) -> None:
        if isinstance(policy, Myopic):
            require_trade_off(model)
            self.max_order, self.max_position = myopic_limits(model)
            cost_by_stock = _cycle_costs(model, self.max_position + self.max_order)
            fixed_cost = model.fixed_cost
        else:
            self.max_order = math.ceil(policy.level)
            self.max_position = math.ceil(policy.level + model.lead_time * model.demand.mean)
            stocks = np.arange(self.max_position + self.max_order + 1)
            cost_by_stock = (stocks - policy.level).astype(np.float64) ** 2
            fixed_cost = 0.0
        stock_after_arrival = np.add.outer(np.arange(self.max_order + 1), np.arange(self.max_position + 1))
        costs = cost_by_stock[stock_after_arrival]
        costs[1:] += fixed_cost
        slack = FORMULA_TIE * float(np.abs(costs).max())
        self.tables = LookaheadTables(demands_ahead(model, self.max_position), costs, slack)

    def __call__(self, state: ReviewState | int) -> int:
        parts = state if isinstance(state, tuple) else (state,)
        headroom = self.max_position - sum(parts)
        if headroom <= 0:
            return 0
        demands, costs, slack = self.tables
        left = stock_left(parts, demands)
        means = costs[: headroom + 1, : len(left)] @ left
        return int((means <= means.min() + slack).argmax())


def _cycle_costs(model: LostSalesParameters, max_stock: int) -> Floats:
    """Return the holding and net shortage cost of one review period with no arrival, by the stock at its start."""
    cycle = ReviewCycle(model.demand, 0, model.review_period, max_stock)
    stocks = np.arange(max_stock + 1)
    no_arrival = np.zeros_like(stocks)
    held = cycle.reward("on_hand")(stocks, no_arrival)
    lost = cycle.reward("lost")(stocks, no_arrival)
    return model.review_period * (model.holding_cost * held + net_shortage_cost(model) * lost)
