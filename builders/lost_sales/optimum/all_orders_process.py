"""The lost-sales process where every order up to a limit may be placed."""

from functools import cached_property

import numpy as np

from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.optimum.review_process import ReviewProcess
from chains.arrays import Floats, Integers
from chains.running.threads import in_parts


class AllOrdersProcess(ReviewProcess):
    states: AllOrdersStates

    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        from builders.lost_sales.optimum.bellman_kernel import expect

        in_parts(expect, self._threads(), values, out, choices, tuple(self.states.middles), *self._demand)

    def _minimise(self, values: Floats, discount: float, out: Floats, choices: Integers, slack: float) -> None:
        from builders.lost_sales.optimum.bellman_kernel import minimise

        tables = tuple(self.states.middles), self._batches, *self._demand, (self._cycle_costs, self.order_costs)
        factors = float(discount), 1 / self.cycle.review_period, float(slack)
        in_parts(minimise, self._threads(), values, out, choices, *tables, factors)

    @cached_property
    def _batches(self) -> Integers:
        from builders.lost_sales.optimum.bellman_kernel import LANES

        room = self.states.middles.room
        place = np.arange(len(room)) - np.searchsorted(-room, -room)
        return np.append(np.flatnonzero(place % LANES == 0), len(room))
