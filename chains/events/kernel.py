"""The compiled loops of a Bellman backup: the expectation over one stage, and the minimum over the actions.

Notation
--------
A stage has a sparse matrix P and a cost c for each row; `stages.py` defines stages and lanes. A pair, as defined in
`action_sets.py`, has a cost g. The slots outside the context fall into three groups:

row slots
    The first stage reads them, so they help to select its row.
inner slots
    They make up the last lanes. Their number of combinations is ``inner``.
middle slots
    These are all the rest. They help to select the lane, unless nothing needs them any more.

A *run* is a sequence of consecutive actions of one context that have the same row, and whose lanes follow each other
without a gap. It is summed in a single loop.

Array layout
------------
All arrays are flat, in row-major order. In `expect`, ``after`` has the axes (outer, column, lane) and ``before`` has
(outer, row, lane). In `minimise`, ``after`` has (column, lane), since the first stage has no outer axis. Its ``out``
and ``choices`` have an entry for every state, with the axes (middle slots, context, row slots, inner slots).

Recursion
---------
A backup applies `expect` to every stage but the first, from last to first::

    before[o, r, l] = c[r] + sum(P[r, j] * after[o, j, l] for j in columns)

Then `minimise` applies the first stage and takes the minimum over the pairs p of each context x::

    out[m, x, s, k] = min(c[r] + g[p] + sum(P[r, j] * after[j, l + k] for j in columns) for p in pairs of x)

where ``r = pairs.rows[p] + slots.row_offsets[s]`` and ``l = pairs.lanes[p] + slots.lane_offsets[m]``.

Both kernels divide their work into numbered *tasks*. A call does share `part` of `parts` of the tasks from `first` up
to `last`, so that several threads can run at once.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

# `expect` works on a block of rows within a tile of lanes, which stays in cache. `minimise` deals out blocks of tasks.
TILE = 512
BLOCK = 32
# The modes of `minimise`: find the least value; find that and an action that attains it; or evaluate given actions.
MINIMISE, CHOOSE, EVALUATE = range(3)


class StageMatrix(NamedTuple):
    """The matrix P in CSR form: the entries of row r are ``pointers[r]`` up to ``pointers[r + 1]``."""

    pointers: Integers
    columns: Integers
    probabilities: Floats


class StageArrays(NamedTuple):
    """A stage as the kernels take it."""

    matrix: StageMatrix
    costs: Floats
    column_count: int
    lanes: int


class PairLayout(NamedTuple):
    """Where the pairs lead in the first stage.

    Attributes
    ----------
    first_runs, first_pairs : array
        The first run of each context, and the first pair of each run. Each has one more entry, which closes the last.
    rows, lanes : array
        What each pair adds to the row and to the lane.
    """

    first_runs: Integers
    first_pairs: Integers
    rows: Integers
    lanes: Integers


class SlotLayout(NamedTuple):
    """Where the slots outside the context lead in the first stage.

    Attributes
    ----------
    lane_offsets : array
        What each combination of the middle slots adds to the lane.
    row_offsets : array
        What each combination of the row slots adds to the row.
    inner : int
        The number of combinations of the inner slots.
    """

    lane_offsets: Integers
    row_offsets: Integers
    inner: int


@kernel
def expect(part: int, parts: int, first: int, last: int, after: Floats, before: Floats, stage: StageArrays) -> None:
    """Fill `before`. A task is one block of rows within one tile of lanes, for one outer index."""
    matrix, costs, column_count, lanes = stage
    row_count = len(costs)
    tiles = (lanes + TILE - 1) // TILE
    blocks = (row_count + BLOCK - 1) // BLOCK
    first_task = first + (last - first) * part // parts
    last_task = first + (last - first) * (part + 1) // parts
    sums = np.empty(TILE)
    for task in range(first_task, last_task):
        outer = task // (blocks * tiles)
        first_lane = task // blocks % tiles * TILE
        first_row = task % blocks * BLOCK
        length = min(TILE, lanes - first_lane)
        source = outer * column_count * lanes + first_lane
        for row in range(first_row, min(first_row + BLOCK, row_count)):
            for k in range(length):
                sums[at(k)] = costs[at(row)]
            _add_row(sums, 0, length, after, source, lanes, matrix, row)
            target = (outer * row_count + row) * lanes + first_lane
            for k in range(length):
                before[at(target + k)] = sums[at(k)]


@kernel
def minimise(
    part: int,
    parts: int,
    first: int,
    last: int,
    after: Floats,
    out: Floats,
    choices: Integers,
    stage: StageArrays,
    pair_costs: Floats,
    pairs: PairLayout,
    slots: SlotLayout,
    mode: int,
    slack: float,
) -> None:
    """Fill `out`. A task is the states that differ only in the inner slots.

    The values of actions are held for one task at a time, in ``totals[action, k]``. The mode CHOOSE writes to
    `choices` the first action within `slack` of the minimum. EVALUATE reads `choices` and takes no minimum.
    """
    matrix, row_costs, _, lanes = stage
    first_runs, first_pairs, pair_rows, pair_lanes = pairs
    lane_offsets, row_offsets, inner = slots
    context_count = len(first_runs) - 1
    most_actions = 1
    for context in range(context_count):
        most_actions = max(most_actions, first_pairs[first_runs[context + 1]] - first_pairs[first_runs[context]])
    totals = np.empty(most_actions * inner)
    least = np.empty(most_actions * inner)
    # Blocks are dealt to the threads in turn, since neighbouring tasks take about equally long.
    for block in range(first + part * BLOCK, last, parts * BLOCK):
        # A task is (middle, context, row_slots). Within a block these are counted up, which spares the divisions.
        row_slots = block % len(row_offsets)
        context = block // len(row_offsets) % context_count
        middle = block // len(row_offsets) // context_count
        for task in range(block, min(block + BLOCK, last)):
            first_pair = first_pairs[at(first_runs[at(context)])]
            action_count = first_pairs[at(first_runs[at(context + 1)])] - first_pair
            for run in range(first_runs[at(context)], first_runs[at(context + 1)]):
                pair = first_pairs[at(run)]
                run_length = first_pairs[at(run + 1)] - pair
                row = pair_rows[at(pair)] + row_offsets[at(row_slots)]
                lane = pair_lanes[at(pair)] + lane_offsets[at(middle)]
                target = (pair - first_pair) * inner
                row_cost = row_costs[at(row)]
                if inner == 1:
                    for action in range(run_length):
                        totals[at(target + action)] = row_cost + pair_costs[at(pair + action)]
                else:
                    for action in range(run_length):
                        for k in range(inner):
                            totals[at(target + action * inner + k)] = row_cost + pair_costs[at(pair + action)]
                _add_row(totals, target, run_length * inner, after, lane, lanes, matrix, row)
            _write_task(totals, least, action_count, inner, out, choices, task * inner, mode, slack)
            row_slots += 1
            if row_slots == len(row_offsets):
                row_slots = 0
                context += 1
                if context == context_count:
                    context = 0
                    middle += 1


@inlined
def _add_row(
    sums: Floats, target: int, length: int, after: Floats, source: int, lanes: int, matrix: StageMatrix, row: int
) -> None:
    """Add ``P[row, j] * after[source + j * lanes + k]`` to ``sums[target + k]``, for all j and each k below `length`.

    It takes four entries at a time, since storing the sums would otherwise take longer than forming them.
    """
    pointers, columns, probabilities = matrix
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
def _write_task(
    totals: Floats,
    least: Floats,
    action_count: int,
    inner: int,
    out: Floats,
    choices: Integers,
    target: int,
    mode: int,
    slack: float,
) -> None:
    """Reduce the totals of one task to a value for each of its states. A state with no action gets infinity."""
    if action_count == 0:
        for k in range(inner):
            out[at(target + k)] = np.inf
    elif mode == EVALUATE:
        for k in range(inner):
            out[at(target + k)] = totals[at(choices[at(target + k)] * inner + k)]
    else:
        _fold_to_minimum(totals, least, action_count, inner)
        for k in range(inner):
            out[at(target + k)] = least[at(k)]
        if mode == CHOOSE:
            for k in range(inner):
                action = 0
                while totals[at(action * inner + k)] > least[at(k)] + slack:
                    action += 1
                choices[at(target + k)] = action


@inlined
def _fold_to_minimum(totals: Floats, least: Floats, action_count: int, inner: int) -> None:
    """Leave in ``least[k]`` the minimum of ``totals[action, k]`` over the actions.

    It folds the actions in half again and again, which keeps the loops long even where `inner` is small.
    """
    remaining = (action_count + 1) // 2
    for k in range(remaining * inner):
        left = totals[at(k)]
        right = totals[at((action_count - remaining) * inner + k)]
        least[at(k)] = left if left < right else right
    while remaining > 1:
        kept = (remaining + 1) // 2
        for k in range((remaining - kept) * inner):
            left = least[at(k)]
            right = least[at(kept * inner + k)]
            least[at(k)] = left if left < right else right
        remaining = kept
