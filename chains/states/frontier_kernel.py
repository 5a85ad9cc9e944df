"""Numbers states that are rows of whole numbers, by a hash table with open addressing."""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel


@inlined
def _slot(rows: Integers, row: int, table: Integers) -> int:
    """That which holds the number of this row's state, or the empty one where it belongs."""
    mixed, width = np.uint64(0), rows.shape[1]
    for place in range(width):
        mixed = (mixed + np.uint64(rows[at(row), at(place)])) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    slot, place = np.int64(mixed >> np.uint64(33)) & (len(table) - 1), 0
    while place < width and table[at(slot)] >= 0:
        if rows[at(table[at(slot)]), at(place)] == rows[at(row), at(place)]:
            place += 1
        else:
            slot, place = (slot + 1) & (len(table) - 1), 0
    return int(slot)


@kernel
def fill(rows: Integers, count: int, table: Integers) -> None:
    for number in range(count):
        table[at(_slot(rows, number, table))] = number


@kernel
def expand(
    rows: Integers,
    count: int,
    table: Integers,
    first: int,
    changes: tuple[Integers, Integers, Integers],
    weights: Floats,
    out: tuple[Integers, Floats, Integers],
) -> int:
    """Write the successors of the states from `first` on, and return the new count of states.

    Move m sets the parts ``places[starts[m]:starts[m + 1]]`` to those rows of `values`. There is room for all.
    """
    (starts, places, values), (columns, data, ends) = changes, out
    entry = 0
    for own in range(weights.shape[1]):
        for move in range(len(weights)):
            if weights[at(move), at(own)] <= 0:
                continue
            # The successor is drafted in the first free row, and stays there if it is new.
            for place in range(rows.shape[1]):
                rows[at(count), at(place)] = rows[at(first + own), at(place)]
            for change in range(starts[at(move)], starts[at(move + 1)]):
                rows[at(count), at(places[at(change)])] = values[at(change), at(own)]
            slot = _slot(rows, count, table)
            if table[at(slot)] < 0:
                table[at(slot)] = count
                count += 1
            columns[at(entry)], data[at(entry)] = table[at(slot)], weights[move, at(own)]
            entry += 1
        ends[at(own)] = entry
    return count
