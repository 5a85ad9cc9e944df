"""The states at a review where no order exceeds `max_order`, and no position exceeds `max_position`.

Vectors hold the pipelines in lexicographic order, each with the line of all the stocks on hand that fit beside it.
No index of the states is stored: the small table `AllOrdersStates.cumulative_counts` converts between a state and its
index.
"""

from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from builders.lost_sales.optimum.state_table import StateTable
from builders.lost_sales.parameters import SIZE_ADVICE, ReviewState
from chains.arrays import Floats, Integers, concatenated_ranges
from chains.running.memory import COUNTLESS, require_memory

_MOST_WORK_TO_COUNT = 10**6


class MiddleOrders(NamedTuple):
    """Every possible *middle*, by falling headroom.

    A step drops the oldest order and appends a new one. The middle is the pending orders in between.
    """

    headroom: Integers  # `max_position` less the sum of the middle.
    sources: Integers  # Where the line (middle, new order 0) starts. Those of the larger new orders follow it.
    targets: Integers  # Entry [i, q] is where the line (oldest order q, middle i) starts.


def count_states(pending: int, max_order: int, max_position: int) -> int:
    """Return the number of states, or `COUNTLESS` where there are far too many to count."""
    if pending * max_position <= _MOST_WORK_TO_COUNT:
        return min(_counts_by_limit(pending, max_order, max_position)[-1], COUNTLESS)
    if pending > 1:
        return COUNTLESS
    return (max_order + 1) * (2 * max_position + 2 - max_order) // 2


class AllOrdersStates(StateTable):
    """The table of all states within the limits. It is refused if `bytes_per_state` for each would not fit.

    Entry [j, r] of `cumulative_counts` is the number of states with j orders, summed over every limit on the position
    below r. If an order has j younger ones behind it, and the older ones leave r - 1 units of the position free, then
    raising it from 0 to q raises the index of the state by entry [j, r] less entry [j, r - q].
    """

    def __init__(self, pending: int, max_order: int, max_position: int, bytes_per_state: int, max_memory: int) -> None:
        self.max_order = min(max_order, max_position)
        self.max_position = self.max_stock = self.max_after_arrival = max_position
        size = count_states(pending, self.max_order, max_position)
        description = f"a table of {pending} orders up to {self.max_order}, within a position of {max_position},"
        require_memory(description, size, bytes_per_state * size, max_memory, SIZE_ADVICE)
        super().__init__(size, pending)
        self.orders = self.arrivals = np.arange(self.max_order + 1)
        rows = [[0, *accumulate(_counts_by_limit(orders, self.max_order, max_position))] for orders in range(pending)]
        self.cumulative_counts = np.array(rows, dtype=np.int64).reshape(pending, max_position + 2)

    def __getstate__(self) -> dict[str, object]:
        """Leave the large cached arrays out of a pickle."""
        return {name: value for name, value in super().__getstate__().items() if name not in ("middles", "on_hand")}

    def locate(self, state: ReviewState) -> int | None:
        if min(state) < 0 or sum(state) > self.max_position or max(state[1:], default=0) > self.max_order:
            return None
        index = state[0]
        limit = self.max_position + 1
        for counts, order in zip(self.cumulative_counts[::-1], state[1:], strict=True):
            index += int(counts[limit] - counts[limit - order])
            limit -= order
        return index

    def line_starts(self, pipelines: Integers) -> Integers:
        """Return the index of the state with no stock on hand, for each row of pending orders."""
        starts = np.zeros(len(pipelines), np.int64)
        limits = np.full(len(pipelines), self.max_position + 1)
        for counts, orders in zip(self.cumulative_counts[::-1], pipelines.T, strict=True):
            starts += counts[limits] - counts[limits - orders]
            limits -= orders
        return starts

    def next_line_starts(self, indices: Integers, choices: Integers) -> Integers:
        next_pipelines = np.column_stack([self.parts(indices), choices])[:, 2:]
        return self.line_starts(next_pipelines)

    def parts(self, indices: Integers) -> Integers:
        remainders = indices.astype(np.int64)
        limits = np.full(len(indices), self.max_position + 1)
        orders = []
        for counts in self.cumulative_counts[::-1]:
            next_limits = np.searchsorted(counts, counts[limits] - remainders)
            orders.append(limits - next_limits)
            remainders = remainders - (counts[limits] - counts[next_limits])
            limits = next_limits
        return np.column_stack([remainders, *orders])

    def pipelines(self, length: int) -> Integers:
        """Return every sequence of so many orders that is within the limits, a row each, in lexicographic order."""
        rows: Integers = np.zeros((1, 0), np.int32)
        for _ in range(length):
            counts = np.minimum(self.max_position - rows.sum(axis=1), self.max_order) + 1
            rows = np.column_stack([np.repeat(rows, counts, axis=0), concatenated_ranges(counts).astype(np.int32)])
        return rows

    @cached_property
    def on_hand(self) -> Integers:
        """The stock on hand in every state."""
        on_order = self.pipelines(self.pending).sum(axis=1)
        return self._counting_along_lines(on_order, first_values=np.zeros_like(on_order))

    def positions(self) -> Integers:
        on_order = self.pipelines(self.pending).sum(axis=1)
        return self._counting_along_lines(on_order, first_values=on_order)

    def by_state(self, table: Floats) -> Floats:
        result = np.empty(len(self))
        counts = self.cumulative_counts[-1]
        starts_by_oldest = counts[-1] - counts[::-1]
        for oldest in range(self.max_order + 1):
            indices = slice(starts_by_oldest[oldest], starts_by_oldest[oldest + 1])
            result[indices] = table[oldest][self.on_hand[indices]]
        return result

    @cached_property
    def middles(self) -> MiddleOrders:
        rows = self.pipelines(self.pending - 1)
        rows = rows[np.argsort(rows.sum(axis=1), kind="stable")]
        headroom = self.max_position - rows.sum(axis=1)
        targets = np.zeros((len(rows), self.max_order + 1), np.int64)
        for oldest in range(self.max_order + 1):
            fitting = rows[headroom >= oldest]
            targets[: len(fitting), oldest] = self.line_starts(np.insert(fitting, 0, oldest, axis=1))
        sources = self.line_starts(np.insert(rows, rows.shape[1], 0, axis=1))
        return MiddleOrders(headroom, sources, targets)

    def _counting_along_lines(self, on_order: Integers, first_values: Integers) -> Integers:
        """Return a vector that counts up along each line from its first value. `on_order` is each pipeline's sum.

        To save memory, it is a running sum of ones in the smallest type, which steps back at the start of each line.
        """
        lengths = self.max_position - on_order + 1
        last_values = first_values + lengths - 1
        steps = np.ones(len(self), np.min_scalar_type(-self.max_position - 1))
        steps[0] = 0
        steps[np.cumsum(lengths[:-1])] = first_values[1:] - last_values[:-1]
        return np.cumsum(steps, dtype=steps.dtype, out=steps)


def _counts_by_limit(pending: int, max_order: int, max_position: int) -> list[int]:
    """Return the number of states for each limit on the position, from 0 to `max_position`."""
    counts = list(range(1, max_position + 2))
    for _ in range(pending):
        sums = [0, *accumulate(counts)]
        counts = [sums[limit + 1] - sums[max(limit - max_order, 0)] for limit in range(max_position + 1)]
    return counts
