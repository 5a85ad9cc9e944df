"""The Bellman operator of one period over all the states of a grid, with no transition matrix.

It builds the action sets, the stages and their layout, and then drives the kernels. `kernel.py` sets out the recursion.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chains.arrays import Flags, Floats, Integers
from chains.events import kernel, successor_kernel
from chains.events.action_sets import build_action_sets
from chains.events.layout import lay_out, other_slots
from chains.events.scheduling import schedule
from chains.events.stages import Stage, build_stages, identity_stage
from chains.events.tables import COST, FAULT, Tables
from chains.running.memory import require_memory
from chains.running.threads import in_parts, thread_count

# The solver's values, residuals and choices, their copies in the kernels' orders, and the maps between the orders.
BYTES_PER_STATE = 64
_BYTES_PER_NEXT_STATE = 24
_BYTES_PER_ENTRY = 12
# Kernels cannot be interrupted, so they return to Python after about this many operations.
_WORK_PER_CALL = 4 * 10**9
# The work of a backup is divided by these to judge that of marking successors, and to choose the number of threads.
_MARKING_DIVISOR = 4
_THREADING_DIVISOR = 10


class _KernelInputs(NamedTuple):
    """The stages and the costs of the pairs, as the kernels take them."""

    first_stage: kernel.StageArrays
    later_stages: list[kernel.StageArrays]
    pair_costs: Floats


class Operator:
    """Takes values of the next states, already discounted, to values of the current states.

    Its input is in the order of `next_keys`, and its output and all choices are in the order of `state_keys`. Where
    the ranges are a truncation, an action that may leave them costs infinitely much.
    """

    def __init__(self, tables: Tables, is_truncated: bool, max_memory: int) -> None:
        order = schedule(tables.steps)
        self.action_sets = build_action_sets(tables, order, is_truncated, max_memory)
        others = other_slots(self.action_sets)
        inputs = {*self.action_sets.columns, *others} & tables.live(order.remaining)
        stages, outer_keys = build_stages(tables, order.remaining, inputs, is_truncated, max_memory)

        # The first stage is applied action by action, so that no array is as large as states times actions. Where
        # many actions lead to the same point, it is cheaper to apply it just once, behind an identity stage.
        state_action_count = self.action_sets.pair_count * tables.size(others)
        if not stages or 2 * stages[0].size <= state_action_count:
            stages.insert(0, identity_stage(tables.size(inputs)))
        self._first_stage = stages[0]
        self._later_stages = stages[1:]
        entries_per_row = self._first_stage.matrix.nnz // self._first_stage.matrix.shape[0]
        self._action_work = int(state_action_count * (2 + entries_per_row))

        next_state_count = math.prod(map(len, outer_keys)) * stages[-1].lanes
        self._require_memory(tables.grid.size, next_state_count, max_memory)
        self._layout = lay_out(self.action_sets, inputs, stages, outer_keys)
        self.state_keys = self._layout.state_keys
        self.next_keys = self._layout.next_keys
        self._inputs = self._kernel_inputs(_costs)

    def minimise(self, next_values: Floats) -> Floats:
        """For each state, the least sum of the period's expected cost and the expected next value."""
        return self._backup(next_values, self._inputs, kernel.MINIMISE, np.empty(0, np.int32))

    def choose(self, next_values: Floats, choices: Integers, slack: float) -> Floats:
        """Return what `minimise` does, and write to `choices` the first action within `slack` of that minimum."""
        return self._backup(next_values, self._inputs, kernel.CHOOSE, choices, float(slack))

    def evaluate(self, next_values: Floats, choices: Integers) -> Floats:
        """For each state, the period's expected cost plus the expected next value, under the given action."""
        return self._backup(next_values, self._inputs, kernel.EVALUATE, choices)

    def may_meet_fault(self, next_values: Floats) -> Flags:
        """Whether each state has an action of finite value that may meet a fault. Next values must be 0 or infinite."""
        inputs = self._kernel_inputs(_fault_rewards)
        return self._backup(next_values, inputs, kernel.MINIMISE, np.empty(0, np.int32)) < 0

    def successors(self, is_marked: Flags) -> Flags:
        """The states to which some action may lead from a marked one. Both arrays are in the order of keys."""
        before: Integers = is_marked[self.state_keys].view(np.uint8)
        after = _no_marks_after(self._first_stage)
        pairs, slots = self._layout.pairs, self._layout.slots
        for first, last in _batches(len(before) // slots.inner, self._action_work // _MARKING_DIVISOR):
            successor_kernel.mark_after_actions(first, last, before, after, self._inputs.first_stage, pairs, slots)
        for stage, arrays in zip(self._later_stages, self._inputs.later_stages, strict=True):
            before = after
            after = _no_marks_after(stage)
            for first, last in _batches(stage.size // stage.lanes, stage.work // _MARKING_DIVISOR):
                successor_kernel.mark_after_stage(first, last, before, after, arrays)
        is_successor = np.zeros(len(is_marked), dtype=bool)
        is_successor[self.next_keys[after.view(bool)]] = True
        return is_successor

    def _backup(
        self, next_values: Floats, inputs: _KernelInputs, mode: int, choices: Integers, slack: float = 0.0
    ) -> Floats:
        after = next_values
        for stage, arrays in zip(reversed(self._later_stages), reversed(inputs.later_stages), strict=True):
            before = np.empty(stage.size)
            tiles = math.ceil(stage.lanes / kernel.TILE)
            blocks = math.ceil(len(arrays.costs) / kernel.BLOCK)
            _run(kernel.expect, stage.outer * tiles * blocks, stage.work, after, before, arrays)
            after = before
        out = np.empty(len(self.state_keys))
        pairs, slots = self._layout.pairs, self._layout.slots
        arguments = after, out, choices, inputs.first_stage, inputs.pair_costs, pairs, slots, mode, slack
        _run(kernel.minimise, len(out) // slots.inner, self._action_work, *arguments)
        return out

    def _kernel_inputs(self, costs_of: Callable[[Floats], Floats]) -> _KernelInputs:
        return _KernelInputs(
            first_stage=_stage_arrays(self._first_stage, costs_of),
            later_stages=[_stage_arrays(stage, costs_of) for stage in self._later_stages],
            pair_costs=costs_of(self.action_sets.cost_and_fault),
        )

    def _require_memory(self, state_count: int, next_state_count: int, max_memory: int) -> None:
        # A backup holds the arrays of values on both sides of one stage at a time.
        sizes = [*(stage.size for stage in self._later_stages), next_state_count]
        most_values = max(before + after for before, after in pairwise([*sizes, 0]))
        entries = sum(stage.matrix.nnz for stage in (self._first_stage, *self._later_stages))
        needed = (
            BYTES_PER_STATE * state_count
            + 8 * most_values
            + _BYTES_PER_NEXT_STATE * next_state_count
            + _BYTES_PER_ENTRY * entries
        )
        largest = max(self._later_stages, key=lambda stage: stage.size, default=self._first_stage)
        name = largest.name or "the decisions"
        advice = f"Split {name}, or the events before it, so that fewer variables are in play; or raise max_memory."
        require_memory(f"the array of values before {name}", max(sizes), needed, max_memory, advice)


def _costs(cost_and_fault: Floats) -> Floats:
    return cost_and_fault[:, COST].copy()


def _fault_rewards(cost_and_fault: Floats) -> Floats:
    """Costs under which a fault earns 1 and all else is free, though what is forbidden stays so."""
    return np.where(np.isinf(cost_and_fault[:, COST]), np.inf, -cost_and_fault[:, FAULT])


def _stage_arrays(stage: Stage, costs_of: Callable[[Floats], Floats]) -> kernel.StageArrays:
    # Indices are always 32-bit, so that each kernel is compiled only once.
    pointers = stage.matrix.indptr.astype(np.int32, copy=False)
    columns = stage.matrix.indices.astype(np.int32, copy=False)
    matrix = kernel.StageMatrix(pointers, columns, stage.matrix.data)
    return kernel.StageArrays(matrix, costs_of(stage.cost_and_fault), stage.matrix.shape[1], stage.lanes)


def _no_marks_after(stage: Stage) -> Integers:
    return np.zeros(stage.outer * stage.matrix.shape[1] * stage.lanes, np.uint8)


def _batches(task_count: int, work: int) -> Iterator[tuple[int, int]]:
    """Divide the tasks into ranges of about `_WORK_PER_CALL` operations each, given the work of all of them."""
    size = max(task_count * _WORK_PER_CALL // max(work, 1), 1)
    for first in range(0, task_count, size):
        yield first, min(first + size, task_count)


def _run(threaded_kernel: Callable[..., None], task_count: int, work: int, *arguments: object) -> None:
    for first, last in _batches(task_count, work):
        in_parts(threaded_kernel, thread_count(work // _THREADING_DIVISOR), first, last, *arguments)
