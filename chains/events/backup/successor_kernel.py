"""The compiled loops that find the successors of a set of states. They run a Bellman backup forward, on marks.

Notation and array layout
-------------------------
Both are those of `kernel.py` and `fused_kernel.py`, for a single slice. In place of a value, each entry of ``before``
and ``after`` is a byte, which is 1 if that point of the period can be reached. ``after`` must start as zeros.

Recursion
---------
::

    after[column, lane] |= before[row, lane]    for each entry of each row whose cost is finite

A call does the tasks from `first` up to `last`. Different tasks write to the same entries, so there are no threads.
"""

import numpy as np

from chains.arrays import Integers
from chains.events.backup.fused_kernel import FusedAxes, Pairs
from chains.events.backup.kernel import Matrix, Targets
from chains.running.compiled import at, inlined, kernel


@kernel
def mark(
    first: int, last: int, reading: int, before: Integers, after: Integers, matrix: Matrix, targets: Targets
) -> None:
    """A task is all the lanes of one row."""
    row_targets, chunk_targets, chunk = targets
    marks = np.empty(matrix.lanes, np.uint8)
    for own_row in range(first, last):
        found = 0
        for number in range(len(chunk_targets)):
            start = row_targets[at(own_row)] + chunk_targets[at(number)]
            for k in range(chunk):
                marks[at(number * chunk + k)] = before[at(start + k)]
                found |= before[at(start + k)]
        if found:
            _mark_row(marks, matrix.lanes, after, 0, matrix, reading * matrix.rows_per_reading + own_row)


@kernel
def mark_fused(
    first: int,
    last: int,
    reading: int,
    before: Integers,
    after: Integers,
    matrix: Matrix,
    pairs: Pairs,
    axes: FusedAxes,
) -> None:
    """A task is the points that differ only in the inner axes."""
    middle_targets, context_targets, read_targets, inner_targets, read_rows, lanes_per_middle = axes
    inner = len(inner_targets)
    # The marks of one task, repeated for each pair of a run.
    marks = np.empty(pairs.most_per_context * inner, np.uint8)
    for task in range(first, last):
        read = task % len(read_targets)
        middle, own_context = divmod(task // len(read_targets), len(context_targets))
        start = middle_targets[at(middle)] + context_targets[at(own_context)] + read_targets[at(read)]
        found = 0
        for k in range(inner):
            marks[at(k)] = before[at(start + inner_targets[at(k)])]
            found |= marks[at(k)]
        if not found:
            continue
        for action in range(1, pairs.most_per_context):
            for k in range(inner):
                marks[at(action * inner + k)] = marks[at(k)]
        context = reading * pairs.contexts_per_reading + own_context
        for run in range(pairs.first_runs[at(context)], pairs.first_runs[at(context + 1)]):
            pair = pairs.first_pairs[at(run)]
            length = (pairs.first_pairs[at(run + 1)] - pair) * inner
            row = reading * matrix.rows_per_reading + read_rows[at(read)] + pairs.rows[at(pair)]
            _mark_row(marks, length, after, middle * lanes_per_middle + pairs.lanes[at(pair)], matrix, row)


@inlined
def _mark_row(marks: Integers, length: int, after: Integers, first_lane: int, matrix: Matrix, row: int) -> None:
    """Pass ``marks[k]`` on to ``after[j * lanes + first_lane + k]``, for each column j of a row that is allowed."""
    if matrix.row_costs[at(row)] < np.inf:
        for entry in range(matrix.pointers[at(row)], matrix.pointers[at(row + 1)]):
            start = first_lane + matrix.lanes * matrix.columns[at(entry)]
            for k in range(length):
                after[at(start + k)] |= marks[at(k)]
