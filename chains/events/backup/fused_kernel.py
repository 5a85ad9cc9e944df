"""The compiled loop that applies the last deciding stage and the first expectation together.

The array between those two may be as large as states times actions. Here it is held for a few states at a time.

Notation
--------
A *context* is a row of the deciding stage, and a *pair* is one of its entries, with a cost g. The expectation has a
matrix P, and a cost c for each row. The axes that the deciding stage does not read fall into three groups:

read axes
    The expectation reads them, so they help to select its row.
inner axes
    They make up the last lanes. Their number of combinations is ``inner``.
middle axes
    All the rest. They help to select the lane.

A *run* is a sequence of pairs of one context that have the same row, and whose lanes follow each other without a gap.
It is summed in a single loop.

Array layout
------------
Slices, tasks and modes are those of `kernel.py`. Within a slice, ``after`` has the axes (column, middle, the axes that
the deciding stage writes and the expectation does not read, inner). Each index of ``before`` has a list of targets.

Recursion
---------
::

    before[m, x, s, k] = min(c[r] + g[p] + sum(P[r, j] * after[j, l + k] for j in columns) for p in pairs of x)

where ``r = pairs.rows[p] + axes.read_rows[s]`` and ``l = pairs.lanes[p] + m * axes.lanes_per_middle``.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.events.backup.kernel import BLOCK, CHOOSE, NO_CHOICE, Matrix, add_row, lesser
from chains.running.compiled import at, inlined, kernel


class Pairs(NamedTuple):
    """The entries of the deciding stage.

    Attributes
    ----------
    first_runs, first_pairs : array
        The first run of each context, and the first pair of each run. Each has one more entry, which closes the last.
    rows, lanes, choices : array
        What each pair adds to the row, to the lane, and to the number of the action.
    contexts_per_reading : int
        It is 0 if all readings have the same pairs.
    """

    first_runs: Integers
    first_pairs: Integers
    rows: Integers
    lanes: Integers
    costs: Floats
    choices: Integers
    contexts_per_reading: int
    most_per_context: int


class FusedAxes(NamedTuple):
    """What each combination of the axes adds to the position in ``before``, and to the row of the expectation."""

    middle_targets: Integers
    context_targets: Integers
    read_targets: Integers
    inner_targets: Integers
    read_rows: Integers
    lanes_per_middle: int


@kernel
def minimise_expectation(
    part: int,
    parts: int,
    first: int,
    last: int,
    readings: Integers,
    after: Floats,
    before: Floats,
    before_choices: Integers,
    matrix: Matrix,
    pairs: Pairs,
    axes: FusedAxes,
    mode: int,
    slack: float,
) -> None:
    """Fill `before`. A task is the values that differ only in the inner axes, and has its ``totals[pair, k]``."""
    first_runs, first_pairs, pair_rows, pair_lanes, pair_costs, pair_choices, contexts_per_reading, most_pairs = pairs
    middle_targets, context_targets, read_targets, inner_targets, read_rows, lanes_per_middle = axes
    _, _, _, row_costs, rows_per_reading, column_count, lanes = matrix
    inner, reads, contexts, middles = len(inner_targets), len(read_targets), len(context_targets), len(middle_targets)
    totals = np.empty(most_pairs * inner)
    least = np.empty(most_pairs * inner)
    # Blocks are dealt to the threads in turn, since neighbouring tasks take about equally long.
    for block in range(first + part * BLOCK, last, parts * BLOCK):
        # A task is (slice, middle, context, read). Within a block these are counted up, which spares the divisions.
        read = block % reads
        own_context = block // reads % contexts
        slice_number, middle = divmod(block // reads // contexts, middles)
        for _ in range(block, min(block + BLOCK, last)):
            reading = readings[at(slice_number)]
            context = reading * contexts_per_reading + own_context
            first_row = reading * rows_per_reading + read_rows[at(read)]
            source = slice_number * column_count * lanes + middle * lanes_per_middle
            first_pair = first_pairs[at(first_runs[at(context)])]
            pair_count = first_pairs[at(first_runs[at(context + 1)])] - first_pair
            for run in range(first_runs[at(context)], first_runs[at(context + 1)]):
                pair = first_pairs[at(run)]
                run_length = first_pairs[at(run + 1)] - pair
                row = first_row + pair_rows[at(pair)]
                start = (pair - first_pair) * inner
                row_cost = row_costs[at(row)]
                if inner == 1:
                    for action in range(run_length):
                        totals[at(start + action)] = row_cost + pair_costs[at(pair + action)]
                else:
                    for action in range(run_length):
                        for k in range(inner):
                            totals[at(start + action * inner + k)] = row_cost + pair_costs[at(pair + action)]
                add_row(totals, start, run_length * inner, after, source + pair_lanes[at(pair)], matrix, row)

            target = slice_number * middles * contexts * reads * inner
            target += middle_targets[at(middle)] + context_targets[at(own_context)] + read_targets[at(read)]
            _fold_to_minimum(totals, least, pair_count, inner)
            for k in range(inner):
                before[at(target + inner_targets[at(k)])] = least[at(k)]
            if mode == CHOOSE:
                for k in range(inner):
                    choice = NO_CHOICE if pair_count else 0
                    for action in range(pair_count):
                        if totals[at(action * inner + k)] <= least[at(k)] + slack:
                            choice = min(choice, pair_choices[at(first_pair + action)])
                    before_choices[at(target + inner_targets[at(k)])] = choice

            read += 1
            if read == reads:
                read = 0
                own_context += 1
                if own_context == contexts:
                    own_context = 0
                    middle += 1
                    if middle == middles:
                        middle = 0
                        slice_number += 1


@inlined
def _fold_to_minimum(totals: Floats, least: Floats, pair_count: int, inner: int) -> None:
    """Leave in ``least[k]`` the minimum of ``totals[pair, k]`` over the pairs, or infinity if there are none.

    It folds the pairs in half again and again, which keeps the loops long even where `inner` is small.
    """
    if pair_count == 0:
        for k in range(inner):
            least[at(k)] = np.inf
    remaining = (pair_count + 1) // 2
    for k in range(remaining * inner):
        least[at(k)] = lesser(totals[at(k)], totals[at((pair_count - remaining) * inner + k)])
    while remaining > 1:
        kept = (remaining + 1) // 2
        for k in range((remaining - kept) * inner):
            least[at(k)] = lesser(least[at(k)], least[at(kept * inner + k)])
        remaining = kept
