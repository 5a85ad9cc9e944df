"""A *stage* is a sparse matrix that takes the values from just after some tables back to just before them.

It acts on a few axes of the array of values, and is applied alike for every combination of the others.

row, column
    A combination of the axes that the stage reads, and a combination of those that it puts in their place.
lane
    A combination of the other axes. Lanes lie side by side in memory, and all get the same arithmetic, as the lanes of
    a SIMD register do.

A stage either takes an expectation, or *decides*::

    before[row, lane] = cost[row] + sum(probability[entry] * after[column[entry], lane] for entry in row)
    before[row, lane] = min(cost[entry] + after[column[entry], lane] for entry in row)

So several decisions are minimised one after another, and their product is never formed. A stage that reads the clock
has a set of rows for each reading.
"""

import math
from dataclasses import dataclass

import numpy as np

from chains.arrays import Floats, Integers
from chains.events.backup.axes import Axis, size_of
from chains.events.backup.scheduling import WORK_PER_VALUE

# The lanes that a kernel works on at once, so that they stay in cache.
TILE = 512
# Work is counted in terms of a sum along the lanes. These are the prices of looking up an entry or a row for a tile,
# and of calling a kernel from Python.
WORK_PER_ENTRY = 12
_WORK_PER_ROW = 24
_WORK_PER_CALL = 50_000


@dataclass(eq=False)
class Stage:
    """One step of a backup, as set out above.

    Attributes
    ----------
    names : list
        Those of its tables.
    row_axes, column_axes, lane_axes : list
    readings : int
        The number of readings of the clock if it reads that, and otherwise 1.
    pointers, columns : array
        The entries of row r are ``pointers[r]`` up to ``pointers[r + 1]``, and each has a column.
    cost_and_fault : array
        The sum of `Table.cost_and_fault` over its tables: for each entry if it decides, and else its mean for each row.
    probabilities : array or None
        For each entry of an expectation.
    choices : array or None
        If it decides: what each entry adds to the number of the action, which `actions.py` defines.
    """

    names: list[str]
    row_axes: list[Axis]
    column_axes: list[Axis]
    lane_axes: list[Axis]
    readings: int
    pointers: Integers
    columns: Integers
    cost_and_fault: Floats
    probabilities: Floats | None
    choices: Integers | None

    @property
    def decides(self) -> bool:
        return self.choices is not None

    @property
    def row_count(self) -> int:
        """The rows of one reading."""
        return size_of(self.row_axes)

    @property
    def column_count(self) -> int:
        return size_of(self.column_axes)

    @property
    def lanes(self) -> int:
        return size_of(self.lane_axes)

    @property
    def size(self) -> int:
        """The number of values in ``before``."""
        return self.row_count * self.lanes

    @property
    def entries_per_row(self) -> float:
        return len(self.columns) / (len(self.pointers) - 1)

    @property
    def work(self) -> float:
        """The work of applying it for one reading."""
        return stage_work(self.row_count, self.entries_per_row, self.lanes)

    @property
    def bytes(self) -> int:
        arrays = self.pointers, self.columns, self.cost_and_fault, self.probabilities, self.choices
        return sum(array.nbytes for array in arrays if array is not None)


def stage_work(rows: int, entries_per_row: float, lanes: int) -> float:
    look_ups = math.ceil(lanes / TILE) * (WORK_PER_ENTRY * entries_per_row + _WORK_PER_ROW)
    return _WORK_PER_CALL + rows * (lanes * (entries_per_row + WORK_PER_VALUE) + look_ups)


def pointers_of(counts: Integers) -> Integers:
    return np.concatenate([[0], np.cumsum(counts)])
