"""Which states a table of menu orders keeps: the limit on the position, and where the stock is truncated.

An order above the least must keep the position within `max_position`. The least is always allowed, so each one at the
end of a pipeline lets the position be that much higher. That leaves a single line without an end: the first, whose
pipeline holds nothing but the least order. It is truncated at `max_stock`. `layout.py` defines lines and digits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, heuristic_limits, last_unit_that_pays
from builders.lost_sales.parameters import LostSalesParameters, ReviewState, pending_orders
from chains import Problem
from chains.arrays import Integers
from chains.distributions.tail_bounds import lundberg_height
from chains.running.memory import COUNTLESS
from chains.truncation.given_policy import DriftError

# This is four orders of magnitude below the rounding of one addition, which all bounds allow for many times a step.
TRUNCATED_MASS = 1e-20

BYTES_PER_LINE = 48
_MOST_LINES_TO_COUNT = 10**13
# Even a menu of two orders has more than `COUNTLESS` lines with this many digits.
_COUNTLESS_DIGITS = 400


class TableSize(NamedTuple):
    lines: int
    states: int


class MenuTruncation(NamedTuple):
    """All that defines a table of menu orders, so that its size is known before it is built."""

    orders: tuple[int, ...]
    start: ReviewState
    max_position: int
    max_stock: int

    @property
    def pending(self) -> int:
        return len(self.start) - 1

    @property
    def initial_orders(self) -> tuple[int, ...]:
        """The pending orders of the start, up to the last that is not on the menu."""
        pipeline = self.start[1:]
        off_the_menu = [age for age, order in enumerate(pipeline, 1) if order not in self.orders]
        return pipeline[: max(off_the_menu, default=0)]

    def max_initial_stock(self, digit_count: int) -> int:
        """Return all that the start has brought to the shelf by the time that a pipeline has so many digits."""
        arrived = len(self.initial_orders) - (self.pending - digit_count)
        return sum(self.start[: 1 + arrived])

    def size(self) -> TableSize:
        """Return the size of the table.

        With initial orders the states may be slightly fewer. For a table far beyond any memory, it is an estimate.
        """
        base = len(self.orders)
        if self.pending * np.log(base) > np.log(_MOST_LINES_TO_COUNT):
            lines = min(base ** min(self.pending, _COUNTLESS_DIGITS), COUNTLESS)
            return TableSize(lines, min(lines * (self.max_position // 2 + 1), COUNTLESS))
        lines = base**self.pending
        states = self.max_stock + 1 + self._states_with_a_larger_order()
        for digit_count in range(self.pending - len(self.initial_orders), self.pending):
            lines += base**digit_count
            states += base**digit_count * (self.max_initial_stock(digit_count) + 1)
        return TableSize(lines, states)

    def bytes_needed(self) -> int:
        size = self.size()
        return BYTES_PER_LINE * size.lines + BYTES_PER_SOLVED_STATE * size.states

    def _states_with_a_larger_order(self) -> int:
        """Count the states whose pipeline has only menu orders, and some above the least.

        The length of such a line follows from the sum of its orders up to the last that is above the least.
        """
        least, *larger = self.orders
        if not larger:
            return 0
        line_lengths = np.arange(self.max_position + 1, 0, -1)
        pipelines_by_sum: Integers = np.zeros(self.max_position + 1, np.int64)
        pipelines_by_sum[0] = 1
        states = 0
        for _ in range(self.pending):
            ending_in_larger = sum(_shifted(pipelines_by_sum, order) for order in larger)
            states += int(ending_in_larger @ line_lengths)
            pipelines_by_sum = ending_in_larger + _shifted(pipelines_by_sum, least)
        return states


def truncation_within(
    model: LostSalesParameters, orders: Sequence[int], max_position: int, start: ReviewState
) -> MenuTruncation:
    """Return the truncation at this position, raised to hold the start and a pipeline of least orders.

    Its `max_stock` is that position too, for the caller to replace.
    """
    max_position = max(max_position, sum(start), (pending_orders(model) + 1) * orders[0])
    fitting = tuple(order for order in orders if order <= max_position)
    return MenuTruncation(fitting, start, max_position, max_stock=max_position)


def proven_position(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> int:
    """Return a limit on the position that holds the best policy on this menu.

    The next smaller order is no worse if none of the units that it drops would pay.
    """
    return last_unit_that_pays(model, problem, model.lead_time, orders[0]) + _widest_gap(orders) - 1


def heuristic_position(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> int:
    """Return a limit on the position that is likely to hold the best policy on this menu."""
    return heuristic_limits(model, problem).max_position + _widest_gap(orders) // 2


def position_rise(model: LostSalesParameters, order: int, mass: float = TRUNCATED_MASS, discount: float = 1.0) -> int:
    """Return how far the same order at every review can lift the position, except with probability `mass`."""
    demand = model.demand.sum_of(model.review_period)
    rise = lundberg_height(demand.probabilities[::-1], order - demand.max, discount**model.review_period, mass)
    if math.isinf(rise):
        raise DriftError(
            f"an order of {order} or more is not below the mean demand of {demand.mean:g} per review, so stock grows "
            "without end"
        )
    return math.ceil(rise)


def long_run_stock(
    model: LostSalesParameters, least_order: int, max_position: int, mass: float = TRUNCATED_MASS
) -> int:
    """Return a stock on hand that a policy on such a menu exceeds with a probability below `mass`."""
    on_order = pending_orders(model) * least_order
    return max_position + max(position_rise(model, least_order, mass) - on_order, 0)


def _widest_gap(orders: Sequence[int]) -> int:
    return int(np.diff(orders).max(initial=1))


def _shifted(counts: Integers, places: int) -> Integers:
    return np.pad(counts, (min(places, len(counts)), 0))[: len(counts)]
