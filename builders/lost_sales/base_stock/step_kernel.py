"""One step of the base-stock chain, without its matrix.

The states that differ only in their newest order form a line in memory. Their predecessors differ only in their
oldest order, and lie one in each slab of the lattice. Going through the lines in order goes through every slab in
order, so a cursor per slab replaces an index.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel


@kernel
def _seek(line: int, starts: Integers, rest: Integers, cursors: Integers) -> int:
    """Set the remainders and cursors for the line with this number, and return where that line starts."""
    slots, level = starts.shape[0] - 1, starts.shape[1] - 2
    position = 0
    rest[slots] = level
    for width in range(slots - 1, 1, -1):
        total = 0
        while starts[width, total + 1] <= line:
            total += 1
        line -= starts[width, total]
        rest[width] = total
        position += starts[width + 1, total]
    for oldest in range(level + 1):
        cursors[oldest] = starts[slots, level - oldest]
        for width in range(slots - 1, 1, -1):
            if rest[width] < oldest:
                break
            cursors[oldest] += starts[width, rest[width] - oldest]
    return position


@inlined
def _next_line(rest: Integers) -> None:
    width = 2
    while width < len(rest) - 1 and rest[at(width)] == rest[at(width + 1)]:
        rest[at(width)] = 0
        width += 1
    rest[at(width)] += 1


@kernel
def apply_rows(
    part: int,
    parts: int,
    values: Floats,
    result: Floats,
    starts: Integers,
    splits: Integers,
    early: tuple[Floats, Floats],
    late: tuple[Floats, Floats],
    late_span: int,
) -> None:
    """``result = P @ values``. Late demand takes values below `late_span`, which is 0 if there is none."""
    exactly, at_least = early
    late_exactly, late_at_least = late
    rest, cursors = np.zeros(starts.shape[0], np.int64), np.zeros(starts.shape[1], np.int64)
    position = _seek(splits[part], starts, rest, cursors)
    for _ in range(splits[part], splits[part + 1]):
        stock = rest[2]
        below = 0.0
        for sold in range(stock + 1):
            left = stock - sold
            if late_span:
                value = late_at_least[at(left)] * values[at(position)]
                for more in range(min(left, late_span)):
                    value += late_exactly[at(more)] * values[at(position + left - more)]
            else:
                value = values[at(position + left)]
            cursor = cursors[at(left)]
            result[at(cursor)] = below + at_least[at(sold)] * value
            cursors[at(left)] = cursor + 1
            below += exactly[at(sold)] * value
        position += stock + 1
        _next_line(rest)


@kernel
def apply_columns(
    part: int,
    parts: int,
    mass: Floats,
    result: Floats,
    starts: Integers,
    splits: Integers,
    early: tuple[Floats, Floats],
    late: tuple[Floats, Floats],
    late_span: int,
) -> None:
    """``result = mass @ P``."""
    exactly, at_least = early
    late_exactly, late_at_least = late
    rest, cursors = np.zeros(starts.shape[0], np.int64), np.zeros(starts.shape[1], np.int64)
    position = _seek(splits[part], starts, rest, cursors)
    for _ in range(splits[part], splits[part + 1]):
        stock = rest[2]
        above = 0.0
        for left in range(stock + 1):
            sold = stock - left
            cursor = cursors[at(left)]
            cursors[at(left)] = cursor + 1
            flow = exactly[at(sold)] * above + at_least[at(sold)] * mass[at(cursor)]
            above += mass[at(cursor)]
            if late_span:
                result[at(position + left)] = 0.0
                result[at(position)] += late_at_least[at(left)] * flow
                for more in range(min(left, late_span)):
                    result[at(position + left - more)] += late_exactly[at(more)] * flow
            else:
                result[at(position + left)] = flow
        position += stock + 1
        _next_line(rest)
