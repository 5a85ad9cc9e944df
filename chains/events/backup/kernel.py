"""The compiled loops that apply one stage. `stages.py` defines its rows, columns and lanes, and gives the recursion.

Array layout
------------
All arrays are flat. Each holds one or more slices, one after another, and `readings` has the reading of each.

Within a slice, ``after`` has the axes (column, lane), so the sums run along contiguous lanes. ``before`` has whatever
order suits the stage that reads it next. Its lanes come in contiguous *chunks*, and a value goes to::

    row_targets[row] + chunk_targets[lane // chunk] + lane % chunk

Choices
-------
In the mode CHOOSE, each value has the number of an action beside it: the least number whose value is within `slack` of
the minimum. It is the sum of what the entry adds and of the number beside the value that the entry leads to.

A kernel divides its work into numbered *tasks*. A call does share `part` of `parts` of the tasks from `first` up to
`last`, so that several threads can run at once.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.events.backup.stages import TILE
from chains.running.compiled import at, inlined, kernel

# A task is a block of so many rows within one tile of lanes.
BLOCK = 32
EXPECT, MINIMISE, CHOOSE = range(3)
NO_CHOICE = 2**62


class Matrix(NamedTuple):
    """A stage in CSR form.

    Attributes
    ----------
    weights : array
        For each entry, its probability; or its cost, if the stage decides.
    row_costs : array
        They are 0 if the stage decides.
    rows_per_reading : int
        It is 0 if all readings have the same rows.
    """

    pointers: Integers
    columns: Integers
    weights: Floats
    row_costs: Floats
    rows_per_reading: int
    column_count: int
    lanes: int


class Targets(NamedTuple):
    """Where the values go in ``before``."""

    row_targets: Integers
    chunk_targets: Integers
    chunk: int


@kernel
def apply(
    part: int,
    parts: int,
    first: int,
    last: int,
    readings: Integers,
    after: Floats,
    before: Floats,
    after_choices: Integers,
    before_choices: Integers,
    matrix: Matrix,
    entry_choices: Integers,
    targets: Targets,
    mode: int,
    slack: float,
) -> None:
    """Fill `before`, and in the mode CHOOSE `before_choices` too. Empty `after_choices` stand for zeros."""
    pointers, columns, weights, row_costs, rows_per_reading, column_count, lanes = matrix
    row_count = len(targets.row_targets)
    tiles = (lanes + TILE - 1) // TILE
    blocks = (row_count + BLOCK - 1) // BLOCK
    values = np.empty(TILE)
    choices = np.empty(TILE, np.int64)
    for task in range(first + (last - first) * part // parts, first + (last - first) * (part + 1) // parts):
        slice_number = task // (blocks * tiles)
        first_lane = task // blocks % tiles * TILE
        first_row = task % blocks * BLOCK
        length = min(TILE, lanes - first_lane)
        source = slice_number * column_count * lanes + first_lane
        for own_row in range(first_row, min(first_row + BLOCK, row_count)):
            row = readings[at(slice_number)] * rows_per_reading + own_row
            target = slice_number * row_count * lanes + targets.row_targets[at(own_row)]
            if lanes == 1 and mode == EXPECT:
                total = row_costs[at(row)]
                for entry in range(pointers[at(row)], pointers[at(row + 1)]):
                    total += weights[at(entry)] * after[at(source + columns[at(entry)])]
                before[at(target)] = total
                continue
            first_value = row_costs[at(row)] if mode == EXPECT else np.inf
            for k in range(length):
                values[at(k)] = first_value
            if mode == EXPECT:
                add_row(values, 0, length, after, source, matrix, row)
            else:
                _minimise_row(values, length, after, source, matrix, row)
            _write_tile(values, before, target, first_lane, length, targets)
            if mode == CHOOSE:
                _choose_row(choices, values, length, after, after_choices, source, matrix, entry_choices, row, slack)
                _write_tile(choices, before_choices, target, first_lane, length, targets)


@kernel
def expect_at(
    part: int,
    parts: int,
    first: int,
    last: int,
    after: Floats,
    out: Floats,
    matrix: Matrix,
    rows: Integers,
    sources: Integers,
) -> None:
    """Apply an expectation at single points. Each is a task, with a row and the position of its first column."""
    pointers, columns, probabilities, row_costs, _, _, lanes = matrix
    for task in range(first + (last - first) * part // parts, first + (last - first) * (part + 1) // parts):
        row = rows[at(task)]
        total = row_costs[at(row)]
        for entry in range(pointers[at(row)], pointers[at(row + 1)]):
            total += probabilities[at(entry)] * after[at(sources[at(task)] + lanes * columns[at(entry)])]
        out[at(task)] = total


@inlined
def add_row(sums: Floats, target: int, length: int, after: Floats, source: int, matrix: Matrix, row: int) -> None:
    """Add ``P[row, j] * after[source + j * lanes + k]`` to ``sums[target + k]``, for all j and each k below `length`.

    It takes four entries at a time, since storing the sums would otherwise take longer than forming them.
    """
    pointers, columns, probabilities, _, _, _, lanes = matrix
    entry = pointers[at(row)]
    end = pointers[at(row + 1)]
    while entry + 4 <= end:
        p0 = probabilities[at(entry)]
        p1 = probabilities[at(entry + 1)]
        p2 = probabilities[at(entry + 2)]
        p3 = probabilities[at(entry + 3)]
        start0 = source + lanes * columns[at(entry)]
        start1 = source + lanes * columns[at(entry + 1)]
        start2 = source + lanes * columns[at(entry + 2)]
        start3 = source + lanes * columns[at(entry + 3)]
        for k in range(length):
            total = sums[at(target + k)] + p0 * after[at(start0 + k)] + p1 * after[at(start1 + k)]
            sums[at(target + k)] = total + p2 * after[at(start2 + k)] + p3 * after[at(start3 + k)]
        entry += 4
    for leftover in range(entry, end):
        p0 = probabilities[at(leftover)]
        start0 = source + lanes * columns[at(leftover)]
        for k in range(length):
            sums[at(target + k)] += p0 * after[at(start0 + k)]


@inlined
def lesser(left: float, right: float) -> float:
    """Unlike the built-in `min`, this makes no promise about NaN, and so becomes one vector instruction."""
    return left if left < right else right


@inlined
def _minimise_row(least: Floats, length: int, after: Floats, source: int, matrix: Matrix, row: int) -> None:
    """Lower ``least[k]`` to each entry's cost plus the value that it leads to, four entries at a time."""
    pointers, columns, costs, _, _, _, lanes = matrix
    last = pointers[at(row + 1)] - 1
    for entry in range(pointers[at(row)], last + 1, 4):
        # The last entry may be taken more than once, which does not change a minimum.
        entry1, entry2, entry3 = min(entry + 1, last), min(entry + 2, last), min(entry + 3, last)
        c0, c1, c2, c3 = costs[at(entry)], costs[at(entry1)], costs[at(entry2)], costs[at(entry3)]
        start0 = source + lanes * columns[at(entry)]
        start1 = source + lanes * columns[at(entry1)]
        start2 = source + lanes * columns[at(entry2)]
        start3 = source + lanes * columns[at(entry3)]
        for k in range(length):
            left = lesser(c0 + after[at(start0 + k)], c1 + after[at(start1 + k)])
            right = lesser(c2 + after[at(start2 + k)], c3 + after[at(start3 + k)])
            least[at(k)] = lesser(least[at(k)], lesser(left, right))


@inlined
def _choose_row(
    choices: Integers,
    least: Floats,
    length: int,
    after: Floats,
    after_choices: Integers,
    source: int,
    matrix: Matrix,
    entry_choices: Integers,
    row: int,
    slack: float,
) -> None:
    pointers, columns, costs, _, _, _, lanes = matrix
    first_choice = NO_CHOICE if pointers[at(row)] < pointers[at(row + 1)] else 0
    for k in range(length):
        choices[at(k)] = first_choice
    has_later_decisions = len(after_choices) > 0
    for entry in range(pointers[at(row)], pointers[at(row + 1)]):
        cost, own_choice = costs[at(entry)], entry_choices[at(entry)]
        start = source + lanes * columns[at(entry)]
        for k in range(length):
            choice = own_choice + after_choices[at(start + k)] if has_later_decisions else own_choice
            is_best = cost + after[at(start + k)] <= least[at(k)] + slack
            choices[at(k)] = min(choices[at(k)], choice if is_best else NO_CHOICE)


@inlined
def _write_tile(
    tile: Floats | Integers, before: Floats | Integers, target: int, first_lane: int, length: int, targets: Targets
) -> None:
    _, chunk_targets, chunk = targets
    if chunk == 1:
        for k in range(length):
            before[at(target + chunk_targets[at(first_lane + k)])] = tile[at(k)]
    else:
        number, within = divmod(first_lane, chunk)
        done = 0
        while done < length:
            count = min(chunk - within, length - done)
            start = target + chunk_targets[at(number)] + within
            for k in range(count):
                before[at(start + k)] = tile[at(done + k)]
            done += count
            number += 1
            within = 0


@kernel
def gather(values: Floats, indices: Integers, discount: float, lives: Integers, periods: int, out: Floats) -> None:
    """Write the discounted values at these indices to `out`, with 0 for the index -1 and infinity for -2.

    Unless `lives` is empty, a state also gets infinity if its life is less than `periods`.
    """
    for position in range(len(indices)):
        index = indices[at(position)]
        if index < 0:
            out[at(position)] = 0.0 if index == -1 else np.inf
        elif len(lives) and lives[at(index)] < periods:
            out[at(position)] = np.inf
        else:
            out[at(position)] = discount * values[at(index)]
