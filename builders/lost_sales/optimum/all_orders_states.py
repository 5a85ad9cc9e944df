"""The states at a review where no order exceeds `max_order`, and no position exceeds `max_position`.

Vectors hold the pipelines in lexicographic order.
"""

from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from builders.lost_sales.optimum.state_table import StateTable
from chains.arrays import Floats, Integers, counting_up
from chains.running.memory import COUNTLESS, require_memory

_ADVICE = "Raise max_memory, shorten the lead time, or count demand in larger units."


class MiddleOrders(NamedTuple):
    """A step drops the oldest order and appends a new one. These are the orders in between, by falling `room`.

    `sources` is where the lines (middle, new order) begin, and `targets` has the line (oldest, middle).
    """

    room: Integers
    sources: Integers
    targets: Integers


def count_states(pending: int, max_order: int, max_position: int) -> int:
    if pending * max_position > 10**6:
        return COUNTLESS if pending > 1 else (max_order + 1) * (2 * max_position + 2 - max_order) // 2
    return min(_totals(pending, max_order, max_position)[-1], COUNTLESS)


class AllOrdersStates(StateTable):
    def __init__(self, pending: int, max_order: int, max_position: int, bytes_each: int, available: int) -> None:
        self.max_order = min(max_order, max_position)
        self.max_position = self.max_stock = self.max_after_arrival = max_position
        size = count_states(pending, self.max_order, max_position)
        what = f"a table of {pending} orders up to {self.max_order}, within a position of {max_position},"
        require_memory(what, size, bytes_each * size, available, _ADVICE)
        super().__init__(size, pending)
        self.orders = self.arrivals = np.arange(self.max_order + 1)
        # Entry [j, r] counts the states with j orders, over every limit on the position below r.
        rows = [[0, *accumulate(_totals(orders, self.max_order, max_position))] for orders in range(pending)]
        self.below = np.array(rows, dtype=np.int64).reshape(pending, max_position + 2)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("middles", "on_hand")}

    def line_starts(self, pipelines: Integers) -> Integers:
        room, starts = np.full(len(pipelines), self.max_position + 1), np.zeros(len(pipelines), np.int64)
        for below, orders in zip(self.below[::-1], pipelines.T, strict=True):
            starts += below[room] - below[room - orders]
            room -= orders
        return starts

    def following(self, numbers: Integers, choices: Integers) -> Integers:
        return self.line_starts(np.column_stack([self.parts(numbers), choices])[:, 2:])

    def locate(self, state: tuple[int, ...]) -> int | None:
        if min(state) < 0 or sum(state) > self.max_position or max(state[1:], default=0) > self.max_order:
            return None
        number, room = state[0], self.max_position + 1
        for below, order in zip(self.below[::-1], state[1:], strict=True):
            number += int(below[room] - below[room - order])
            room -= order
        return number

    def parts(self, numbers: Integers) -> Integers:
        rest, room, columns = numbers.astype(np.int64), np.full(len(numbers), self.max_position + 1), []
        for below in self.below[::-1]:
            left = np.searchsorted(below, below[room] - rest)
            columns.append(room - left)
            rest, room = rest - (below[room] - below[left]), left
        return np.column_stack([rest, *columns])

    def pipelines(self, orders: int) -> Integers:
        """All those of this length, in order."""
        rows: Any = np.zeros((1, 0), np.int32)
        for _ in range(orders):
            counts = np.minimum(self.max_position - rows.sum(axis=1), self.max_order) + 1
            rows = np.column_stack([np.repeat(rows, counts, axis=0), counting_up(counts).astype(np.int32)])
        return np.asarray(rows)

    @cached_property
    def on_hand(self) -> Integers:
        return self._along_lines(False)

    def positions(self) -> Integers:
        return self._along_lines(True)

    def spread(self, table: Floats) -> Floats:
        result = np.empty(len(self))
        ends = self.below[-1, -1] - self.below[-1, ::-1]
        for oldest in range(self.max_order + 1):
            slab = slice(ends[oldest], ends[oldest + 1])
            result[slab] = table[oldest][self.on_hand[slab]]
        return result

    @cached_property
    def middles(self) -> MiddleOrders:
        rows = self.pipelines(self.pending - 1)
        rows = rows[np.argsort(rows.sum(axis=1), kind="stable")]
        room = self.max_position - rows.sum(axis=1)
        targets = np.zeros((len(rows), self.max_order + 1), np.int64)
        for oldest in range(self.max_order + 1):
            fitting = rows[room >= oldest]
            targets[: len(fitting), oldest] = self.line_starts(np.insert(fitting, 0, oldest, axis=1))
        return MiddleOrders(room, self.line_starts(np.insert(rows, rows.shape[1], 0, axis=1)), targets)

    def _along_lines(self, with_orders: bool) -> Integers:
        """A running sum of ones, which steps back at the start of each line."""
        on_order = self.pipelines(self.pending).sum(axis=1)
        lengths, first = self.max_position - on_order + 1, on_order * with_orders
        steps = np.ones(len(self), np.min_scalar_type(-self.max_position - 1))
        steps[0] = 0
        steps[np.cumsum(lengths[:-1])] = first[1:] - (first + lengths - 1)[:-1]
        return np.cumsum(steps, dtype=steps.dtype, out=steps)


def _totals(pending: int, max_order: int, max_position: int) -> list[int]:
    """The number of states for each limit on the position."""
    counts = list(range(1, max_position + 2))
    for _ in range(pending):
        sums = [0, *accumulate(counts)]
        counts = [sums[room + 1] - sums[max(room - max_order, 0)] for room in range(max_position + 1)]
    return counts
