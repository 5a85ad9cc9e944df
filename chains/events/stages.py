"""Turns the tables that come after the decisions into sparse matrices, called *stages*.

A stage takes the expected cost from just after one table, or a few neighbouring ones, back to just before them. It
acts on only a few wires, and is applied alike for every combination of the others.

Array layout
------------
At any point of the period the live wires fall into three groups, which are the axes of the array of values there:

outer
    Wires that are *finished*: no later table reads them, and they only go into the next state.
row
    Wires that are *in play*: a stage has read or written them, and they have not been moved to the outer axis. This
    axis lists only the combinations that can occur, which may be far fewer than all.
lane
    Wires that no stage has read yet, in the order in which they will be read. A lane is one combination of them.
    Lanes lie side by side in memory, and all get the same arithmetic, as the lanes of a SIMD register do.

Recursion
---------
A stage computes, for every outer index o and lane l::

    before[o, row, l] = cost[row] + sum(matrix[row, column] * after[o, column, l] for column in columns)

Its rows are the combinations in play, crossed with the wires that it is the first to read. It takes those off the
slow end of the lanes. Its columns are the combinations of the wires that it moves to the outer axis, crossed with the
combinations that stay in play. So the ``after`` of one stage is the ``before`` of the next with its axes split
differently, and nothing is ever transposed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.events.combinations import Distinct, crossed, distinct, require_list_memory, strided_sum
from chains.events.tables import Branches, Columns, Table, Tables

# Moving wires to the outer axis crosses them with those in play, and so adds combinations that cannot occur. It is
# done only if the number of combinations grows by no more than this factor.
_MOST_WASTE = 1.25
# A path is a row followed along one of its branches, or an entry of one matrix followed by an entry of the next.
_BYTES_PER_PATH = 56
_MOST_MERGING_BYTES = 2**34
# Work is counted in multiplications along a lane. These are the prices of looking up an entry of a matrix, of
# writing a value, and of multiplying out a path when two stages are merged.
_WORK_PER_ENTRY = 16
_WORK_PER_VALUE = 6
_WORK_PER_PATH = 6
# Paths that end in the same column become one entry. A merge is not tried if it would pay only where more than about
# this many paths meet in each entry.
_MOST_PATHS_PER_ENTRY = 20


@dataclass
class Stage:
    """One step of the recursion in the module's docstring.

    Attributes
    ----------
    name : str
        The name of its first table, for messages.
    cost_and_fault : array
        For each row, the expected sum of `Table.cost_and_fault` over its tables.
    new_wires : list
        The wires that it takes off the lanes.
    outer, lanes : int
        The lengths of those two axes.
    """

    name: str
    matrix: SparseMatrix
    cost_and_fault: Floats
    new_wires: list[int]
    outer: int
    lanes: int

    @property
    def size(self) -> int:
        """The number of values in ``before``."""
        return int(self.outer * self.matrix.shape[0] * self.lanes)

    @property
    def work(self) -> int:
        return int(self.outer * self.matrix.nnz * (self.lanes + _WORK_PER_ENTRY) + _WORK_PER_VALUE * self.size)


class _StageColumns(NamedTuple):
    """The columns of a stage: each combination that moves to the outer axis, crossed with each that stays in play.

    Attributes
    ----------
    outer_keys : array
        What each combination that moves adds to the key of the next state. It is a single 0 if no wire moves.
    in_play, in_play_count
        The combinations that stay, and their number.
    of_paths : array
        The column in which each path ends.
    """

    outer_keys: Integers
    in_play: Columns
    in_play_count: int
    of_paths: Integers


def build_stages(
    tables: Tables, remaining: list[Table], inputs: set[int], is_truncated: bool, max_memory: int
) -> tuple[list[Stage], list[Integers]]:
    """The stages of the remaining tables, and the keys along the outer axis after the last of them.

    `inputs` has the wires that are live after the decisions, all of which start as lanes. The outer axis is a product
    with a factor for each table. Each factor is given by what its combinations add to the key of the next state.
    """
    stages: list[Stage] = []
    outer_keys: list[Integers] = []
    outer = 1
    in_play: Columns = {}
    in_play_count = 1
    unread = set(inputs)
    for step, table in enumerate(remaining):
        later = remaining[step + 1 :]
        new_wires = [wire for wire in table.reads if wire in unread]
        unread -= set(new_wires)

        row_count = in_play_count * tables.size(new_wires)
        most_paths = row_count * table.most_branches
        bytes_per_path = _BYTES_PER_PATH + 8 * (len(in_play) + len(new_wires))
        require_list_memory(table.name, most_paths, most_paths * bytes_per_path, max_memory)
        in_play = crossed(tables, in_play, in_play_count, new_wires)

        table_rows = table.rows(in_play, row_count)
        branches = table.branches(table_rows)
        path_ends = table.columns_after(in_play, branches, tables.live(later))
        columns = _stage_columns(tables, distinct(tables, path_ends, len(branches.indices)), later)
        matrix = _matrix(table, branches, columns)
        cost_and_fault = table.cost_and_fault(is_truncated)[table_rows]
        stage = Stage(table.name, matrix, cost_and_fault, new_wires, outer, lanes=tables.size(unread))

        merged = _merged(stages[-1], stage, max_memory) if stages else None
        if merged is None:
            stages.append(stage)
        else:
            stages[-1] = merged

        outer_keys.append(columns.outer_keys)
        outer *= len(columns.outer_keys)
        in_play = columns.in_play
        in_play_count = columns.in_play_count
    return stages, outer_keys


def identity_stage(lanes: int) -> Stage:
    """A stage that changes nothing."""
    matrix = scipy.sparse.csr_array(np.ones((1, 1)))
    return Stage("", matrix, cost_and_fault=np.zeros((1, 2)), new_wires=[], outer=1, lanes=lanes)


def _stage_columns(tables: Tables, ends: Distinct, later: list[Table]) -> _StageColumns:
    """Number the combinations in which the paths end. Finished wires move to the outer axis if that wastes little."""
    read_later = {wire for table in later for wire in table.reads}
    finished_columns = {wire: codes for wire, codes in ends.columns.items() if wire not in read_later}
    staying_columns = {wire: codes for wire, codes in ends.columns.items() if wire in read_later}
    finished = distinct(tables, finished_columns, ends.size)
    staying = distinct(tables, staying_columns, ends.size)
    if finished.size * staying.size > _MOST_WASTE * ends.size:
        return _StageColumns(np.zeros(1, np.int64), ends.columns, ends.size, ends.inverse)
    outer_keys = strided_sum(finished.columns, finished.size, tables.final_strides())
    column_of_end = finished.inverse * staying.size + staying.inverse
    return _StageColumns(outer_keys, staying.columns, staying.size, column_of_end[ends.inverse])


def _matrix(table: Table, branches: Branches, columns: _StageColumns) -> SparseMatrix:
    """The probability of going from each row to each column."""
    if table.probabilities is None:
        probabilities = np.ones(len(branches.indices))
    else:
        probabilities = table.probabilities[branches.indices]
    pointers = np.append(0, np.cumsum(branches.counts)).astype(np.int32)
    shape = len(branches.counts), len(columns.outer_keys) * columns.in_play_count
    matrix = scipy.sparse.csr_array((probabilities, columns.of_paths.astype(np.int32), pointers), shape)
    matrix.sum_duplicates()
    return matrix


def _merged(first: Stage, second: Stage, max_memory: int) -> Stage | None:
    """Two neighbouring stages as one, or None if that would take too much memory or make a backup dearer.

    Its matrix is ``kron(first, I(width)) @ kron(I(height), second)``. The identity matrices stand for the wires that
    the second stage takes off the lanes, and for those that the first moves to the outer axis.
    """
    width = first.lanes // second.lanes
    height = second.outer // first.outer
    entries_by_combination = np.diff(second.matrix.indptr).reshape(-1, width).sum(axis=1)
    paths = int(np.tile(entries_by_combination, height)[first.matrix.indices].sum())

    work_apart = first.work + second.work
    is_unlikely_to_pay = first.outer * paths * second.lanes > _MOST_PATHS_PER_ENTRY * work_apart
    is_slow_to_form = _WORK_PER_PATH * paths > work_apart
    is_too_large = _BYTES_PER_PATH * max(paths, height * second.matrix.nnz) > min(max_memory, _MOST_MERGING_BYTES)
    if is_unlikely_to_pay or is_slow_to_form or is_too_large:
        return None

    left = _kron_with_identity(first.matrix, width)
    right = _identity_kron(height, second.matrix)
    own_part = np.repeat(first.cost_and_fault, width, axis=0)
    cost_and_fault = own_part + left @ np.tile(second.cost_and_fault, (height, 1))
    new_wires = first.new_wires + second.new_wires
    merged = Stage(first.name, left @ right, cost_and_fault, new_wires, first.outer, second.lanes)
    return merged if merged.work <= work_apart else None


def _kron_with_identity(matrix: SparseMatrix, size: int) -> SparseMatrix:
    """The Kronecker product of a matrix with an identity matrix on its right."""
    if size == 1:
        return matrix
    row_count, column_count = matrix.shape
    repeated = matrix[np.repeat(np.arange(row_count), size)]
    shift_of_row = np.tile(np.arange(size, dtype=np.int32), row_count)
    columns = repeated.indices * size + np.repeat(shift_of_row, np.diff(repeated.indptr))
    return scipy.sparse.csr_array((repeated.data, columns, repeated.indptr), (row_count * size, column_count * size))


def _identity_kron(size: int, matrix: SparseMatrix) -> SparseMatrix:
    """The Kronecker product of a matrix with an identity matrix on its left."""
    if size == 1:
        return matrix
    return scipy.sparse.kron(scipy.sparse.eye_array(size), matrix, "csr")
