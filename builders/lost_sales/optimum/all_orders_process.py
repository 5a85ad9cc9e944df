"""The lost-sales process where every order up to a limit may be placed."""

from functools import cached_property

import numpy as np

from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.optimum.backup import BackupSettings
from builders.lost_sales.optimum.review_process import ReviewProcess
from chains.arrays import Floats, Integers
from chains.running.threads import in_parts


class AllOrdersProcess(ReviewProcess):
    """The index of an action is the order itself."""

    states: AllOrdersStates

    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        from builders.lost_sales.optimum.bellman_kernel import expect

        cycle = self.cycle
        in_parts(expect, self._thread_count(), values, out, choices, self.states.middles, cycle.early, cycle.late)

    def _kernel_backup(self, values: Floats, out: Floats, choices: Integers, settings: BackupSettings) -> None:
        from builders.lost_sales.optimum.bellman_kernel import backup

        in_parts(
            backup,
            self._thread_count(),
            values,
            out,
            choices,
            self.states.middles,
            self._batch_starts,
            self.cycle.early,
            self.cycle.late,
            self._costs,
            settings,
        )

    @cached_property
    def _batch_starts(self) -> Integers:
        """Where each batch of middles starts, and where the last ends. A batch has up to `LANES` of equal headroom."""
        from builders.lost_sales.optimum.bellman_kernel import LANES

        headroom = self.states.middles.headroom
        first_with_same_headroom = np.searchsorted(-headroom, -headroom)
        rank = np.arange(len(headroom)) - first_with_same_headroom
        return np.append(np.flatnonzero(rank % LANES == 0), len(headroom))
