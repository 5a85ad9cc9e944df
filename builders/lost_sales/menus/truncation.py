"""The position beyond which only the least order of a menu pays, and where the stock can be cut off."""

import math
from collections.abc import Sequence

import numpy as np

from builders.core.from_step.truncation import DriftError
from builders.lost_sales.menus.states import MenuTruncation
from builders.lost_sales.optimum.order_limits import heuristic_limits, last_unit_that_pays
from builders.lost_sales.parameters import LostSalesParameters, pending_orders
from chains import Problem
from chains.distributions.tail_bounds import farthest_climb

# Four orders of magnitude below the rounding of one addition, which every bracket allows for many times a step.
TRUNCATED_MASS = 1e-20


def position_rise(model: LostSalesParameters, least: int, mass: float = TRUNCATED_MASS, discount: float = 1.0) -> int:
    """How far the same order at every review lifts the position, but for this probability."""
    demand = model.demand.sum_of(model.review_period)
    height = farthest_climb(demand.probabilities[::-1], least - demand.max, discount**model.review_period, mass)
    if math.isinf(height):
        raise DriftError(
            f"an order of {least} or more is not below the mean demand of {demand.mean:g} per review, so stock grows "
            "without end"
        )
    return math.ceil(height)


def long_run_stock(model: LostSalesParameters, least: int, position: int, mass: float = TRUNCATED_MASS) -> int:
    """The stock that a policy with this least order and this limit on the others passes so rarely."""
    return position + max(position_rise(model, least, mass) - pending_orders(model) * least, 0)


def proven_position(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> int:
    """The next smaller order is no worse if none of the units that it drops would pay."""
    return last_unit_that_pays(model, problem, model.lead_time, orders[0]) + _widest_step(orders) - 1


def heuristic_position(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> int:
    return heuristic_limits(model, problem)[1] + _widest_step(orders) // 2


def truncation_within(
    model: LostSalesParameters, orders: Sequence[int], position: int, start: tuple[int, ...]
) -> MenuTruncation:
    """The stock is cut off at the limit on the position, until the caller says where."""
    position = max(position, sum(start), (pending_orders(model) + 1) * orders[0])
    return MenuTruncation(tuple(order for order in orders if order <= position), start, position, position)


def _widest_step(orders: Sequence[int]) -> int:
    return int(np.diff(orders).max(initial=1))
