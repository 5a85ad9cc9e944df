"""m + 1 steps of the base-stock chain on a single vector, where the lead time is a multiple of the review period.

Notation
--------
Slots 0, ..., m hold the outstanding orders, oldest first, and the stock on hand. A cycle takes the stock on hand x and
the oldest order q, and splits their sum anew into the sales s, which become the newest order, and the next stock on
hand x + q - s. The other orders only grow older. D is the demand of a cycle, and r(x) a reward.

Array layout
------------
The vector is in the order of `state_order`, which defines blocks, slabs and lines. It is never permuted. The roles of
the slots rotate instead: the slot that holds s before a backward step holds x after it, and its neighbour turns from
the stock on hand into the oldest order. So the steps act on the pairs of slots (m - 1, m), (m - 2, m - 1), ..., (0, 1)
and at last (m, 0), after which every slot has its first role again.

- ``starts`` is the table of `state_order.block_starts`.
- ``table`` has the rows `EXACTLY` for P(D = k), `AT_LEAST` for P(D >= k), and `REWARD` for r(k).
- ``totals[d]`` is the total of the current block of width d. It advances like an odometer.

Recursion
---------
Fix the sum of a pair of slots and the contents of all others, and let v[k] be the value with k units in the pair's
first slot. A step replaces it by

    v[k] ← r(k) + Σ_{d < k} P(D = d) v[d] + P(D >= k) v[k],

which is one running sum. For the first two slots of a block, k picks a sub-block, and the same place (*column*) in
each sub-block belongs to the same sum. So many sums advance together in a long contiguous loop, and the steps on the
inner slots finish while a block is still in cache.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

EXACTLY, AT_LEAST, REWARD = range(3)

# So many columns of a block are done together.
_CHUNK = 1024


@inlined
def _part_for(task: int, parts: int) -> int:
    """Deal tasks of falling size to the parts back and forth, which balances them."""
    turn = task % (2 * parts)
    return turn if turn < parts else 2 * parts - 1 - turn


@inlined
def _step_block(
    values: Floats,
    block_start: int,
    total: int,
    starts: Integers,
    width: int,
    first_column: int,
    running_sums: Floats,
    table: Floats,
) -> None:
    """Take the step on the first two slots of a block, for one chunk of columns."""
    for column in range(min(_CHUNK, starts[at(width - 1), at(total + 1)] - first_column)):
        running_sums[at(column)] = 0.0
    for sold in range(total + 1):
        length = min(_CHUNK, starts[at(width - 1), at(total - sold + 1)] - first_column)
        if length <= 0:
            break
        start = block_start + starts[at(width), at(total - sold)] + first_column
        exactly = table[EXACTLY, at(sold)]
        at_least = table[AT_LEAST, at(sold)]
        reward = table[REWARD, at(sold)]
        for column in range(length):
            value = values[at(start + column)]
            running_sum = running_sums[at(column)]
            values[at(start + column)] = running_sum + reward + at_least * value
            running_sums[at(column)] = running_sum + exactly * value


@inlined
def _step_triangle(values: Floats, block_start: int, total: int, running_sums: Floats, table: Floats) -> None:
    """Take both steps within a block of width 3, in one backward pass: along each line, then across the lines."""
    for column in range(total + 1):
        running_sums[at(column)] = 0.0
    index = block_start + (total + 1) * (total + 2) // 2
    for first_slot in range(total + 1):
        exactly = table[EXACTLY, at(first_slot)]
        at_least = table[AT_LEAST, at(first_slot)]
        reward = table[REWARD, at(first_slot)]
        line_total = total - first_slot
        line_sum = 0.0
        for sold in range(line_total + 1):
            index -= 1
            before = values[at(index)]
            value = line_sum + table[REWARD, at(sold)] + table[AT_LEAST, at(sold)] * before
            line_sum += table[EXACTLY, at(sold)] * before
            running_sum = running_sums[at(line_total - sold)]
            values[at(index)] = running_sum + reward + at_least * value
            running_sums[at(line_total - sold)] = running_sum + exactly * value


@inlined
def _step_line(values: Floats, line_start: int, total: int, table: Floats) -> None:
    """Take the step within a block of width 2."""
    running_sum = 0.0
    for sold in range(total + 1):
        index = at(line_start + total - sold)
        value = values[index]
        values[index] = running_sum + table[REWARD, at(sold)] + table[AT_LEAST, at(sold)] * value
        running_sum += table[EXACTLY, at(sold)] * value


@kernel
def inner_steps(part: int, parts: int, values: Floats, starts: Integers, table: Floats) -> None:
    """Take the first m - 1 steps. They leave slot 0 alone, so each slab is a task of its own."""
    orders = starts.shape[0] - 2
    level = starts.shape[1] - 2
    running_sums = np.empty(max(_CHUNK, level + 1))
    totals = np.zeros(orders + 1, np.int64)
    for slab_total in range(level, -1, -1):
        if _part_for(level - slab_total, parts) != part:
            continue
        index = starts[orders + 1, slab_total]
        if orders == 2:
            _step_line(values, index, slab_total, table)
            continue
        totals[:] = 0
        totals[orders] = slab_total
        while True:
            _step_triangle(values, index, totals[3], running_sums, table)
            index += starts[3, at(totals[3] + 1)]
            # Each wider block that ends here has had all of its inner steps, and now takes its own.
            width = 3
            while width < orders and totals[at(width)] == totals[at(width + 1)]:
                totals[at(width)] = 0
                width += 1
                total = totals[at(width)]
                block_start = index - starts[at(width), at(total + 1)]
                for first_column in range(0, starts[at(width - 1), at(total + 1)], _CHUNK):
                    _step_block(values, block_start, total, starts, width, first_column, running_sums, table)
            if width == orders:
                break
            totals[at(width)] += 1


@kernel
def outer_step(part: int, parts: int, values: Floats, starts: Integers, table: Floats) -> None:
    """Take step m, on slots 0 and 1. Each chunk of columns is a task."""
    slots = starts.shape[0] - 1
    level = starts.shape[1] - 2
    running_sums = np.empty(_CHUNK)
    for first_column in range(0, starts[slots - 1, level + 1], _CHUNK):
        if _part_for(first_column // _CHUNK, parts) == part:
            _step_block(values, 0, level, starts, slots, first_column, running_sums, table)


@kernel
def closing_step(part: int, parts: int, values: Floats, starts: Integers, table: Floats) -> tuple[float, float]:
    """Take step m + 1, on slots m and 0, and return the least and the greatest value written.

    It goes through all slabs side by side, with a cursor for each. Here `totals` include slot 0. Each content of
    slot 1 is a task, except that for m = 2 there is a single task.
    """
    orders = starts.shape[0] - 2
    level = starts.shape[1] - 2
    running_sums = np.empty(level + 1)
    least, greatest = np.inf, -np.inf
    cursors = np.empty(level + 1, np.int64)
    totals = np.zeros(orders + 1, np.int64)
    task_count = level + 1 if orders > 2 else 1
    for task in range(task_count):
        if _part_for(task, parts) != part:
            continue
        task_total = level - task
        for oldest in range(task_total + 1):
            cursors[oldest] = starts[orders + 1, level - oldest]
            if orders > 2:
                cursors[oldest] += starts[orders, task_total - oldest]
        totals[:] = 0
        totals[orders - 1] = task_total
        while True:
            total = totals[2] if orders > 2 else task_total
            for pair_sum in range(total + 1):
                running_sums[at(pair_sum)] = 0.0
            for oldest in range(total, -1, -1):
                line_start = cursors[at(oldest)]
                length = total - oldest + 1
                cursors[at(oldest)] = line_start + length
                for sold in range(length):
                    value = values[at(line_start + sold)]
                    running_sum = running_sums[at(oldest + sold)]
                    result = running_sum + table[REWARD, at(sold)] + table[AT_LEAST, at(sold)] * value
                    values[at(line_start + sold)] = result
                    running_sums[at(oldest + sold)] = running_sum + table[EXACTLY, at(sold)] * value
                    # Scalars keep this loop from being vectorised, which on lines this short halves its time.
                    least = result if result < least else least
                    greatest = result if result > greatest else greatest
            width = 2
            while width < orders - 1 and totals[at(width)] == totals[at(width + 1)]:
                totals[at(width)] = 0
                width += 1
            if width >= orders - 1:
                break
            totals[at(width)] += 1
    return least, greatest
