"""The order in which vectors hold the states of a base-stock chain.

A state shares the level R among m + 1 slots: the orders, oldest first, and the stock on hand. States are in
reverse lexicographic order. So the block that shares a total t among d slots is the blocks of totals 0, 1, ..., t
among the last d - 1 slots, end to end, and each block is the start of the next larger one. No index is stored.
"""

import math

import numpy as np

from chains.arrays import Integers, counting_up
from chains.running.memory import COUNTLESS


def state_count(level: int, orders: int) -> int:
    """C(level + orders, orders), or `COUNTLESS` if it is more: the exact number could take minutes to work out."""
    return min(math.comb(level + orders, orders), COUNTLESS) if min(level, orders) < 200 else COUNTLESS


def block_starts(level: int, slots: int) -> Integers:
    """Entry [d, t] counts the ways to share any total below t among d - 1 slots.

    That is where sub-block t starts in a block of d slots, whose own length is entry [d, total + 1].
    """
    starts = np.zeros((slots + 1, level + 2), dtype=np.int64)
    starts[1, 1:] = 1
    for width in range(2, slots + 1):
        starts[width] = np.cumsum(starts[width - 1])
    return starts


def compositions(level: int, slots: int) -> Integers:
    """Every way to share `level` among the slots, a row each, in order."""
    columns: list[Integers] = []
    rest = np.array([level], dtype=np.int32)
    for _ in range(slots - 1):
        counts = rest + 1
        inner = counting_up(counts).astype(np.int32)
        columns = [*(np.repeat(column, counts) for column in columns), np.repeat(rest, counts) - inner]
        rest = inner
    return np.column_stack([*columns, rest])


def positions(rows: Integers, starts: Integers) -> Integers:
    """Where each row of `compositions` stands."""
    remaining = np.cumsum(rows[:, :0:-1], axis=1)
    return np.asarray(starts[np.arange(2, rows.shape[1] + 1), remaining].sum(axis=1))
