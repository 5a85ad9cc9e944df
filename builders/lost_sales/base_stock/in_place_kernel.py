"""m + 1 steps of the base-stock chain with n = T, in place.

Put the m orders and the stock on hand on a ring. A step splits the sum of two neighbouring slots anew, and moves
the role of the stock on hand to the next slot. After m + 1 steps every slot has its first role again, so nothing
is ever permuted. For slots i and i + 1 the step is a running sum over the sub-blocks of a block, which is a long
contiguous loop, and the steps of the inner slots finish while a block is still in cache.

Each step is ``v[k] = gain[k] + sum(exactly[d] * v[d] for d < k) + at_least[k] * v[k]``, where k is the sales
before and the stock on hand after.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

_CHUNK = 1024


@inlined
def _owner(turn: int, parts: int) -> int:
    """Deal tasks of falling size back and forth, which balances the parts."""
    turn %= 2 * parts
    return turn if turn < parts else 2 * parts - 1 - turn


@inlined
def _mix_block(
    values: Floats,
    base: int,
    total: int,
    starts: Integers,
    width: int,
    first: int,
    below: Floats,
    table: Floats,
) -> None:
    """The step on the two outer slots of a block, for one chunk of each sub-block."""
    for column in range(min(_CHUNK, starts[at(width - 1), at(total + 1)] - first)):
        below[at(column)] = 0.0
    for sold in range(total + 1):
        length = min(_CHUNK, starts[at(width - 1), at(total - sold + 1)] - first)
        if length <= 0:
            break
        start = base + starts[at(width), at(total - sold)] + first
        exactly, at_least, gain = table[0, at(sold)], table[1, at(sold)], table[2, at(sold)]
        for column in range(length):
            value, running = values[at(start + column)], below[at(column)]
            values[at(start + column)] = running + gain + at_least * value
            below[at(column)] = running + exactly * value


@inlined
def _mix_triangle(values: Floats, base: int, total: int, below: Floats, table: Floats) -> None:
    """Both steps within a block of three slots, in one pass."""
    for column in range(total + 1):
        below[at(column)] = 0.0
    position = base + (total + 1) * (total + 2) // 2
    for outer in range(total + 1):
        exactly, at_least, gain = table[0, at(outer)], table[1, at(outer)], table[2, at(outer)]
        last = total - outer
        along = 0.0
        for sold in range(last + 1):
            position -= 1
            before = values[at(position)]
            value = along + table[2, at(sold)] + table[1, at(sold)] * before
            along += table[0, at(sold)] * before
            running = below[at(last - sold)]
            values[at(position)] = running + gain + at_least * value
            below[at(last - sold)] = running + exactly * value


@kernel
def mix_inner(part: int, parts: int, values: Floats, starts: Integers, table: Floats) -> None:
    """The first m - 1 steps, which leave the oldest slot alone."""
    orders, level = starts.shape[0] - 2, starts.shape[1] - 2
    below = np.empty(max(_CHUNK, level + 1))
    rest = np.zeros(orders + 1, np.int64)
    for slab in range(level, -1, -1):
        if _owner(level - slab, parts) != part:
            continue
        position = starts[orders + 1, slab]
        if orders == 2:
            along = 0.0
            for sold in range(slab + 1):
                value = values[at(position + slab - sold)]
                values[at(position + slab - sold)] = along + table[2, at(sold)] + table[1, at(sold)] * value
                along += table[0, at(sold)] * value
            continue
        rest[:] = 0
        rest[orders] = slab
        while True:
            _mix_triangle(values, position, rest[3], below, table)
            position += starts[3, at(rest[3] + 1)]
            width = 3
            while width < orders and rest[at(width)] == rest[at(width + 1)]:
                rest[at(width)] = 0
                width += 1
                total = rest[at(width)]
                base = position - starts[at(width), at(total + 1)]
                for first in range(0, starts[at(width - 1), at(total + 1)], _CHUNK):
                    _mix_block(values, base, total, starts, width, first, below, table)
            if width == orders:
                break
            rest[at(width)] += 1


@kernel
def mix_outer(part: int, parts: int, values: Floats, starts: Integers, table: Floats) -> None:
    """Step m, on the two outermost slots."""
    slots, level = starts.shape[0] - 1, starts.shape[1] - 2
    below = np.empty(_CHUNK)
    for first in range(0, starts[slots - 1, level + 1], _CHUNK):
        if _owner(first // _CHUNK, parts) == part:
            _mix_block(values, 0, level, starts, slots, first, below, table)


@kernel
def mix_around(part: int, parts: int, values: Floats, starts: Integers, table: Floats) -> tuple[float, float]:
    """The last step, on the innermost and the outermost slot. Returns the least and greatest value written."""
    orders, level = starts.shape[0] - 2, starts.shape[1] - 2
    below = np.empty(level + 1)
    least, greatest = np.inf, -np.inf
    cursors = np.empty(level + 1, np.int64)
    rest = np.zeros(orders + 1, np.int64)
    for top in range(level, -1 if orders > 2 else level - 1, -1):
        if _owner(level - top, parts) != part:
            continue
        for oldest in range(top + 1):
            cursors[oldest] = starts[orders + 1, level - oldest]
            if orders > 2:
                cursors[oldest] += starts[orders, top - oldest]
        rest[:] = 0
        rest[orders - 1] = top
        while True:
            total = rest[2] if orders > 2 else top
            for column in range(total + 1):
                below[at(column)] = 0.0
            for oldest in range(total, -1, -1):
                start = cursors[at(oldest)]
                length = total - oldest + 1
                cursors[at(oldest)] = start + length
                for sold in range(length):
                    value, running = values[at(start + sold)], below[at(oldest + sold)]
                    result = running + table[2, at(sold)] + table[1, at(sold)] * value
                    values[at(start + sold)] = result
                    below[at(oldest + sold)] = running + table[0, at(sold)] * value
                    # Scalars keep this loop from being vectorised, which on lines this short halves its time.
                    least = result if result < least else least
                    greatest = result if result > greatest else greatest
            width = 2
            while width < orders - 1 and rest[at(width)] == rest[at(width + 1)]:
                rest[at(width)] = 0
                width += 1
            if width >= orders - 1:
                break
            rest[at(width)] += 1
    return least, greatest
