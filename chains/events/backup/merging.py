"""Multiplies two neighbouring stages into one, where a count of the work says that it pays.

A *path* is an entry of the first stage followed by an entry of the second. Paths of an expectation that end in the same
column become one entry.
"""

from functools import cached_property

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix, concatenated_ranges
from chains.events.backup.axes import offsets, size_of, strides_of, without
from chains.events.backup.stages import Stage, pointers_of, stage_work

_BYTES_PER_PATH = 100
# Entries are numbered by 32-bit integers.
_MOST_PATHS = 2**30
_WORK_PER_PATH = 300
# With more paths than this, the entries of the product are first estimated from so many of its rows.
_FEW_PATHS = 20_000
_ROWS_SAMPLED = 100


def merged(first: Stage, second: Stage, backups: float, max_memory: int) -> Stage | None:
    """The two as one stage; or None if that would not fit, or not repay the work of forming it in so many backups."""
    if first.decides != second.decides:
        return None
    product = _Product(first, second)
    row_count = product.readings * product.row_count
    paths_per_row = first.entries_per_row * second.entries_per_row
    paths = row_count * max(paths_per_row, first.entries_per_row, 1)
    paths = max(paths, size_of(product.passing_axes) * (len(second.columns) + len(second.pointers)))
    column_count = size_of(product.passing_axes) * second.column_count
    if max(paths, column_count) > min(max_memory / _BYTES_PER_PATH, _MOST_PATHS):
        return None

    def pays(entries_per_row: float) -> bool:
        saving = first.work + second.work - stage_work(product.row_count, entries_per_row, size_of(product.lane_axes))
        return saving * backups * product.readings >= _WORK_PER_PATH * paths

    may_paths_meet = not first.decides and len(product.passing_axes) < len(first.column_axes)
    if not pays(1 if may_paths_meet else paths_per_row):
        return None
    if may_paths_meet and paths > _FEW_PATHS and row_count > 2 * _ROWS_SAMPLED:
        sample = np.random.default_rng(0).integers(row_count, size=_ROWS_SAMPLED)
        if not pays(product.stage(sample).entries_per_row):
            return None
    stage = product.stage(np.arange(row_count))
    return stage if stage.work <= first.work + second.work else None


class _Product:
    """The rows of the product are those of the first stage, crossed with the *new* axes, which only the second reads.

    Its columns are the *passing* axes, which the first writes and the second does not read, crossed with the columns
    of the second.
    """

    def __init__(self, first: Stage, second: Stage) -> None:
        self._first = first
        self._second = second
        self._new_axes = without(second.row_axes, first.column_axes)
        self.passing_axes = without(first.column_axes, second.row_axes)
        self.lane_axes = without(first.lane_axes, self._new_axes)
        self.readings = max(first.readings, second.readings)
        self.row_count = first.row_count * size_of(self._new_axes)

    def stage(self, rows: Integers) -> Stage:
        """A stage with these rows of the product."""
        first, second = self._first, self._second
        readings, first_rows, new = np.unravel_index(rows, (self.readings, first.row_count, size_of(self._new_axes)))
        first_rows = first_rows + readings % first.readings * first.row_count
        # What the reading and the new axes add to the row of the second stage.
        shifts = offsets(self._new_axes, strides_of(second.row_axes))[new]
        shifts += readings % second.readings * second.row_count
        entries = (self._decisions if first.decides else self._expectations)(first_rows, shifts)
        row_axes, column_axes = first.row_axes + self._new_axes, self.passing_axes + second.column_axes
        return Stage(first.names + second.names, row_axes, column_axes, self.lane_axes, self.readings, *entries)

    def _decisions(self, first_rows: Integers, shifts: Integers) -> tuple[Integers, Integers, Floats, None, Integers]:
        """Each path is an entry, with the sums of the costs and of the choices."""
        first, second = self._first, self._second
        assert first.choices is not None and second.choices is not None
        first_counts, first_entries = _entries(first, first_rows)
        passing, second_rows = (by_entry[first_entries] for by_entry in self._ends_of_first)
        second_counts, second_entries = _entries(second, second_rows + np.repeat(shifts, first_counts))
        first_entries = np.repeat(first_entries, second_counts)
        return (
            pointers_of(second_counts)[pointers_of(first_counts)],
            np.repeat(passing * second.column_count, second_counts) + second.columns[second_entries],
            first.cost_and_fault[first_entries] + second.cost_and_fault[second_entries],
            None,
            first.choices[first_entries] + second.choices[second_entries],
        )

    def _expectations(self, first_rows: Integers, shifts: Integers) -> tuple[Integers, Integers, Floats, Floats, None]:
        first, second = self._first, self._second
        left = self._first_matrix[first_rows]
        left.indices += np.repeat(shifts.astype(left.indices.dtype), np.diff(left.indptr))
        second_costs = np.tile(second.cost_and_fault, (size_of(self.passing_axes), 1))
        # SciPy stores no product that has underflowed, which would turn an infinite value into NaN.
        matrix = left @ self._second_matrix
        return matrix.indptr, matrix.indices, first.cost_and_fault[first_rows] + left @ second_costs, matrix.data, None

    @cached_property
    def _ends_of_first(self) -> tuple[Integers, Integers]:
        """For each entry of the first stage: its index on the passing axes, and what it adds to the second's row."""
        first = self._first
        passing = offsets(first.column_axes, strides_of(self.passing_axes))
        second_rows = offsets(first.column_axes, strides_of(self._second.row_axes))
        return passing[first.columns], second_rows[first.columns]

    @cached_property
    def _first_matrix(self) -> SparseMatrix:
        """The first stage, with the rows of `_second_matrix` as its columns."""
        passing, second_rows = self._ends_of_first
        columns = passing * (len(self._second.pointers) - 1) + second_rows
        return _matrix(self._first, columns, self._second_matrix.shape[0])

    @cached_property
    def _second_matrix(self) -> SparseMatrix:
        """The second stage, once for each combination of the passing axes."""
        matrix = _matrix(self._second, self._second.columns, self._second.column_count)
        count = size_of(self.passing_axes)
        if count == 1:
            return matrix
        pointers = pointers_of(np.tile(np.diff(matrix.indptr), count)).astype(np.int32)
        columns = np.add.outer(np.arange(count, dtype=np.int32) * matrix.shape[1], matrix.indices).ravel()
        shape = count * matrix.shape[0], count * matrix.shape[1]
        return scipy.sparse.csr_array((np.tile(matrix.data, count), columns, pointers), shape)


def _matrix(stage: Stage, columns: Integers, column_count: int) -> SparseMatrix:
    assert stage.probabilities is not None
    arrays = stage.probabilities, columns.astype(np.int32, copy=False), stage.pointers.astype(np.int32, copy=False)
    return scipy.sparse.csr_array(arrays, (len(stage.pointers) - 1, column_count))


def _entries(stage: Stage, rows: Integers) -> tuple[Integers, Integers]:
    """How many entries each of these rows has, and the indices of all of them, row after row."""
    starts = stage.pointers[rows]
    counts = stage.pointers[rows + 1] - starts
    return counts, np.repeat(starts, counts) + concatenated_ranges(counts)
