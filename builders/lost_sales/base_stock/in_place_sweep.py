"""The fastest sweep of the base-stock chain, for lead times of two or more whole review periods."""

import numpy as np

from builders.lost_sales.base_stock import in_place_kernel, state_order
from builders.lost_sales.review_cycle import ReviewCycle
from chains.arrays import EPSILON, Floats, zeros_on_huge_pages
from chains.averages.sweeps import Sweep
from chains.running.threads import in_parts, thread_count


class InPlaceSweep(Sweep):
    """A window of m + 1 steps on a single vector. Rewards are given by stock on hand, not by state."""

    def __init__(self, cycle: ReviewCycle, has_spare_memory: bool = False) -> None:
        self._zeros = zeros_on_huge_pages if has_spare_memory else np.zeros
        self._window = cycle.outstanding + 1
        self._starts = state_order.block_starts(cycle.max_stock, self._window)
        # The rows are those that the kernel calls EXACTLY, AT_LEAST and REWARD.
        self._table = np.array([cycle.early.exactly, cycle.early.at_least, np.zeros(cycle.max_stock + 1)])
        self.rounding = self._window * (cycle.max_stock + 5) * EPSILON

    def average(self, reward: Floats) -> Floats:
        values: Floats = self._zeros(int(self._starts[-1, -1]))
        table = self._table.copy()
        table[in_place_kernel.REWARD] = reward / self._window
        self._sweep(values, table)
        return values

    def advance(self, values: Floats) -> tuple[float, float]:
        return self._sweep(values, self._table)

    def _sweep(self, values: Floats, table: Floats) -> tuple[float, float]:
        parts = thread_count(len(values))
        in_parts(in_place_kernel.inner_steps, parts, values, self._starts, table)
        in_parts(in_place_kernel.outer_step, parts, values, self._starts, table)
        extremes_by_part = in_parts(in_place_kernel.closing_step, parts, values, self._starts, table)
        least, greatest = zip(*extremes_by_part, strict=True)
        return min(least), max(greatest)
