"""A *pass* is one call of a kernel over an array of values: a stage, or two that are fused, laid out in memory.

Each pass is given the order of the axes that it must write, and chooses the order of those that it reads.
"""

import math
from collections.abc import Callable, Iterator
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from chains.arrays import Floats, Integers
from chains.events.backup import fused_kernel, kernel, successor_kernel
from chains.events.backup.axes import Axis, offsets, size_of, strides_of, without
from chains.events.backup.plan import Plan
from chains.events.backup.scheduling import WORK_PER_VALUE
from chains.events.backup.stages import TILE, WORK_PER_ENTRY, Stage, stage_work
from chains.events.tables import COST
from chains.running.threads import in_parts, thread_count

# Takes `Stage.cost_and_fault`, and gives the costs that a backup is to use.
CostsOf = Callable[[Floats], Floats]

NO_CHOICES: Integers = np.zeros(0, np.int64)
# A shorter chunk is written value by value.
_LEAST_CHUNK = 8
_MOST_INNER_LANES = 256
# With more totals, the values that a task reads no longer stay in the nearest cache.
_MOST_TOTALS = 512
# The fused kernel sets each total before it sums, and takes the minimum after.
_WORK_PER_TOTAL = 3
# Writing a larger array and reading it again takes far longer than its work says, so more work is allowed to avoid it.
_VALUES_IN_CACHE = 2**20
_ALLOWANCE_BEYOND_THE_CACHE = 2
# One that would take more than this share of the memory is avoided at any cost.
_LARGEST_SHARE = 1 / 8
# Kernels cannot be interrupted, so they return to Python after about this much work.
_WORK_PER_CALL = 4 * 10**9
# The work of a backup is divided by these to judge that of marking successors, and to choose the number of threads.
_MARKING_DIVISOR = 4
_THREADING_DIVISOR = 20


class Backed(NamedTuple):
    """An array of values, and beside each the number of its action. Those are empty unless they were asked for."""

    values: Floats
    choices: Integers = NO_CHOICES


class StagePass:
    """One stage. `before_axes` is the order of the array that it writes."""

    def __init__(self, stage: Stage, before_axes: list[Axis]) -> None:
        self.names = stage.names
        self.decides = stage.decides
        self.work = stage.work
        self.before_axes = before_axes
        self._stage = stage
        self._lane_axes = without(before_axes, stage.row_axes)
        self.after_axes = stage.column_axes + self._lane_axes
        self.before_size, self.after_size = size_of(before_axes), size_of(self.after_axes)
        chunk_axes = _longest_tail(before_axes, lambda tail: tail[0] not in stage.row_axes)
        self._chunk_axes = chunk_axes if size_of(chunk_axes) >= _LEAST_CHUNK else []
        self.target_count = stage.row_count + stage.lanes // size_of(self._chunk_axes)
        self._tasks_per_slice = math.ceil(stage.lanes / TILE) * math.ceil(stage.row_count / kernel.BLOCK)

    def prepare(self) -> None:
        """Build the arrays of the kernel. Until then, a pass takes no memory of its own."""
        stage, chunk_axes = self._stage, self._chunk_axes
        strides = strides_of(self.before_axes)
        chunk_targets = offsets(without(self._lane_axes, chunk_axes), strides)
        self._targets = kernel.Targets(offsets(stage.row_axes, strides), chunk_targets, size_of(chunk_axes))
        self._matrix = _matrix(stage, _costs)
        self._entry_choices = NO_CHOICES if stage.choices is None else stage.choices

    def with_costs(self, costs_of: CostsOf) -> Self:
        changed = copy(self)
        changed._matrix = _matrix(self._stage, costs_of)  # noqa: SLF001 (a copy of itself)
        return changed

    def back_up(self, after: Backed, readings: Integers, slack: float | None) -> Backed:
        """The values before the stage, and with a `slack` the choices too."""
        mode = kernel.EXPECT if not self.decides else kernel.MINIMISE if slack is None else kernel.CHOOSE
        before = _empty(len(readings) * self.before_size, mode)
        arrays = readings, after.values, before.values, after.choices, before.choices
        arguments = *arrays, self._matrix, self._entry_choices, self._targets, mode, slack or 0.0
        _run(kernel.apply, len(readings) * self._tasks_per_slice, len(readings) * self.work, arguments)
        return before

    def mark(self, before: Integers, reading: int) -> Integers:
        """The points after the stage that can be reached from those that are marked before it."""
        after = np.zeros(self.after_size, np.uint8)
        for first, last in _batches(len(self._targets.row_targets), self.work / _MARKING_DIVISOR):
            successor_kernel.mark(first, last, reading, before, after, self._matrix, self._targets)
        return after


class FusedPass:
    """The last deciding stage and the first expectation. `fused_kernel.py` defines the words."""

    decides = True

    def __init__(self, deciding: Stage, expectation: Stage, before_axes: list[Axis]) -> None:
        self.names = deciding.names + expectation.names
        self.before_axes = before_axes
        self._deciding = deciding
        self._expectation = expectation
        unread = without(before_axes, deciding.row_axes)
        self._read_axes = [axis for axis in unread if axis in expectation.row_axes]
        passing = without(unread, self._read_axes)
        self._most_pairs = max(int(np.diff(deciding.pointers).max()), 1)
        most_inner = min(_MOST_INNER_LANES, _MOST_TOTALS // self._most_pairs)
        self._inner_axes = _longest_tail(passing, lambda tail: size_of(tail) <= most_inner)
        self._middle_axes = without(passing, self._inner_axes)
        self._written_lane_axes = without(deciding.column_axes, expectation.row_axes)
        self._lane_axes = self._middle_axes + self._written_lane_axes + self._inner_axes
        self.after_axes = expectation.column_axes + self._lane_axes
        self.before_size, self.after_size = size_of(before_axes), size_of(self.after_axes)
        self._tasks_per_slice = self.before_size // size_of(self._inner_axes)
        self.target_count = sum(map(size_of, (self._middle_axes, deciding.row_axes, self._read_axes)))
        self._list_pairs()

    @property
    def between_axes(self) -> list[Axis]:
        """The axes between the two stages."""
        return self._expectation.row_axes + self._lane_axes

    def prepare(self) -> None:
        strides = strides_of(self.before_axes)
        groups = self._middle_axes, self._deciding.row_axes, self._read_axes, self._inner_axes
        middle, context, read, inner = (offsets(axes, strides) for axes in groups)
        read_rows = offsets(self._read_axes, strides_of(self._expectation.row_axes))
        lanes_per_middle = size_of(self._written_lane_axes + self._inner_axes)
        self._axes = fused_kernel.FusedAxes(middle, context, read, inner, read_rows, lanes_per_middle)
        self._matrix = _matrix(self._expectation, _costs)

    def with_costs(self, costs_of: CostsOf) -> Self:
        changed = copy(self)
        pairs = self._pairs._replace(costs=costs_of(self._deciding.cost_and_fault)[self._pair_order])
        vars(changed).update(_matrix=_matrix(self._expectation, costs_of), _pairs=pairs)
        return changed

    def back_up(self, after: Backed, readings: Integers, slack: float | None) -> Backed:
        mode = kernel.MINIMISE if slack is None else kernel.CHOOSE
        before = _empty(len(readings) * self.before_size, mode)
        arguments = readings, after.values, *before, self._matrix, self._pairs, self._axes, mode, slack or 0.0
        tasks = len(readings) * self._tasks_per_slice
        _run(fused_kernel.minimise_expectation, tasks, len(readings) * self.work, arguments)
        return before

    def expect_at(self, after: Floats, slices: Integers, readings: Integers, positions: Integers) -> Floats:
        """Apply the expectation alone, at these positions of an array with the `between_axes`."""
        matrix = self._matrix
        rows, lanes = np.divmod(positions, matrix.lanes)
        out = np.empty(len(positions))
        arguments = after, out, matrix, rows + readings * matrix.rows_per_reading, lanes + slices * self.after_size
        _run(kernel.expect_at, len(out), WORK_PER_ENTRY * self._expectation.entries_per_row * len(out), arguments)
        return out

    def mark(self, before: Integers, reading: int) -> Integers:
        after = np.zeros(self.after_size, np.uint8)
        for first, last in _batches(self._tasks_per_slice, self.work / _MARKING_DIVISOR):
            successor_kernel.mark_fused(first, last, reading, before, after, self._matrix, self._pairs, self._axes)
        return after

    def _list_pairs(self) -> None:
        """Sort the pairs of each context into runs, and count the work that they make."""
        deciding, inner = self._deciding, size_of(self._inner_axes)
        assert deciding.choices is not None
        rows = offsets(deciding.column_axes, strides_of(self._expectation.row_axes))[deciding.columns]
        lanes = inner * offsets(deciding.column_axes, strides_of(self._written_lane_axes))[deciding.columns]
        context_count = len(deciding.pointers) - 1
        order = np.lexsort((lanes, rows, np.repeat(np.arange(context_count), np.diff(deciding.pointers))))
        rows, lanes = rows[order], lanes[order]
        # The entry past the last pair closes the last run.
        starts_run = np.ones(len(order) + 1, dtype=bool)
        starts_run[1:-1] = (np.diff(rows) != 0) | (np.diff(lanes) != inner)
        starts_run[deciding.pointers] = True
        first_pairs = np.flatnonzero(starts_run)
        self._pair_order = order
        self._pairs = fused_kernel.Pairs(
            np.searchsorted(first_pairs, deciding.pointers),
            first_pairs,
            rows,
            lanes,
            _costs(deciding.cost_and_fault)[order],
            deciding.choices[order],
            deciding.row_count if deciding.readings > 1 else 0,
            self._most_pairs,
        )
        terms = self._expectation.entries_per_row + _WORK_PER_TOTAL
        per_task = terms * (inner * len(order) + WORK_PER_ENTRY * len(first_pairs)) / context_count
        self.work = stage_work(0, 0, 0) + self._tasks_per_slice * per_task + WORK_PER_VALUE * self.before_size


Pass = StagePass | FusedPass


def passes_of(plan: Plan, max_memory: int) -> list[Pass]:
    """The passes in the order of time. Two stages are fused if that is less work, or spares an array too large."""
    passes: list[Pass] = []
    for stage, earlier in zip(plan.stages, [None, *plan.stages], strict=False):
        passes.append(StagePass(stage, passes[-1].after_axes if passes else plan.first_axes))
        if earlier is not None and earlier.decides and not stage.decides:
            fused = FusedPass(earlier, stage, passes[-2].before_axes)
            allowance = _ALLOWANCE_BEYOND_THE_CACHE if stage.size > _VALUES_IN_CACHE else 1
            if fused.work <= allowance * (earlier.work + stage.work) or 8 * stage.size > _LARGEST_SHARE * max_memory:
                passes[-2:] = [fused]
    return passes


def _longest_tail(axes: list[Axis], is_allowed: Callable[[list[Axis]], bool]) -> list[Axis]:
    """Take axes from the end for as long as the tail is allowed."""
    first = len(axes)
    while first and is_allowed(axes[first - 1 :]):
        first -= 1
    return axes[first:]


def _costs(cost_and_fault: Floats) -> Floats:
    return cost_and_fault[:, COST].copy()


def _matrix(stage: Stage, costs_of: CostsOf) -> kernel.Matrix:
    costs = costs_of(stage.cost_and_fault)
    if stage.probabilities is None:
        weights, row_costs = costs, np.zeros(len(stage.pointers) - 1)
    else:
        weights, row_costs = stage.probabilities, costs
    # Indices are always 32-bit, so that each kernel is compiled only once.
    pointers, columns = stage.pointers.astype(np.int32, copy=False), stage.columns.astype(np.int32, copy=False)
    rows_per_reading = stage.row_count if stage.readings > 1 else 0
    return kernel.Matrix(pointers, columns, weights, row_costs, rows_per_reading, stage.column_count, stage.lanes)


def _empty(size: int, mode: int) -> Backed:
    return Backed(np.empty(size), np.empty(size, np.int64) if mode == kernel.CHOOSE else NO_CHOICES)


def _batches(task_count: int, work: float) -> Iterator[tuple[int, int]]:
    """Divide the tasks into ranges of about `_WORK_PER_CALL` each, given the work of all of them."""
    size = max(int(task_count * _WORK_PER_CALL / max(work, 1)), 1)
    for first in range(0, task_count, size):
        yield first, min(first + size, task_count)


def _run(threaded_kernel: Callable[..., None], task_count: int, work: float, arguments: tuple[object, ...]) -> None:
    threads = thread_count(int(work / _THREADING_DIVISOR))
    for first, last in _batches(task_count, work):
        in_parts(threaded_kernel, threads, first, last, *arguments)
