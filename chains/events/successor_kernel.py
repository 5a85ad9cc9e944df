"""The compiled loops that find the successors of a set of states. They run a Bellman backup forward, on marks.

Notation and array layout
-------------------------
Both are those of `kernel.py`. In place of a value, each entry of ``before`` and ``after`` is a byte, which is 1 if that
point of the period can be reached. ``after`` must start as zeros.

Recursion
---------
`mark_after_actions` starts from marks on the states, and follows every pair p of context x through the first stage::

    after[j, l + k] |= before[m, x, s, k]    wherever P[r, j] is stored and c[r] is finite

with the row r and the lane l that `kernel.minimise` uses. Then `mark_after_stage` follows each later stage::

    after[o, j, l] |= before[o, r, l]        wherever P[r, j] is stored and c[r] is finite

A call does the tasks from `first` up to `last`. Different tasks write to the same entries, so there are no threads.
"""

import numpy as np

from chains.arrays import Integers
from chains.events.kernel import PairLayout, SlotLayout, StageArrays, StageMatrix
from chains.running.compiled import at, inlined, kernel


@kernel
def mark_after_actions(
    first: int, last: int, before: Integers, after: Integers, stage: StageArrays, pairs: PairLayout, slots: SlotLayout
) -> None:
    """A task is the states that differ only in the inner slots."""
    matrix, costs, _, lanes = stage
    first_runs, first_pairs, pair_rows, pair_lanes = pairs
    lane_offsets, row_offsets, inner = slots
    context_count = len(first_runs) - 1
    longest_run = 1
    for run in range(len(first_pairs) - 1):
        longest_run = max(longest_run, first_pairs[run + 1] - first_pairs[run])
    # The marks of one task, repeated for each action of a run.
    marks = np.empty(longest_run * inner, np.uint8)
    for task in range(first, last):
        if _is_any_marked(before, task * inner, inner):
            for action in range(longest_run):
                for k in range(inner):
                    marks[at(action * inner + k)] = before[at(task * inner + k)]
            row_slots = task % len(row_offsets)
            middle, context = divmod(task // len(row_offsets), context_count)
            for run in range(first_runs[context], first_runs[context + 1]):
                pair = first_pairs[run]
                run_length = first_pairs[run + 1] - pair
                row = pair_rows[pair] + row_offsets[row_slots]
                if costs[row] < np.inf:
                    lane = pair_lanes[pair] + lane_offsets[middle]
                    _mark_row(marks, 0, run_length * inner, after, lane, lanes, matrix, row)


@kernel
def mark_after_stage(first: int, last: int, before: Integers, after: Integers, stage: StageArrays) -> None:
    """A task is all the lanes of one row, for one outer index."""
    matrix, costs, column_count, lanes = stage
    row_count = len(costs)
    for task in range(first, last):
        if _is_any_marked(before, task * lanes, lanes):
            outer = task // row_count
            row = task % row_count
            if costs[at(row)] < np.inf:
                _mark_row(before, task * lanes, lanes, after, outer * column_count * lanes, lanes, matrix, row)


@inlined
def _mark_row(
    marks: Integers, source: int, length: int, after: Integers, target: int, lanes: int, matrix: StageMatrix, row: int
) -> None:
    """Pass ``marks[source + k]`` on to ``after[target + j * lanes + k]``, for each column j of the row."""
    pointers, columns, _ = matrix
    for entry in range(pointers[at(row)], pointers[at(row + 1)]):
        start = target + lanes * columns[at(entry)]
        for k in range(length):
            after[at(start + k)] |= marks[at(source + k)]


@inlined
def _is_any_marked(marks: Integers, start: int, length: int) -> bool:
    found = 0
    for k in range(length):
        found |= marks[at(start + k)]
    return found > 0
