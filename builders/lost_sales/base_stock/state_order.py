"""The order in which vectors hold the states of a base-stock chain.

A state divides the level R among m + 1 *slots*: the outstanding orders, oldest first, and then the stock on hand.
It is thus a composition of R. States are in reverse lexicographic order, so the empty pipeline comes last. For
R = 2 and m = 2:

    (2,0,0) | (1,1,0) (1,0,1) | (0,2,0) (0,1,1) (0,0,2)

A *block* of width d and total t is a run of states that differ only in their last d slots, which sum to t. It
consists of the *sub-blocks* of width d - 1 and totals 0, 1, ..., t, end to end. So where a sub-block starts within
its block does not depend on t, and the small table of `block_starts` replaces an index of the states.

A *slab* is a sub-block of the whole vector: its states have the same oldest order. Bars divide the slabs above.
A *line* is a block of width 2. Its entry k has k units on hand, and the rest of its total in the newest order.
"""

import math

import numpy as np

from chains.arrays import Integers, concatenated_ranges
from chains.running.memory import COUNTLESS

# If both the level and the number of orders reach this, there are more than `COUNTLESS` states.
_SURELY_COUNTLESS = 200


def state_count(level: int, orders: int) -> int:
    """Return C(level + orders, orders), or `COUNTLESS` if it is more: the exact number could take minutes."""
    if min(level, orders) >= _SURELY_COUNTLESS:
        return COUNTLESS
    return min(math.comb(level + orders, orders), COUNTLESS)


def block_starts(level: int, slots: int) -> Integers:
    """Return the table whose entry [d, t] is where the sub-block of total t starts in a block of width d.

    That is the number of ways to divide any total below t among d - 1 slots. So entry [d, t + 1] is the length of
    a block of width d and total t, and the very last entry is the number of states.
    """
    starts = np.zeros((slots + 1, level + 2), dtype=np.int64)
    starts[1, 1:] = 1
    for width in range(2, slots + 1):
        starts[width] = np.cumsum(starts[width - 1])
    return starts


def compositions(level: int, slots: int) -> Integers:
    """Return every way to divide `level` among the slots, a row each, in the order of the states."""
    columns: list[Integers] = []
    remainders: Integers = np.array([level], dtype=np.int32)
    for _ in range(slots - 1):
        counts = remainders + 1
        next_remainders = concatenated_ranges(counts).astype(np.int32)
        columns = [np.repeat(column, counts) for column in columns]
        columns.append(np.repeat(remainders, counts) - next_remainders)
        remainders = next_remainders
    return np.column_stack([*columns, remainders])


def composition_indices(rows: Integers, starts: Integers) -> Integers:
    """Return the index of each row among the `compositions`. `starts` comes from `block_starts`."""
    sub_block_totals = np.cumsum(rows[:, :0:-1], axis=1)
    widths = np.arange(2, rows.shape[1] + 1)
    return np.asarray(starts[widths, sub_block_totals].sum(axis=1))
