"""A policy as a table of menu orders, which also has an order for the states outside it."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from builders.core.from_step.truncation import DriftError
from builders.lost_sales.lookahead import demands_ahead, stock_left
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.menus.truncation import long_run_stock
from builders.lost_sales.parameters import LostSalesParameters, checked_state
from builders.policies import OrderMenu
from chains import DecisionPolicy
from chains.arrays import Floats, Integers


@dataclass(frozen=True)
class MenuTable:
    """On the first line it places the least order up to `max_stock`, however far the table goes."""

    model: LostSalesParameters
    states: MenuStates = field(compare=False)
    choices: Integers = field(compare=False)
    max_stock: float

    def __call__(self, state: Any) -> int:
        """A position within the limit stays within it, so the state is in the table once the pipeline has run out."""
        parts, states = tuple(state) if isinstance(state, tuple | list | np.ndarray) else (state,), self.states
        parts, orders = checked_state("state", state, parts, states.pending), states.truncation.orders
        if (number := states.locate(parts)) is not None:
            return orders[int(self.choices[number])]
        least_orders = len(list(takewhile(orders[0].__eq__, parts[:0:-1])))
        if least_orders == states.pending:
            return orders[0] if parts[0] <= self.max_stock else 0
        room = states.max_position - sum(parts)
        if room + least_orders * orders[0] < 0:
            return 0
        return max(order for order in orders[: self._choice_if_alike(parts) + 1] if order <= max(room, orders[0]))

    def _choice_if_alike(self, state: tuple[int, ...]) -> int:
        """Round each order to the menu, and find the stock with which the same is left when the new order arrives."""
        states, pipeline, carried = self.states, [], 0
        for order in state[:0:-1]:
            pipeline.append(int(states.orders[np.abs(states.orders - order - carried).argmin()]))
            carried += order - pipeline[-1]
        if (first := states.locate((0, *pipeline[::-1]))) is None:
            return 0
        last = int(states.layout.offsets[states.lines_of(np.array([first]))[0] + 1]) - 1
        left = self._mean_left(state)
        stock = bisect_left(range(last - first), left, key=lambda stock: self._mean_left((stock, *pipeline[::-1])))
        return int(self.choices[first + stock])

    def _mean_left(self, state: tuple[int, ...]) -> float:
        chances = stock_left(state, self._demands)
        return float(chances @ np.arange(len(chances)))

    @cached_property
    def _demands(self) -> Floats:
        return demands_ahead(self.model, self.states.max_stock + self.states.pending * self.states.truncation.orders[0])


def as_menu_table(model: LostSalesParameters, policy: Any) -> MenuTable | None:
    """None unless the policy is such a table for ever, and has the model's start."""
    table = policy.table if isinstance(policy, OrderMenu) else None
    if isinstance(policy, DecisionPolicy) and isinstance(policy.process, MenuProcess) and policy.horizon is None:
        table = MenuTable(policy.process.model, policy.process.states, policy.choices(), math.inf)
    return table if table and table.states.find(model.start(None)) is not None else None


def reachable_stock(model: LostSalesParameters, table: MenuTable) -> int | None:
    """Where the first line can be cut off. None if the table was made for more demand, so that the policy leaves it."""
    try:
        max_stock = long_run_stock(model, table.states.truncation.orders[0], table.states.max_position)
    except DriftError:
        if math.isinf(table.max_stock):
            raise
        return None
    return max_stock if max_stock <= table.max_stock else None
