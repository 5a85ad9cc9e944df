"""Finds the variables that only tell the time, so that they need not be a dimension of any array.

clock
    The slots whose next value follows from their own present one, whatever the action and the chance: the day of a
    season, a counter, or a constant. In a model that reads the `period` of a horizon, it is that wire instead.
reading
    What the clock shows. Readings are numbered in the order in which they come up from the start.
slice
    The states with one reading. All of them lead to the slice of the following reading.
cell
    The position of a state within its slice, in row-major order over the other slots.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chains.arrays import Integers
from chains.events.backup.axes import Axis, outer_sum
from chains.events.combinations import strided_sum
from chains.events.tables import Columns, Table, Tables


@dataclass(eq=False)
class Clock:
    """The clock of a period's tables. If they have none, it has no slots and one reading.

    Attributes
    ----------
    axis : Axis
        For each reading, the codes of the slots and of all the wires that follow from them alone.
    following : array
        The reading that comes after each.
    """

    tables: Tables
    slots: list[int]
    axis: Axis
    following: Integers

    def __len__(self) -> int:
        return self.axis.size

    @property
    def other_slots(self) -> list[int]:
        return [slot for slot in range(len(self.tables.grid.shape)) if slot not in self.slots]

    @property
    def cell_count(self) -> int:
        return self.tables.size(self.other_slots)

    @cached_property
    def cell_strides(self) -> dict[int, int]:
        """What one step in the code of each of the other slots adds to the cell."""
        slots = self.other_slots
        return {slot: self.tables.size(slots[place + 1 :]) for place, slot in enumerate(slots)}

    def keys(self, reading: int | None = None) -> Integers:
        """The keys of the states, with a column for each cell, and a row for this reading or for each."""
        grid = self.tables.grid
        by_reading = strided_sum(self.axis.columns, len(self), {slot: grid.strides[slot] for slot in self.slots})
        by_cell = outer_sum(grid.strides[slot] * np.arange(grid.shape[slot]) for slot in self.other_slots)
        return np.add.outer(by_reading if reading is None else by_reading[[reading]], by_cell)

    def readings_and_cells(self, keys: Integers) -> tuple[Integers, Integers]:
        if not self.slots:
            return np.zeros(len(keys), np.int64), keys
        codes = dict(enumerate(self.tables.grid.codes(keys)))
        of_slots = Axis({slot: self.axis.columns[slot] for slot in self.slots}, len(self))
        return of_slots.locate(self.tables, codes, len(keys)), strided_sum(codes, len(keys), self.cell_strides)

    def cell_of(self, codes: list[int]) -> int:
        """The cell of the state with these codes."""
        return sum(stride * codes[slot] for slot, stride in self.cell_strides.items())


def clock_of_slots(tables: Tables, start_codes: list[int]) -> Clock:
    """The slots that make up the clock, and their readings from the start until one comes up again."""
    next_codes = {slot: _next_codes(tables, slot) for slot in range(len(start_codes))}
    steps = {slot: codes.tolist() for slot, codes in next_codes.items() if codes is not None}
    readings: dict[tuple[int, ...], int] = {}
    shown = tuple(start_codes[slot] for slot in steps)
    while shown not in readings:
        readings[shown] = len(readings)
        shown = tuple(step[code] for step, code in zip(steps.values(), shown, strict=True))
    codes_by_slot = np.array(list(readings), np.int32).reshape(len(readings), len(steps)).T
    columns = _with_derived_wires(tables, dict(zip(steps, codes_by_slot, strict=True)))
    following = np.append(np.arange(1, len(readings)), readings[shown])
    return Clock(_with_copies(tables, list(steps), columns), list(steps), Axis(columns, len(readings)), following)


def clock_of_periods(tables: Tables) -> Clock:
    """A reading for each period of the horizon. One more stands for its end, and has no column."""
    assert tables.period_wire is not None
    horizon = tables.size([tables.period_wire])
    columns = _with_derived_wires(tables, {tables.period_wire: np.arange(horizon, dtype=np.int32)})
    return Clock(_with_copies(tables, [], columns), [], Axis(columns, horizon), np.arange(1, horizon + 1))


def _next_codes(tables: Tables, slot: int) -> Integers | None:
    """The next code of a slot for each of its present ones, or None if it depends on anything else."""
    wire = tables.final_wires[slot]
    codes: Integers = np.arange(tables.size([wire]))
    for table in reversed(tables.steps):
        if wire in table.writes:
            sources = ((read, _written_codes(table, wire, read)) for read in table.reads)
            found = next(((read, written) for read, written in sources if written is not None), None)
            if found is None:
                return None
            wire, codes = found[0], codes[found[1]]
    return codes if wire == slot else None


def _with_derived_wires(tables: Tables, columns: Columns) -> Columns:
    """Add each wire that follows from a single one of these, as the day of the week follows from the day."""
    columns = dict(columns)
    for table in tables.steps:
        for read in [wire for wire in table.reads if wire in columns]:
            for wire in table.writes.keys() - columns.keys():
                written = _written_codes(table, wire, read)
                if written is not None:
                    columns[wire] = written[columns[read]]
    return columns


def _with_copies(tables: Tables, clock_slots: list[int], columns: Columns) -> Tables:
    """Where a wire of the clock ends in another slot, add a table that copies it, so that the slot has an axis."""
    tables = replace(tables, values=[*tables.values], steps=[*tables.steps], final_wires=[*tables.final_wires])
    for slot, wire in enumerate(tables.final_wires):
        if wire in columns and slot not in clock_slots:
            length, copy = tables.size([wire]), len(tables.values)
            tables.values.append(tables.values[wire])
            tables.steps.append(
                Table(tables.grid.names[slot], "function", [wire], (length,), {copy: np.arange(length)})
            )
            tables.final_wires[slot] = copy
    return tables


def _written_codes(table: Table, wire: int, read: int) -> Integers | None:
    """The code that a table writes to `wire` for each code of `read`, or None if more than that decides it."""
    if table.kind == "decision" or table.most_branches > 1:
        return None
    axis = table.reads.index(read)
    by_read = math.prod(table.shape[:axis]), table.shape[axis], -1
    written = table.writes[wire].reshape(by_read)
    is_usable = (table.is_possible & ~table.is_faulty_or_forbidden).reshape(by_read)
    greatest = written.max(axis=(0, 2), where=is_usable, initial=0)
    return None if ((written != greatest[:, np.newaxis]) & is_usable).any() else np.asarray(greatest)
