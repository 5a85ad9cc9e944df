"""One step of the base-stock chain, without its matrix.

Notation
--------
A state is (q₁, ..., qₘ, x): the outstanding orders, oldest first, and the stock on hand. If the cycle sells s units,
the next state is (q₂, ..., qₘ, s, x + q₁ - s). D is the early demand, before q₁ arrives, and D' the late demand.

Array layout
------------
Vectors are in the order of `state_order`, which defines blocks, slabs and lines. All successors of a state lie on one
line, whose total is t = x + q₁. The t + 1 states that lead to a line differ only in how they split t between x and q₁,
so they lie one in each slab. Going through the lines in order goes through every slab in order, so one cursor for each
slab replaces an index.

- ``starts`` is the table of `state_order.block_starts`.
- ``totals[d]`` is the sum of the last d slots on the current line. It advances like an odometer.
- ``cursors[q]`` is the index of the next state whose oldest order is q.
- Thread `part` takes the lines from ``splits[part]`` up to ``splits[part + 1]``.

Recursion
---------
Let v[y] be the value on the line with y units on hand, and w[y] = E v[(y - D')⁺] its mean after the late demand. Then

    (P v)(x, q₁ = t - x) = Σ_{d < x} P(D = d) w[t - d] + P(D >= x) w[t - x].

The sum gains one term as x rises by one, so without late demand a step costs two multiplications a state.
`apply_columns` is the transpose of the same recursion.
"""

import numpy as np

from builders.lost_sales.review_cycle import DemandTable
from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel


@kernel
def _seek(line: int, starts: Integers, totals: Integers, cursors: Integers) -> int:
    """Set `totals` and `cursors` for the line with this index, and return the index of its first state."""
    slots = starts.shape[0] - 1
    level = starts.shape[1] - 2
    line_start = 0
    totals[slots] = level
    for width in range(slots - 1, 1, -1):
        total = 0
        while starts[width, total + 1] <= line:
            total += 1
        line -= starts[width, total]
        totals[width] = total
        line_start += starts[width + 1, total]
    for oldest in range(level + 1):
        cursors[oldest] = starts[slots, level - oldest]
        for width in range(slots - 1, 1, -1):
            if totals[width] < oldest:
                break
            cursors[oldest] += starts[width, totals[width] - oldest]
    return line_start


@inlined
def _next_line(totals: Integers) -> None:
    width = 2
    while width < len(totals) - 1 and totals[at(width)] == totals[at(width + 1)]:
        totals[at(width)] = 0
        width += 1
    totals[at(width)] += 1


@kernel
def apply_rows(
    part: int,
    parts: int,
    values: Floats,
    result: Floats,
    starts: Integers,
    splits: Integers,
    early: DemandTable,
    late: DemandTable,
) -> None:
    """Write ``P @ values`` into `result`."""
    exactly, at_least, _ = early
    late_exactly, late_at_least, late_span = late
    totals = np.zeros(starts.shape[0], np.int64)
    cursors = np.zeros(starts.shape[1], np.int64)
    line_start = _seek(splits[part], starts, totals, cursors)
    for _line in range(splits[part], splits[part + 1]):
        total = totals[2]
        running_sum = 0.0
        for on_hand in range(total + 1):
            oldest = total - on_hand
            # This is w[oldest], the value if the early demand takes all the stock on hand.
            if late_span:
                value = late_at_least[at(oldest)] * values[at(line_start)]
                for late_sales in range(min(oldest, late_span)):
                    value += late_exactly[at(late_sales)] * values[at(line_start + oldest - late_sales)]
            else:
                value = values[at(line_start + oldest)]
            state = cursors[at(oldest)]
            result[at(state)] = running_sum + at_least[at(on_hand)] * value
            cursors[at(oldest)] = state + 1
            running_sum += exactly[at(on_hand)] * value
        line_start += total + 1
        _next_line(totals)


@kernel
def apply_columns(
    part: int,
    parts: int,
    mass: Floats,
    result: Floats,
    starts: Integers,
    splits: Integers,
    early: DemandTable,
    late: DemandTable,
) -> None:
    """Write ``mass @ P`` into `result`."""
    exactly, at_least, _ = early
    late_exactly, late_at_least, late_span = late
    totals = np.zeros(starts.shape[0], np.int64)
    cursors = np.zeros(starts.shape[1], np.int64)
    line_start = _seek(splits[part], starts, totals, cursors)
    for _line in range(splits[part], splits[part + 1]):
        total = totals[2]
        mass_with_more_stock = 0.0
        for left in range(total + 1):
            # `flow` is the mass that has `left` units just after the arrival. Its early sales were `sold`.
            sold = total - left
            state = cursors[at(left)]
            cursors[at(left)] = state + 1
            flow = exactly[at(sold)] * mass_with_more_stock + at_least[at(sold)] * mass[at(state)]
            mass_with_more_stock += mass[at(state)]
            if late_span:
                result[at(line_start + left)] = 0.0
                result[at(line_start)] += late_at_least[at(left)] * flow
                for late_sales in range(min(left, late_span)):
                    result[at(line_start + left - late_sales)] += late_exactly[at(late_sales)] * flow
            else:
                result[at(line_start + left)] = flow
        line_start += total + 1
        _next_line(totals)
