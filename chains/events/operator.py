"""One period's Bellman step over all the states of a grid, with no transition matrix."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy

from chains.arrays import Flags, Floats, Integers
from chains.events import kernel
from chains.events.stages import Stage, front_of, scheduled, stages_of
from chains.events.tables import Tables
from chains.running.memory import require_memory
from chains.running.threads import in_parts, thread_count

# The solver's values, rates and choices, their copies in the kernels' orders, and the maps between the orders.
BYTES_PER_STATE = 64
_MOST_INNER_LANES = 256
# Kernels cannot be interrupted, so they return to Python after about this many operations.
_WORK_PER_CALL = 4 * 10**9


class Operator:
    """Its input has a value for each of `ends`, and its output is in the order of `begins`. Both hold keys of states.

    The first stage is applied within the front, action by action, so no array is as large as states times actions.
    Where many actions lead to the same place, an empty stage takes that role, and the first is worked out once.
    """

    def __init__(self, tables: Tables, is_walled: bool, available: int) -> None:
        self._tables, grid = tables, tables.grid
        decisions, back = scheduled(tables)
        self.front = front = front_of(tables, decisions, back, is_walled, available)
        others = [slot for slot in range(len(grid.shape)) if slot not in front.slots]
        inputs = {*front.columns, *others} & tables.live(back)
        stages, offsets = stages_of(tables, back, inputs, is_walled, available)
        self._count = len(front.amounts) * tables.size(others)
        if not stages or 2 * stages[0].size <= self._count:
            nothing = scipy.sparse.csr_array(np.ones((1, 1)))
            stages.insert(0, Stage("", nothing, np.zeros((1, 2)), [], 1, tables.size(inputs)))
        self._first, self._stages = stages[0], stages[1:]

        read = [wire for stage in self._stages for wire in stage.wires]
        idle = sorted(inputs - {*read, *self._first.wires})
        decided = [wire for wire in idle if wire in front.columns]
        inner = self._innermost([wire for wire in read * (not decided) + idle if wire not in decided], others)
        idle = [wire for wire in idle if wire not in decided + inner] + decided + [w for w in inner if w in idle]
        self._require(tables.size(idle) * math.prod(map(len, offsets)), available)
        self._arrange(others, self._strides(read + idle), inner)
        self.ends = _outer_sum([*offsets, self._offsets(idle, tables.final_strides())])

    def apply(self, ends: Floats, choices: Any = None, slack: float | None = None, is_faults: bool = False) -> Floats:
        """The least cost; or that of `choices`; or, given a slack, the least, with the first choices within it.

        With `is_faults`, the cost is minus the chance of a fault.
        """

        def costs(amounts: Floats) -> Floats:
            return np.where(np.isinf(amounts[:, 0]), np.inf, -amounts[:, 1]) if is_faults else amounts[:, 0].copy()

        after = ends
        for stage in reversed(self._stages):
            before, shape = np.empty(stage.size), (stage.matrix.shape[1], stage.lanes)
            tasks = stage.outer * -(-stage.lanes // kernel.TILE) * -(-stage.matrix.shape[0] // kernel.BLOCK)
            _run(kernel.expect, tasks, stage.work, after, before, _parts(stage.matrix), costs(stage.amounts), shape)
            after = before
        mode = kernel.LEAST if choices is None else kernel.FOLLOW if slack is None else kernel.CHOOSE
        out, choices = np.empty(len(self.begins)), np.empty(0, np.int32) if choices is None else choices
        own_costs = costs(self._first.amounts), costs(self.front.amounts)
        tables = _parts(self._first.matrix), own_costs, self._pairs, self._rest
        _run(kernel.decide, len(out) // self._rest[3], self._work, after, out, choices, *tables, mode, slack or 0.0)
        return out

    def successors(self, is_marked: Flags) -> Flags:
        """By key, the states to which some action may lead from those that are marked."""
        first, marks = self._first, is_marked[self.begins].view(np.uint8)
        after, tables = np.zeros(first.matrix.shape[1] * first.lanes, np.uint8), (self._pairs, self._rest)
        for batch in _batches(len(marks) // self._rest[3], self._work // 4):
            kernel.spread_front(*batch, marks, after, _parts(first.matrix), first.amounts[:, 0].copy(), *tables)
        for stage in self._stages:
            shape = stage.matrix.shape[1], stage.lanes
            marks, after = after, np.zeros(stage.outer * shape[0] * shape[1], np.uint8)
            for batch in _batches(stage.size // stage.lanes, stage.work // 4):
                kernel.spread(*batch, marks, after, _parts(stage.matrix), stage.amounts[:, 0].copy(), shape)
        found = np.zeros(len(is_marked), dtype=bool)
        found[self.ends[after.view(bool)]] = True
        return found

    @property
    def _work(self) -> int:
        return int(self._count * (2 + self._first.matrix.nnz // self._first.matrix.shape[0]))

    def _innermost(self, wires: list[int], others: list[int]) -> list[int]:
        """The last of the wires, as far as they come straight from the state."""
        inner: list[int] = []
        for wire in reversed(wires):
            if wire not in others or self._tables.size([wire, *inner]) > _MOST_INNER_LANES:
                break
            inner.insert(0, wire)
        return inner

    def _arrange(self, others: list[int], lane_strides: dict[int, int], inner: list[int]) -> None:
        front, row_strides, width = self.front, self._strides(self._first.wires), self._tables.size(inner)
        by_row = [slot for slot in others if slot in row_strides]
        middle = [slot for slot in others if slot not in by_row + inner]
        zeros = np.zeros(len(front.amounts), np.int64)
        rows, lanes = (
            sum((np.int64(strides.get(wire, 0)) * codes for wire, codes in front.columns.items()), zeros)
            for strides in (row_strides, lane_strides)
        )
        is_first = np.ones(len(rows) + 1, dtype=bool)
        is_first[1:-1] = (np.diff(rows) != 0) | (np.diff(lanes) != width)
        is_first[front.starts] = True
        firsts = np.flatnonzero(is_first)
        self._pairs = np.searchsorted(firsts, front.starts), firsts, rows, lanes
        self._rest = self._offsets(middle, lane_strides), self._offsets(by_row, row_strides), self._first.lanes, width
        self.begins = self._offsets(middle + front.slots + by_row + inner, dict(enumerate(self._tables.grid.strides)))

    def _require(self, ends: int, available: int) -> None:
        sizes = [*(stage.size for stage in self._stages), ends]
        held = 8 * max(map(sum, zip(sizes, [*sizes[1:], 0], strict=True))) + 24 * ends
        stored = sum(12 * stage.matrix.nnz for stage in (self._first, *self._stages))
        largest = max(self._stages or [self._first], key=lambda stage: stage.size).name or "the decisions"
        advice = f"Split {largest}, or the events before it, so that fewer variables are in play; or raise max_memory."
        needed = BYTES_PER_STATE * self._tables.grid.size + held + stored
        require_memory(f"the array of values before {largest}", max(sizes), needed, available, advice)

    def _strides(self, wires: list[int]) -> dict[int, int]:
        return {wire: self._tables.size(wires[place + 1 :]) for place, wire in enumerate(wires)}

    def _offsets(self, wires: list[int], strides: Mapping[int, int]) -> Integers:
        return _outer_sum([strides.get(wire, 0) * np.arange(self._tables.size([wire])) for wire in wires])


def _outer_sum(axes: list[Integers]) -> Integers:
    total = np.zeros(1, np.int64)
    for axis in axes:
        total = np.add.outer(total, axis).ravel()
    return total


def _parts(matrix: Any) -> kernel.Matrix:
    """In the one type for which the kernels are compiled."""
    return matrix.indptr.astype(np.int32, copy=False), matrix.indices.astype(np.int32, copy=False), matrix.data


def _batches(tasks: int, work: int) -> Iterator[tuple[int, int]]:
    size = max(tasks * _WORK_PER_CALL // max(work, 1), 1)
    return ((first, min(first + size, tasks)) for first in range(0, tasks, size))


def _run(function: Any, tasks: int, work: int, *arguments: Any) -> None:
    for batch in _batches(tasks, work):
        in_parts(function, thread_count(work // 10), *batch, *arguments)
