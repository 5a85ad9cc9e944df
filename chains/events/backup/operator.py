"""The Bellman operator of one period on whole slices of the grid, with no transition matrix.

It lays the stages of a plan out as passes, and runs them from the last to the first.
"""

from collections.abc import Callable, Iterator

import numpy as np

from chains.arrays import Flags, Floats, Integers
from chains.decisions.acceleration import with_room_for_acceleration
from chains.events.actions import decision_codes
from chains.events.backup.axes import Axis, outer_sum, size_of, strides_of
from chains.events.backup.passes import Backed, FusedPass, Pass, passes_of
from chains.events.backup.plan import Plan, size_advice
from chains.events.combinations import strided_sum
from chains.events.grid import BYTES_PER_STATE
from chains.events.policy_checks import branch_by_request
from chains.events.tables import COST, FAULT, Columns
from chains.running.memory import require_memory

_BYTES_PER_NEXT_STATE = 24
# The kernels have their own copy of each stage, and another while they look for faults.
_COPIES_OF_A_STAGE = 3
# Several slices are backed up in one call, for as long as no array has more values than this.
_VALUES_AT_ONCE = 2**16


class Operator:
    """Takes the values of the next states, already discounted, to the values of the present ones.

    Its arrays hold a slice for each of the `readings` that a method is given, one after another. Where the ranges are
    a truncation, an action that may leave them costs infinitely much.

    Attributes
    ----------
    next_cells : array
        The cell of the next state at each position of a slice of the input.
    cell_positions : array
        The position of each cell in a slice of the output, which has `output_size` values.
    """

    def __init__(self, plan: Plan, max_memory: int) -> None:
        self.plan = plan
        self.passes = passes_of(plan, max_memory)
        last_axes = self.passes[-1].after_axes if self.passes else plan.first_axes
        self.output_size = size_of(plan.first_axes)
        self._input_size = size_of(last_axes)
        largest = max([self.output_size, *(each.after_size for each in self.passes)])
        self._slices_at_once = max(min(_VALUES_AT_ONCE, max_memory // 256) // largest, 1)
        self._require_memory(max_memory)
        for each in self.passes:
            each.prepare()
        self._decision_count = max(sum(each.decides for each in self.passes), 1)

        tables, clock = plan.tables, plan.clock
        next_strides = tables.final_strides(clock.cell_strides)
        self.next_cells = outer_sum(strided_sum(axis.columns, axis.size, next_strides) for axis in last_axes)
        slot_strides = {slot: stride for axis, stride in strides_of(plan.first_axes).items() for slot in axis.columns}
        by_slot = (slot_strides.get(slot, 0) * np.arange(tables.size([slot])) for slot in clock.other_slots)
        self.cell_positions = outer_sum(by_slot)

    def back_up(self, next_values: Floats, readings: Integers, slack: float | None = None) -> Backed:
        """The least sum of the period's expected cost and the expected next value.

        With a `slack`, it also gives the first action that comes within that of the least.
        """
        # What each decision gives away adds up, so they share the slack.
        return self._through(self.passes, next_values, readings, slack and float(slack) / self._decision_count)

    def fault_seeker(self) -> Callable[[Floats, Integers, float | None], Backed]:
        """A `back_up` in which a fault earns 1 and all else is free, though what is forbidden stays so."""
        passes = [each.with_costs(_fault_rewards) for each in self.passes]
        return lambda next_values, readings, slack: self._through(passes, next_values, readings, slack)

    def follower(
        self, readings: Integers, slices: Integers, codes: Columns, choices: Integers
    ) -> Callable[[Floats], Floats]:
        """A function of the next values, which gives the values of some states under the actions with these numbers.

        `codes` has the slots of those states, and `slices` has the place of each one's reading in `readings`.
        """
        deciding = [each for each in self.passes if each.decides]
        last = deciding[-1] if deciding else None
        fused = last if isinstance(last, FusedPass) else None
        axes = fused.between_axes if fused else last.after_axes if last else self.plan.first_axes
        costs, positions = self._after_decisions(readings[slices], codes, choices, axes)

        def follow(next_values: Floats) -> Floats:
            values = np.empty(len(choices))
            for first, batch, after in self._batches(next_values, readings):
                is_whole = len(batch) == len(readings)
                own = slice(None) if is_whole else np.flatnonzero((first <= slices) & (slices < first + len(batch)))
                expected = self._through(self.passes[len(deciding) :], after, batch, None).values
                if fused:
                    values[own] = fused.expect_at(expected, slices[own] - first, readings[slices[own]], positions[own])
                else:
                    values[own] = expected[(slices[own] - first) * size_of(axes) + positions[own]]
            return values + costs

        return follow

    def successors(self, is_marked: Flags, reading: int) -> Flags:
        """The cells of the following slice to which some action may lead from the marked cells of this one."""
        marks: Integers = np.zeros(self.output_size, np.uint8)
        marks[self.cell_positions[is_marked]] = 1
        for each in self.passes:
            marks = each.mark(marks, reading)
        is_successor = np.zeros(len(is_marked), dtype=bool)
        is_successor[self.next_cells[marks.view(bool)]] = True
        return is_successor

    def _through(self, passes: list[Pass], next_values: Floats, readings: Integers, slack: float | None) -> Backed:
        """Apply these passes from the last to the first."""
        if len(readings) > self._slices_at_once:
            parts = [
                self._through(passes, after, batch, slack) for _, batch, after in self._batches(next_values, readings)
            ]
            return Backed(
                np.concatenate([part.values for part in parts]), np.concatenate([part.choices for part in parts])
            )
        backed = Backed(next_values)
        for each in reversed(passes):
            backed = each.back_up(backed, readings, slack)
        if slack is not None and not len(backed.choices):
            return Backed(backed.values, np.zeros(len(backed.values), np.int64))
        return backed

    def _batches(self, next_values: Floats, readings: Integers) -> Iterator[tuple[int, Integers, Floats]]:
        """For each batch of slices: the place of its first, its readings, and its part of the input."""
        for first in range(0, len(readings), self._slices_at_once):
            last = first + self._slices_at_once
            yield first, readings[first:last], next_values[first * self._input_size : last * self._input_size]

    def _after_decisions(
        self, readings: Integers, codes: Columns, choices: Integers, axes: list[Axis]
    ) -> tuple[Floats, Integers]:
        """The cost of each action up to the first expectation, and where it leads in an array with these axes."""
        plan, tables, count = self.plan, self.plan.tables, len(choices)
        columns = codes | {wire: by_reading[readings] for wire, by_reading in plan.clock.axis.columns.items()}
        chosen_codes = decision_codes(tables, choices)
        costs = np.zeros(count)
        for table in plan.deciding_tables:
            rows = branches = table.rows(columns, count)
            costs += table.cost_and_fault(plan.is_truncated)[rows, COST]
            if table.kind == "decision":
                branches = branch_by_request(tables, table, may_cut=False)[rows, chosen_codes[table.variable]]
                costs[branches < 0] = np.inf
            columns |= {wire: written[branches] for wire, written in table.writes.items()}
        by_axis = (stride * axis.locate(tables, columns, count) for axis, stride in strides_of(axes).items())
        return costs, sum(by_axis, np.zeros(count, np.int64))

    def _require_memory(self, max_memory: int) -> None:
        def bytes_at(each: Pass) -> int:
            """A pass holds the values on both its sides, and if it decides, the choices beside them."""
            return (16 if each.decides else 8) * (each.before_size + each.after_size) * self._slices_at_once

        clock = self.plan.clock
        slices = len(clock) if clock.slots else 1
        fixed = slices * (BYTES_PER_STATE * clock.cell_count + _BYTES_PER_NEXT_STATE * self._input_size)
        fixed += self.plan.tables.bytes
        fixed += sum(_COPIES_OF_A_STAGE * stage.bytes for stage in self.plan.stages)
        fixed += sum(8 * each.target_count for each in self.passes)
        largest = max(self.passes, key=bytes_at, default=None)
        if largest is not None:
            what = f"the array of values at {largest.names[0]}"
            size = max(largest.before_size, largest.after_size)
            needed = with_room_for_acceleration(fixed + bytes_at(largest), slices * clock.cell_count)
            require_memory(what, size, needed, max_memory, size_advice(largest.names))


def _fault_rewards(cost_and_fault: Floats) -> Floats:
    return np.where(np.isinf(cost_and_fault[:, COST]), np.inf, -cost_and_fault[:, FAULT])
