"""Numbers states that are rows of whole numbers, by a hash table with open addressing."""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

_STATES_AHEAD = 64


@inlined
def _share(place: int, value: int) -> np.uint64:
    """The hash is a sum over the parts, so a move changes it by those that it sets."""
    factor = (np.uint64(place) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.uint64(value) * ((factor ^ (factor >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) | np.uint64(1))


@inlined
def _sum(rows: Integers, row: int) -> np.uint64:
    total = np.uint64(0)
    for place in range(rows.shape[1]):
        total += _share(place, rows[at(row), at(place)])
    return total


@inlined
def _home(total: np.uint64, slots: int) -> int:
    mixed = (total ^ (total >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return int(np.int64(mixed >> np.uint64(33)) & (slots - 1))


@kernel
def fill(rows: Integers, count: int, table: Integers) -> None:
    for number in range(count):
        slot = _home(_sum(rows, number), len(table))
        while table[at(slot)] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[at(slot)] = number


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
    (moves, states), width, entry = weights.shape, rows.shape[1], 0
    drafts, homes = np.empty((_STATES_AHEAD * moves, width), rows.dtype), np.empty(_STATES_AHEAD * moves, np.int64)
    for low in range(0, states, _STATES_AHEAD):
        drafted = 0
        for own in range(low, min(low + _STATES_AHEAD, states)):
            base = _sum(rows, first + own)
            for move in range(moves):
                if weights[at(move), at(own)] <= 0:
                    continue
                total = base
                for place in range(width):
                    drafts[at(drafted), at(place)] = rows[at(first + own), at(place)]
                for change in range(starts[at(move)], starts[at(move + 1)]):
                    part, value = places[at(change)], values[at(change), at(own)]
                    total += _share(part, value) - _share(part, drafts[at(drafted), at(part)])
                    drafts[at(drafted), at(part)] = value
                homes[at(drafted)], data[at(entry + drafted)] = _home(total, len(table)), weights[at(move), at(own)]
                drafted += 1
            ends[at(own)] = entry + drafted
        # These reads do not wait for each other, and leave in the cache what the search below would wait for.
        for draft in range(drafted):
            columns[at(entry + draft)] = max(table[at(homes[at(draft)])], 0)
        for draft in range(drafted):
            row = at(columns[at(entry + draft)])
            columns[at(entry + draft)] = rows[row, 0] + rows[row, at(width - 1)]
        for draft in range(drafted):
            slot = homes[at(draft)]
            while table[at(slot)] >= 0:
                differs, number = 0, table[at(slot)]
                for place in range(width):
                    differs |= rows[at(number), at(place)] ^ drafts[at(draft), at(place)]
                if not differs:
                    break
                slot = (slot + 1) & (len(table) - 1)
            if table[at(slot)] < 0:
                for place in range(width):
                    rows[at(count), at(place)] = drafts[at(draft), at(place)]
                table[at(slot)] = count
                count += 1
            columns[at(entry + draft)] = table[at(slot)]
        entry += drafted
    return count
