"""The states at a review, where every order comes from a menu.

An order above the least must keep the position within a limit. The least is always allowed, so each one at the end of
a pipeline lets the position be that much higher. That leaves a single line without an end, the first, whose pipeline
holds nothing else. It is cut off at `max_stock`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from builders.lost_sales.menus.layout import MenuLayout, state_index
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE
from builders.lost_sales.optimum.state_table import StateTable
from chains.arrays import Floats, Integers, counting_up
from chains.running.memory import COUNTLESS

BYTES_PER_LINE = 48
_MOST_LINES = 10**13


class MenuTruncation(NamedTuple):
    orders: tuple[int, ...]
    start: tuple[int, ...]
    max_position: int
    max_stock: int

    @property
    def early(self) -> tuple[int, ...]:
        off_the_menu = [age for age, order in enumerate(self.start) if age and order not in self.orders]
        return self.start[1 : max(off_the_menu, default=0) + 1]

    def most_early_stock(self, digits: int) -> int:
        """All that the start has brought to the shelf by the time that a pipeline has so many digits."""
        return sum(self.start[: 1 + len(self.early) - (len(self.start) - 1 - digits)])

    def size(self) -> tuple[int, int]:
        """The lines, and the states or slightly more."""
        pending, choices, early = len(self.start) - 1, len(self.orders), len(self.early)
        if pending * np.log(choices) > np.log(_MOST_LINES):
            lines = min(choices ** min(pending, 400), COUNTLESS)
            return lines, min(lines * (self.max_position // 2 + 1), COUNTLESS)
        lines = sum(choices**digits for digits in range(pending - early, pending + 1))
        states = self.max_stock + 1
        states += sum(
            choices**digits * (self.most_early_stock(digits) + 1) for digits in range(pending - early, pending)
        )
        by_total = 1 * (np.arange(self.max_position + 1) == 0)
        for _ in range(pending if choices > 1 else 0):
            ending_high = sum(_shifted(by_total, order) for order in self.orders[1:])
            states += int(ending_high @ np.arange(self.max_position + 1, 0, -1))
            by_total = ending_high + _shifted(by_total, self.orders[0])
        return lines, states

    def bytes_needed(self) -> int:
        lines, states = self.size()
        return BYTES_PER_LINE * lines + BYTES_PER_SOLVED_STATE * states


class LineGroup(NamedTuple):
    """Line ``first + i * middles + m`` has ``oldest[i]`` as its oldest order.

    After the order in place a of k on the menu, it leads to line ``following + m * k + a``.
    """

    first: int
    following: int
    middles: int
    oldest: Integers


class MenuStates(StateTable):
    """Given `lengths`, the lines are only as long as one policy needs."""

    def __init__(self, truncation: MenuTruncation, lengths: Integers | None = None) -> None:
        self.truncation, self.orders = truncation, np.array(truncation.orders)
        self.max_position, self.max_stock = truncation.max_position, truncation.max_stock
        self.arrivals = np.array(sorted({*truncation.orders, *truncation.early}))
        self.max_after_arrival = self.max_stock + int(self.arrivals[-1])
        pending, choices, early = len(truncation.start) - 1, len(self.orders), np.array(truncation.early, np.int64)
        firsts, line = np.full(pending + 1, -1), 0
        for digits in range(pending, pending - len(early) - 1, -1):
            firsts[digits], line = line, line + choices**digits
        self.levels = [LineGroup(0, 0, choices ** max(pending - 1, 0), self.orders)] + [
            LineGroup(int(firsts[digits]), int(firsts[digits + 1]), choices**digits, early[[digits - pending]])
            for digits in range(pending - 1, pending - len(early) - 1, -1)
        ]
        offsets = np.append(0, np.cumsum(self._full_lengths() if lengths is None else lengths))
        places = np.searchsorted(self.orders, np.arange(self.orders[-1] + 1))
        self.layout = MenuLayout(self.orders, places, early, firsts, offsets)
        super().__init__(int(offsets[-1]), pending)

    def locate(self, state: tuple[int, ...]) -> int | None:
        number = state_index(state, *self.layout) if min(state) >= 0 else -1
        return None if number < 0 else number

    def lines_of(self, numbers: Integers) -> Integers:
        return np.searchsorted(self.layout.offsets, numbers, side="right") - 1

    def parts(self, numbers: Integers) -> Integers:
        lines, pending, early = self.lines_of(numbers), self.pending, self.layout.early
        missing, codes = self._split(lines)
        parts = np.empty((len(numbers), pending + 1), np.int64)
        parts[:, 0] = numbers - self.layout.offsets[lines]
        for age in range(pending, 0, -1):
            codes, digit = np.divmod(codes, len(self.orders))
            parts[:, age] = self.orders[digit]
            is_early = age <= missing
            parts[is_early, age] = early[age - 1 - missing[is_early]]
        return parts

    def following(self, numbers: Integers, choices: Integers) -> Integers:
        if not self.pending:
            return np.zeros(len(numbers), np.int64)
        first, _ = self.steps(self.lines_of(numbers))
        return np.asarray(self.layout.offsets[first + choices])

    def steps(self, lines: Integers) -> tuple[Integers, Integers]:
        """For each line, that which follows after the least order, and the order that arrives."""
        missing, codes = self._split(lines)
        oldest, middles = np.divmod(codes, self.levels[0].middles)
        following = np.array([level.following for level in self.levels])[missing] + middles * len(self.orders)
        return following, np.where(missing, np.append(0, self.layout.early[::-1])[missing], self.orders[oldest])

    def positions(self) -> Integers:
        lengths = np.diff(self.layout.offsets)
        totals = np.concatenate([total + waiting for total, _, waiting in self._totals()])
        return np.repeat(totals, lengths) + counting_up(lengths)

    def spread(self, table: Floats) -> Floats:
        result = np.empty(len(self))
        for level in self.levels:
            for place, row in enumerate(np.searchsorted(self.arrivals, level.oldest)):
                ends = self.layout.offsets[level.first + place * level.middles :][: level.middles + 1]
                result[ends[0] : ends[-1]] = table[row][counting_up(np.diff(ends))]
        return result

    def _split(self, lines: Integers) -> tuple[Integers, Integers]:
        """How many of each pipeline's orders are early ones, and the number that the others make."""
        firsts = np.array([level.first for level in self.levels])
        missing = np.searchsorted(firsts, lines, side="right") - 1
        return missing, lines - firsts[missing]

    def _totals(self) -> Iterator[tuple[Integers, Integers, int]]:
        """By level: the sum of each line's menu orders, the same without the least at its end, and the early ones'."""
        pending, early, orders = len(self.truncation.start) - 1, self.truncation.early, self.orders.astype(np.int32)
        sums: list[Any] = [np.zeros((2, 1), np.int32)]
        for _ in range(pending):
            total = sums[-1][0][:, None] + orders
            sums.append((total.ravel(), np.where(orders == orders[0], sums[-1][1][:, None], total).ravel()))
        for missing in range(len(early) + 1):
            total, head = sums[pending - missing]
            yield total, head, sum(early[len(early) - missing :])

    def _full_lengths(self) -> Integers:
        pending, lengths = len(self.truncation.start) - 1, []
        for missing, (_, head, waiting) in enumerate(self._totals()):
            most = self.truncation.most_early_stock(pending - missing) if missing else self.max_position
            lengths.append(np.clip(self.max_position - waiting - head, -1, most) + 1)
        lengths[0][0] = self.max_stock + 1
        return np.concatenate(lengths)


def _shifted(counts: Integers, places: int) -> Integers:
    return np.pad(counts, (min(places, len(counts)), 0))[: len(counts)]
