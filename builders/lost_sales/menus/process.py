"""The lost-sales process where every order comes from a menu."""

from functools import cached_property

import numpy as np

from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.optimum.backup import BackupCosts, BackupSettings
from builders.lost_sales.optimum.review_process import ReviewProcess
from builders.lost_sales.parameters import LostSalesParameters
from builders.lost_sales.review_cycle import DemandTable
from chains.arrays import Flags, Floats, Integers
from chains.running.threads import in_parts

_MOST_MIDDLES_FOR_ONE_THREAD = 1_000


class MenuProcess(ReviewProcess):
    """The index of an action is the place of its order on the menu."""

    states: MenuStates

    def __init__(self, model: LostSalesParameters, states: MenuStates) -> None:
        super().__init__(model, states)
        self.start = states.number("start", states.truncation.start)

    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        from builders.lost_sales.menus.kernel import EXPECT

        no_order_costs = np.zeros(self.most_actions)
        self._sweep(EXPECT, values, out, choices, no_order_costs, self._settings(discount=1.0))

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        """The first line goes on past `max_position` only to keep its truncation away from the other states."""
        return (numbers <= self.states.max_position) | (numbers > self.states.max_stock)

    def _kernel_backup(self, values: Floats, out: Floats, choices: Integers, settings: BackupSettings) -> None:
        from builders.lost_sales.menus.kernel import BACKUP, BACKUP_AND_CHOOSE

        task = BACKUP_AND_CHOOSE if len(choices) else BACKUP
        self._sweep(task, values, out, choices, self.order_costs, settings)

    def _sweep(
        self, task: int, values: Floats, out: Floats, choices: Integers, order_costs: Floats, settings: BackupSettings
    ) -> None:
        from builders.lost_sales.menus.kernel import sweep

        early, late = self._padded_demand
        line_starts = self.states.layout.line_starts
        for group, cycle_costs in zip(self.states.groups, self._cycle_costs_by_group, strict=True):
            costs = BackupCosts(cycle_costs, order_costs)
            parts = self._thread_count() if group.middle_count > _MOST_MIDDLES_FOR_ONE_THREAD else 1
            in_parts(sweep, parts, task, values, out, choices, line_starts, group, early, late, costs, settings)

    @cached_property
    def _cycle_costs_by_group(self) -> list[Floats]:
        """For each group of lines, the rows of the cycle's costs that belong to its oldest orders."""
        return [self._costs.cycle[np.searchsorted(self.states.arrivals, group.oldest)] for group in self.states.groups]

    @cached_property
    def _padded_demand(self) -> tuple[DemandTable, DemandTable]:
        from builders.lost_sales.menus.kernel import with_padding

        return with_padding(self.cycle.early), with_padding(self.cycle.late)
