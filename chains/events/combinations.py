"""Operations on lists of combinations of wires, which are stored as `Columns`.

A list over no wires has no column to tell its length, so the length is passed beside it as `count`.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from chains.arrays import Integers
from chains.events.grid import KEY_LIMIT
from chains.events.tables import Columns, Tables

# Keys are sorted only if they come from a range that is more than this many times as long as their list.
_SPARSE_KEYS = 16


class Distinct(NamedTuple):
    """The distinct combinations of a list, their number, and the position of each original one among them."""

    columns: Columns
    size: int
    inverse: Integers


def distinct(tables: Tables, columns: Columns, count: int) -> Distinct:
    """The distinct combinations, in lexicographic order."""
    keys: Integers = np.zeros(count, np.int64)
    bound = 1
    for wire, codes in columns.items():
        length = tables.size([wire])
        if bound * length >= KEY_LIMIT:
            # Ranks keep the order of the keys, and leave space for further wires.
            _, keys = unique_keys(keys, bound)
            bound = count
        keys = keys * length + codes
        bound *= length
    found, inverse = unique_keys(keys, bound)
    examples = np.empty(len(found), np.int64)
    examples[inverse] = np.arange(count)
    return Distinct({wire: codes[examples] for wire, codes in columns.items()}, len(found), inverse)


def unique_keys(keys: Integers, bound: int) -> tuple[Integers, Integers]:
    """Return ``np.unique(keys, return_inverse=True)`` for keys below `bound`. A small bound spares the sort."""
    if bound > _SPARSE_KEYS * len(keys):
        return np.unique(keys, return_inverse=True)
    is_found = np.zeros(bound, dtype=bool)
    is_found[keys] = True
    found = np.flatnonzero(is_found)
    ranks = np.empty(bound, np.int64)
    ranks[found] = np.arange(len(found))
    return found, ranks[keys]


def strided_sum(columns: Columns, count: int, strides: Mapping[int, int]) -> Integers:
    """For each combination, the sum of code times stride over the wires that have a stride."""
    total = np.zeros(count, np.int64)
    for wire, codes in columns.items():
        if wire in strides:
            total += np.int64(strides[wire]) * codes
    return total
