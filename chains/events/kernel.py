"""Sparse matrices applied along lanes: backward to values, and forward to marks on the states that are reached."""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

TILE, BLOCK = 512, 32
LEAST, CHOOSE, FOLLOW = range(3)

Matrix = tuple[Integers, Integers, Floats]
# The first run of each combination, the first pair of each run, and each pair's row and lane.
Pairs = tuple[Integers, Integers, Integers, Integers]
# What the slots that the front does not read add to the lane and to the row; the lanes; and the innermost of them.
Rest = tuple[Integers, Integers, int, int]


@inlined
def _add_row(sums: Floats, to: int, span: int, after: Floats, base: int, lanes: int, matrix: Matrix, row: int) -> None:
    """Four entries at a time, since storing the sums would otherwise take longer than forming them."""
    pointers, columns, chances = matrix
    entry, end = pointers[at(row)], pointers[at(row + 1)]
    while entry + 4 <= end:
        p, q, r, s = chances[at(entry)], chances[at(entry + 1)], chances[at(entry + 2)], chances[at(entry + 3)]
        a, b = base + lanes * columns[at(entry)], base + lanes * columns[at(entry + 1)]
        c, d = base + lanes * columns[at(entry + 2)], base + lanes * columns[at(entry + 3)]
        for k in range(span):
            total = sums[at(to + k)] + p * after[at(a + k)] + q * after[at(b + k)]
            sums[at(to + k)] = total + r * after[at(c + k)] + s * after[at(d + k)]
        entry += 4
    for last in range(entry, end):
        p, a = chances[at(last)], base + lanes * columns[at(last)]
        for k in range(span):
            sums[at(to + k)] += p * after[at(a + k)]


@kernel
def expect(
    part: int,
    parts: int,
    first: int,
    last: int,
    after: Floats,
    before: Floats,
    matrix: Matrix,
    costs: Floats,
    shape: tuple[int, int],
) -> None:
    """A task is a block of rows, within a tile of lanes that stays in cache, for one place on the outer axis."""
    (columns, lanes), rows = shape, len(costs)
    tiles, blocks = -(-lanes // TILE), -(-rows // BLOCK)
    sums = np.empty(TILE)
    for task in range(first + (last - first) * part // parts, first + (last - first) * (part + 1) // parts):
        outer, lane, top = task // (blocks * tiles), task // blocks % tiles * TILE, task % blocks * BLOCK
        span = min(TILE, lanes - lane)
        for row in range(top, min(top + BLOCK, rows)):
            for k in range(span):
                sums[at(k)] = costs[at(row)]
            _add_row(sums, 0, span, after, outer * columns * lanes + lane, lanes, matrix, row)
            to = (outer * rows + row) * lanes + lane
            for k in range(span):
                before[at(to + k)] = sums[at(k)]


@kernel
def decide(
    part: int,
    parts: int,
    first: int,
    last: int,
    after: Floats,
    out: Floats,
    choices: Integers,
    matrix: Matrix,
    costs: tuple[Floats, Floats],
    pairs: Pairs,
    rest: Rest,
    mode: int,
    slack: float,
) -> None:
    """A task is the states that differ in the innermost lanes alone. Only their actions' values are ever held.

    A *run* is actions whose values lie side by side, and are summed as one.
    """
    (row_costs, pair_costs), (runs, firsts, pair_rows, pair_lanes), (middles, rows, lanes, inner) = costs, pairs, rest
    most = 1
    for own in range(len(runs) - 1):
        most = max(most, firsts[runs[own + 1]] - firsts[runs[own]])
    totals, least = np.empty(most * inner), np.empty(most * inner)
    # Blocks are dealt in turn, since neighbouring tasks take about as long.
    for block in range(first + part * BLOCK, last, parts * BLOCK):
        rank, other = block // len(rows), block % len(rows)
        middle, own = rank // (len(runs) - 1), rank % (len(runs) - 1)
        for task in range(block, min(block + BLOCK, last)):
            begin = firsts[at(runs[at(own)])]
            count = firsts[at(runs[at(own + 1)])] - begin
            for run in range(runs[at(own)], runs[at(own + 1)]):
                pair, length = firsts[at(run)], firsts[at(run + 1)] - firsts[at(run)]
                row, to = pair_rows[at(pair)] + rows[at(other)], (pair - begin) * inner
                cost = row_costs[at(row)]
                if inner == 1:
                    for action in range(length):
                        totals[at(to + action)] = cost + pair_costs[at(pair + action)]
                else:
                    for action in range(length):
                        for k in range(inner):
                            totals[at(to + action * inner + k)] = cost + pair_costs[at(pair + action)]
                _add_row(
                    totals, to, length * inner, after, pair_lanes[at(pair)] + middles[at(middle)], lanes, matrix, row
                )
            _settle(totals, least, count, inner, out, choices, task * inner, mode, slack)
            other += 1
            if other == len(rows):
                other, own = 0, own + 1
                if own == len(runs) - 1:
                    own, middle = 0, middle + 1


@inlined
def _settle(
    totals: Floats,
    least: Floats,
    count: int,
    inner: int,
    out: Floats,
    choices: Integers,
    to: int,
    mode: int,
    slack: float,
) -> None:
    """The minimum comes from folding the actions in half again and again, which keeps the loops long."""
    if mode == FOLLOW or not count:
        for k in range(inner):
            out[at(to + k)] = totals[at(choices[at(to + k)] * inner + k)] if count else np.inf
        return
    half = (count + 1) // 2
    for k in range(half * inner):
        a, b = totals[at(k)], totals[at((count - half) * inner + k)]
        least[at(k)] = a if a < b else b
    while half > 1:
        kept = (half + 1) // 2
        for k in range((half - kept) * inner):
            a, b = least[at(k)], least[at(kept * inner + k)]
            least[at(k)] = a if a < b else b
        half = kept
    for k in range(inner):
        out[at(to + k)] = least[at(k)]
    if mode == CHOOSE:
        for k in range(inner):
            action = 0
            while totals[at(action * inner + k)] > least[at(k)] + slack:
                action += 1
            choices[at(to + k)] = action


@inlined
def _mark_row(
    marks: Integers, start: int, span: int, after: Integers, base: int, lanes: int, matrix: Matrix, row: int
) -> None:
    pointers, columns, _ = matrix
    for entry in range(pointers[at(row)], pointers[at(row + 1)]):
        to = base + lanes * columns[at(entry)]
        for k in range(span):
            after[at(to + k)] |= marks[at(start + k)]


@inlined
def _is_marked(marks: Integers, start: int, span: int) -> bool:
    found = 0
    for k in range(span):
        found |= marks[at(start + k)]
    return found > 0


@kernel
def spread(
    first: int, last: int, before: Integers, after: Integers, matrix: Matrix, costs: Floats, shape: tuple[int, int]
) -> None:
    """A task is one row, for one place on the outer axis. Forbidden rows lead nowhere."""
    (columns, lanes), rows = shape, len(costs)
    for task in range(first, last):
        if _is_marked(before, task * lanes, lanes) and costs[at(task % rows)] < np.inf:
            _mark_row(before, task * lanes, lanes, after, task // rows * columns * lanes, lanes, matrix, task % rows)


@kernel
def spread_front(
    first: int, last: int, before: Integers, after: Integers, matrix: Matrix, costs: Floats, pairs: Pairs, rest: Rest
) -> None:
    (runs, firsts, pair_rows, pair_lanes), (middles, rows, lanes, inner) = pairs, rest
    longest = 1
    for run in range(len(firsts) - 1):
        longest = max(longest, firsts[run + 1] - firsts[run])
    marks = np.empty(longest * inner, np.uint8)
    for task in range(first, last):
        if _is_marked(before, task * inner, inner):
            for action in range(longest):
                for k in range(inner):
                    marks[at(action * inner + k)] = before[at(task * inner + k)]
            middle, own = divmod(task // len(rows), len(runs) - 1)
            for run in range(runs[own], runs[own + 1]):
                pair, span = firsts[run], (firsts[run + 1] - firsts[run]) * inner
                row = pair_rows[pair] + rows[task % len(rows)]
                if costs[row] < np.inf:
                    _mark_row(marks, 0, span, after, pair_lanes[pair] + middles[middle], lanes, matrix, row)
