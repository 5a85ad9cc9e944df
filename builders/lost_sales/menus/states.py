"""The states at a review, where every order comes from a menu.

`truncation.py` says which states are kept, and `layout.py` in what order.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from builders.lost_sales.menus.layout import LineGroup, MenuLayout, state_index
from builders.lost_sales.menus.truncation import MenuTruncation
from builders.lost_sales.optimum.state_table import StateTable
from builders.lost_sales.parameters import ReviewState
from chains.arrays import Floats, Integers, concatenated_ranges


class MenuStates(StateTable):
    """The table of a `MenuTruncation`. Given `line_lengths`, it keeps only that many states of each line.

    Entry j of `groups` has the lines whose pipelines still hold j initial orders.
    """

    def __init__(self, truncation: MenuTruncation, line_lengths: Integers | None = None) -> None:
        self.truncation = truncation
        self.orders = np.array(truncation.orders)
        self.arrivals = np.array(sorted({*truncation.orders, *truncation.initial_orders}))
        self.max_position = truncation.max_position
        self.max_stock = truncation.max_stock
        self.max_after_arrival = self.max_stock + int(self.arrivals[-1])
        self.groups = _line_groups(truncation)

        first_lines = np.full(truncation.pending + 1, -1)
        for initial_count, group in enumerate(self.groups):
            first_lines[truncation.pending - initial_count] = group.first_line
        if line_lengths is None:
            line_lengths = _full_line_lengths(truncation)
        self.layout = MenuLayout(
            orders=self.orders,
            digits=np.searchsorted(self.orders, np.arange(self.orders[-1] + 1)),
            initial_orders=np.array(truncation.initial_orders, np.int64),
            first_lines=first_lines,
            line_starts=np.append(0, np.cumsum(line_lengths)),
        )
        super().__init__(int(self.layout.line_starts[-1]), truncation.pending)

    def locate(self, state: ReviewState) -> int | None:
        if min(state) < 0:
            return None
        index = state_index(state, *self.layout)
        return None if index < 0 else index

    def lines_of(self, indices: Integers) -> Integers:
        return np.searchsorted(self.layout.line_starts, indices, side="right") - 1

    def parts(self, indices: Integers) -> Integers:
        lines = self.lines_of(indices)
        initial_counts, numbers = self._decoded(lines)
        parts = np.empty((len(indices), self.pending + 1), np.int64)
        parts[:, 0] = indices - self.layout.line_starts[lines]
        for age in range(self.pending, 0, -1):
            numbers, digits = np.divmod(numbers, len(self.orders))
            parts[:, age] = self.orders[digits]
            is_initial = age <= initial_counts
            from_end = age - 1 - initial_counts[is_initial]
            parts[is_initial, age] = self.layout.initial_orders[from_end]
        return parts

    def next_line_starts(self, indices: Integers, choices: Integers) -> Integers:
        if not self.pending:
            return np.zeros(len(indices), np.int64)
        next_lines, _ = self.line_transitions(self.lines_of(indices))
        return np.asarray(self.layout.line_starts[next_lines + choices])

    def line_transitions(self, lines: Integers) -> tuple[Integers, Integers]:
        """Return, for each line, the line that follows it after the least order, and the order that arrives."""
        initial_counts, numbers = self._decoded(lines)
        oldest_digits, middles = np.divmod(numbers, self.groups[0].middle_count)
        first_next_lines = np.array([group.first_next_line for group in self.groups])
        next_lines = first_next_lines[initial_counts] + middles * len(self.orders)
        oldest_initial = np.append(0, self.layout.initial_orders[::-1])[initial_counts]
        arriving = np.where(initial_counts, oldest_initial, self.orders[oldest_digits])
        return next_lines, arriving

    def positions(self) -> Integers:
        lengths = np.diff(self.layout.line_starts)
        on_order = np.concatenate([sums.menu_orders + sums.initial_orders for sums in _pipeline_sums(self.truncation)])
        return np.repeat(on_order, lengths) + concatenated_ranges(lengths)

    def by_state(self, table: Floats) -> Floats:
        result = np.empty(len(self))
        for group in self.groups:
            for place, row in enumerate(np.searchsorted(self.arrivals, group.oldest)):
                first_line = group.first_line + place * group.middle_count
                starts = self.layout.line_starts[first_line : first_line + group.middle_count + 1]
                on_hand = concatenated_ranges(np.diff(starts))
                result[starts[0] : starts[-1]] = table[row][on_hand]
        return result

    def _decoded(self, lines: Integers) -> tuple[Integers, Integers]:
        """Return, for each line, how many initial orders its pipeline holds, and the number that its digits make."""
        first_lines = np.array([group.first_line for group in self.groups])
        initial_counts = np.searchsorted(first_lines, lines, side="right") - 1
        return initial_counts, lines - first_lines[initial_counts]


def _line_groups(truncation: MenuTruncation) -> list[LineGroup]:
    """Return the groups by the number of initial orders. Each leads to the one before it, and the first to itself."""
    base = len(truncation.orders)
    pending = truncation.pending
    groups = [LineGroup(0, 0, base ** max(pending - 1, 0), np.array(truncation.orders))]
    first_line = base**pending
    for initial_count, oldest in enumerate(reversed(truncation.initial_orders), 1):
        line_count = base ** (pending - initial_count)
        groups.append(LineGroup(first_line, groups[-1].first_line, line_count, np.array([oldest], np.int64)))
        first_line += line_count
    return groups


class _PipelineSums(NamedTuple):
    """The sums of the pending orders, for the lines of one group."""

    menu_orders: Integers
    without_trailing_least: Integers  # The menu orders up to the last that is above the least.
    initial_orders: int


def _pipeline_sums(truncation: MenuTruncation) -> Iterator[_PipelineSums]:
    """Yield the sums for each group of lines in turn."""
    orders = np.array(truncation.orders).astype(np.int32)
    empty = np.zeros(1, np.int32)
    by_digit_count = [_PipelineSums(empty, empty, 0)]
    for _ in range(truncation.pending):
        shorter = by_digit_count[-1]
        sums = shorter.menu_orders[:, None] + orders
        without_trailing_least = np.where(orders == orders[0], shorter.without_trailing_least[:, None], sums)
        by_digit_count.append(_PipelineSums(sums.ravel(), without_trailing_least.ravel(), 0))
    initial = truncation.initial_orders
    for initial_count in range(len(initial) + 1):
        still_on_order = sum(initial[len(initial) - initial_count :])
        yield by_digit_count[truncation.pending - initial_count]._replace(initial_orders=still_on_order)


def _full_line_lengths(truncation: MenuTruncation) -> Integers:
    lengths = []
    for initial_count, sums in enumerate(_pipeline_sums(truncation)):
        if initial_count:
            max_stock = truncation.max_initial_stock(truncation.pending - initial_count)
        else:
            max_stock = truncation.max_position
        headroom = truncation.max_position - sums.initial_orders - sums.without_trailing_least
        lengths.append(np.clip(headroom, -1, max_stock) + 1)
    lengths[0][0] = truncation.max_stock + 1
    return np.concatenate(lengths)
