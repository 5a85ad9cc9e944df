"""The lost-sales process where every order comes from a menu."""

from functools import cached_property
from typing import Any

import numpy as np

from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.optimum.review_process import ReviewProcess
from builders.lost_sales.parameters import LostSalesParameters
from chains.arrays import Flags, Floats, Integers
from chains.running.threads import in_parts


class MenuProcess(ReviewProcess):
    states: MenuStates

    def __init__(self, model: LostSalesParameters, states: MenuStates) -> None:
        super().__init__(model, states)
        self.start = states.number("start", states.truncation.start)

    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        from builders.lost_sales.menus.kernel import FOLLOW

        self._sweep(FOLLOW, (values, out, choices), np.zeros(self.most_actions), 1.0, 0.0)

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        """The far end of the first line only keeps the cut-off away from the rest."""
        return (numbers <= self.states.max_position) | (numbers > self.states.max_stock)

    def _minimise(self, values: Floats, discount: float, out: Floats, choices: Integers, slack: float) -> None:
        from builders.lost_sales.menus.kernel import CHOOSE, LEAST

        self._sweep(CHOOSE if len(choices) else LEAST, (values, out, choices), self.order_costs, discount, slack)

    def _sweep(self, task: int, vectors: Any, order_costs: Floats, discount: float, slack: float) -> None:
        from builders.lost_sales.menus.kernel import sweep

        states, factors = self.states, (float(discount), 1 / self.cycle.review_period, float(slack))
        for level in states.levels:
            costs = self._cycle_costs[np.searchsorted(states.arrivals, level.oldest)], order_costs
            tables = states.layout.offsets, tuple(level), *self._padded_demand, costs, factors
            in_parts(sweep, self._threads() if level.middles > 1_000 else 1, task, vectors, *tables)

    @cached_property
    def _padded_demand(self) -> list[tuple[Floats, Floats, int]]:
        from builders.lost_sales.menus.kernel import TERMS

        *pairs, spans = self._demand
        return [(np.pad(pair[0], TERMS - 1), pair[1], span) for pair, span in zip(pairs, spans, strict=True)]
