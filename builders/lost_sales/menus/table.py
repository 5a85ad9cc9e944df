"""A policy as a table of menu orders, which also has an order for the states outside it."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from builders.lost_sales.lookahead import demands_ahead, stock_left
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.menus.truncation import long_run_stock
from builders.lost_sales.parameters import LostSalesParameters, ReviewState, checked_state
from builders.policies import OrderMenu
from chains import DecisionPolicy
from chains.arrays import Floats, Integers
from chains.truncation.given_policy import DriftError


@dataclass(frozen=True)
class MenuTable:
    """A solved policy: `choices` has, for each of the `states`, the place of its order on the menu.

    Past the end of the first line it goes on placing the least order, up to `max_stock` on hand, and then nothing.
    """

    model: LostSalesParameters
    states: MenuStates = field(compare=False)
    choices: Integers = field(compare=False)
    max_stock: float

    def __call__(self, state: object) -> int:
        given_parts = tuple(state) if isinstance(state, tuple | list | np.ndarray) else (state,)
        parts = checked_state("state", state, given_parts, self.states.pending)
        index = self.states.locate(parts)
        if index is None:
            return self._order_outside(parts)
        return self.states.truncation.orders[int(self.choices[index])]

    def _order_outside(self, state: ReviewState) -> int:
        """Return the order of a similar state in the table, lowered to keep the position within its limit.

        A position within the limit stays within it, so the state is in the table once its pipeline has arrived.
        """
        orders = self.states.truncation.orders
        least = orders[0]
        other_orders = list(state[1:])
        while other_orders and other_orders[-1] == least:
            other_orders.pop()
        if not other_orders:
            return least if state[0] <= self.max_stock else 0
        if state[0] + sum(other_orders) > self.states.max_position:
            return 0
        max_order = max(self.states.max_position - sum(state), least)
        return max(order for order in orders[: self._choice_in_similar_state(state) + 1] if order <= max_order)

    def _choice_in_similar_state(self, state: ReviewState) -> int:
        """Round the pipeline to the menu, and find the stock with which as much is left when the new order arrives."""
        states = self.states
        pipeline = self._rounded_to_menu(state[1:])
        line_start = states.locate((0, *pipeline))
        if line_start is None:
            return 0
        line = states.lines_of(np.array([line_start]))[0]
        highest_stock = int(states.layout.line_starts[line + 1]) - 1 - line_start
        mean_left = self._mean_left(state)
        stock = bisect_left(range(highest_stock), mean_left, key=lambda stock: self._mean_left((stock, *pipeline)))
        return int(self.choices[line_start + stock])

    def _rounded_to_menu(self, pipeline: tuple[int, ...]) -> list[int]:
        """Round each order, from the newest back, and carry the rounding error over to the next older one."""
        menu = self.states.orders
        newest_first = []
        carried = 0
        for order in reversed(pipeline):
            nearest = int(menu[np.abs(menu - order - carried).argmin()])
            newest_first.append(nearest)
            carried += order - nearest
        return newest_first[::-1]

    def _mean_left(self, state: ReviewState) -> float:
        probabilities = stock_left(state, self._demands)
        return float(probabilities @ np.arange(len(probabilities)))

    @cached_property
    def _demands(self) -> Floats:
        least_on_order = self.states.pending * self.states.truncation.orders[0]
        return demands_ahead(self.model, self.states.max_stock + least_on_order)


def as_menu_table(model: LostSalesParameters, policy: object) -> MenuTable | None:
    """Return the table of a stationary policy that was solved on a menu, if it has the model's start; or else None."""
    table: MenuTable | None = None
    if isinstance(policy, OrderMenu):
        table = policy.table
    elif isinstance(policy, DecisionPolicy) and isinstance(policy.process, MenuProcess) and policy.horizon is None:
        table = MenuTable(policy.process.model, policy.process.states, policy.choices(), math.inf)
    if table is None or table.states.find(model.start(None)) is None:
        return None
    return table


def reachable_stock(model: LostSalesParameters, table: MenuTable) -> int | None:
    """Return the stock at which the first line can be truncated when this model is run under the table.

    It is None if the table was made for more demand than the model has, so that the policy leaves it.
    """
    try:
        max_stock = long_run_stock(model, table.states.truncation.orders[0], table.states.max_position)
    except DriftError:
        if math.isinf(table.max_stock):
            raise
        return None
    return max_stock if max_stock <= table.max_stock else None
