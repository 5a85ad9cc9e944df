"""Turns the events of a period into tables, one event after another.

A decision, a draw or a function becomes a table. A shift needs none where the ranges agree, because it only changes
which wire each part of its tuple stands for. The same holds for a function that merely copies what it reads.
"""

from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from chains.arrays import Flags, Floats
from chains.errors import InputError
from chains.events.calls import Calls, require_table_memory
from chains.events.encoding import (
    UNWRITTEN,
    Encoded,
    amount_by_call,
    checked_change,
    checked_choices,
    checked_distribution,
    encode,
    split_into_parts,
)
from chains.events.grid import Grid
from chains.events.kinds import SKIPPED, AnyEvent, Decide, Draw, Event, Place, Shift, function_of
from chains.events.scope import PERIOD, Scope, as_tuple
from chains.events.tables import Table, Tables
from chains.events.values import are_numbers, in_order

Number = TypeVar("Number", bound=np.generic)

_BYTES_PER_BRANCH = 60


def tabulate(
    grid: Grid,
    events: Sequence[AnyEvent],
    amounts: Collection[str],
    horizon: int | None,
    max_memory: int,
    read_later: Sequence[Place] = (),
) -> Tables:
    """The tables of a period. `amounts` names the totals, besides the cost, to which its functions may add.

    If the events are only the beginning of a period, `read_later` has what the rest of it reads.
    """
    require_table_memory(grid, events, max_memory)
    reads = [*(place for event in events for place in function_of(event).reads.values()), *read_later]
    tabulator = _Tabulator(grid, Scope(grid, reads, amounts), horizon, max_memory)
    for event in events:
        tabulator.add(event)
    return tabulator.finished()


class _Tabulator:
    def __init__(self, grid: Grid, scope: Scope, horizon: int | None, max_memory: int) -> None:
        slot_values = [values.tolist() for values in grid.values]
        self._tables = Tables(grid, slot_values, steps=[], final_wires=[], decisions={})
        self._scope = scope
        self._horizon = horizon
        self._max_memory = max_memory

    def add(self, event: AnyEvent) -> None:
        if isinstance(event, Shift):
            self._add_shift(event)
        elif isinstance(event, Decide):
            self._add_decision(event)
        elif isinstance(event, Draw):
            self._add_draw(event)
        else:
            self._add_function(self._scope.function_of(event), extra_reads=[])

    def finished(self) -> Tables:
        self._tables.final_wires = self._scope.state_wires()
        self._tables.wires_by_slot = self._scope.wires_by_slot
        return self._tables

    def _add_shift(self, event: Shift) -> None:
        name = repr(event)
        self._scope.require_tuple(name, event.name)
        entering = self._scope.wires(name, (event.enters, None))
        if isinstance(entering, tuple):
            raise InputError(f"{name} needs one number to enter, but {event.enters!r} is a tuple")
        before = as_tuple(self._scope.wires(name, (event.name, None)))
        leaving, *after = (*before, entering)
        if event.leaves is not None:
            self._assign(name, (event.leaves, None), leaving)
        for part, wire in enumerate(after):
            self._assign(name, (event.name, part), wire)

    def _add_decision(self, event: Decide) -> None:
        name = repr(event)
        draws = [table.name for table in self._tables.steps if table.kind == "draw"]
        if draws:
            raise InputError(
                f"{name} comes after {draws[0]}, but a policy sees only the state. Make that draw at the end of the "
                "period before, into a declared variable."
            )
        if event.name in self._tables.decisions:
            raise InputError(f"{name} stands twice; give each decision its own name")
        function = self._scope.function_of(event)
        calls = self._calls(name, function, extra_reads=[])
        choices = calls.run(function, checked_choices)
        table, _ = self._branching_table(calls, "decision", event.name, choices)
        table.cut = event.cut
        (wire,) = table.writes
        if event.cut and not are_numbers(self._tables.values[wire]):
            raise InputError(f"{name} chooses among names, which have no next smaller one, so it cannot be cut")
        self._tables.decisions[event.name] = wire
        self._tables.steps.append(table)
        self._assign(name, (event.name, None), wire)

    def _add_draw(self, event: Draw) -> None:
        name = repr(event)
        function = self._scope.function_of(event)
        calls = self._calls(name, function, extra_reads=[])
        distributions = calls.run(function, checked_distribution)
        table, is_real = self._branching_table(calls, "draw", event.name, distributions)
        table.probabilities = np.ones(len(is_real))
        table.probabilities[is_real] = [
            probability for pmf in distributions if pmf is not None for probability in pmf.values()
        ]
        (wire,) = table.writes
        self._tables.steps.append(table)
        self._assign(name, (event.name, None), wire)

    def _branching_table(
        self, calls: Calls, kind: Literal["decision", "draw"], variable: str, results: Sequence[Collection[Any] | None]
    ) -> tuple[Table, Flags]:
        """A table with a branch for each value that a call gave, and which of its branches are real.

        The others are placeholders, one for each row that failed or was not called.
        """
        valid = [result for result in results if result is not None]
        calls.require_memory(_BYTES_PER_BRANCH * sum(map(len, valid)))
        values = in_order(chain.from_iterable(valid))
        code_of = {value: code for code, value in enumerate(values)}
        real_counts = calls.by_row(np.array([0 if result is None else len(result) for result in results]))
        counts = real_counts.clip(min=1)
        is_real = np.repeat(real_counts > 0, counts)
        codes = np.zeros(len(is_real), np.int32)
        codes[is_real] = np.fromiter(map(code_of.__getitem__, chain.from_iterable(valid)), np.int32)
        table = Table(
            calls.name,
            kind,
            calls.reads,
            calls.shape,
            writes={self._new_wire(values): codes},
            faults=calls.faults,
            branch_starts=np.append(0, np.cumsum(counts)),
            variable=variable,
            is_possible=calls.is_possible,
        )
        return table, is_real

    def _add_function(self, function: Event, extra_reads: list[int]) -> None:
        """Tabulate a function that returns a `Change`.

        A variable that it writes in only some calls keeps its old value in the others, so the table must read that
        value even if the function does not. Such wires come to light only after the calls, which are then made again
        with them in `extra_reads`.
        """
        name = repr(function)
        calls = self._calls(name, function, extra_reads)
        changes = calls.run(function, checked_change)
        amounts: dict[str, Floats] = {}
        written: dict[Place, Encoded] = {}
        for key in dict.fromkeys(key for change in changes if change for key in change):
            returned = [change.get(key, UNWRITTEN) if change else UNWRITTEN for change in changes]
            place = function.place(key)
            target, _ = place
            if self._scope.is_amount(place):
                amounts[target] = amount_by_call(calls, target, returned)
                continue
            first_call = next(call for call, value in enumerate(returned) if value is not UNWRITTEN)
            self._scope.require_variable(calls.call_text(first_call), target)
            if not self._scope.has_value(target):
                returned = [None if change is SKIPPED else new for change, new in zip(changes, returned, strict=True)]
            if self._scope.has_value(target) and any(change is not None and key not in change for change in changes):
                old_wires = self._scope.wires(name, place)
                unread = [wire for wire in as_tuple(old_wires) if wire not in calls.reads]
                if unread:
                    self._add_function(function, extra_reads + unread)
                    return
                new_and_old = zip(returned, calls.values_of(old_wires), strict=True)
                returned = [old if new is UNWRITTEN else new for new, old in new_and_old]
            written |= self._encoded(calls, place, returned)
        self._add_function_table(calls, written, amounts)

    def _encoded(self, calls: Calls, place: Place, returned: Sequence[object]) -> dict[Place, Encoded]:
        """Encode what the calls gave for a place. A whole tuple gets an entry for each of its parts."""
        slots = self._scope.slots(calls.name, place)
        if not isinstance(slots, tuple):
            declared = None if slots is None else self._tables.values[slots]
            return {place: encode(calls, place, returned, declared)}
        variable, _ = place
        written: dict[Place, Encoded] = {}
        for part, part_values in enumerate(split_into_parts(calls, variable, returned, len(slots))):
            written |= self._encoded(calls, (variable, part), part_values)
        return written

    def _add_function_table(self, calls: Calls, written: dict[Place, Encoded], amounts: dict[str, Floats]) -> None:
        """Bind each written place to a wire, and add the table unless nothing is left for it to do."""
        table = Table(calls.name, "function", list(calls.reads), calls.shape, writes={}, faults=calls.faults)
        table.is_possible = calls.is_possible
        has_succeeded = calls.has_succeeded
        for place, encoded in written.items():
            wire = self._copied_wire(calls, encoded, has_succeeded)
            if wire is None:
                wire = self._new_wire(encoded.values)
                table.writes[wire] = calls.by_row(encoded.codes.clip(min=0))
            self._scope.bind(place, wire)
        table.amounts = {name: calls.by_row(by_call) for name, by_call in amounts.items()}
        if not table.faults and len(calls.rows) == calls.size:
            _drop_unused_reads(table)
        if table.writes or table.amounts or table.faults:
            self._tables.steps.append(table)

    def _copied_wire(self, calls: Calls, encoded: Encoded, has_succeeded: Flags) -> int | None:
        """The wire, if any, of which the written values are a mere copy in every call that succeeded."""
        for wire in calls.reads:
            has_same_range = self._tables.values[wire] == encoded.values
            if has_same_range and (calls.codes[wire] == encoded.codes)[has_succeeded].all():
                return wire
        return None

    def _assign(self, name: str, place: Place, wire: int) -> None:
        """Give a place the value of a wire. If their ranges differ, a table translates the codes."""
        variable, _ = place
        self._scope.require_variable(name, variable)
        slot = self._scope.slots(name, place)
        if isinstance(slot, tuple):
            raise InputError(f"{name} gives one number, but {variable!r} is a tuple")
        if slot is None or self._tables.values[slot] == self._tables.values[wire]:
            self._scope.bind(place, wire)
        else:
            calls = Calls(name, {"value": wire}, [], self._tables, self._max_memory)
            self._add_function_table(calls, self._encoded(calls, place, calls.values_of(wire)), amounts={})

    def _calls(self, name: str, function: Event, extra_reads: list[int]) -> Calls:
        if (PERIOD, None) in function.reads.values() and not self._scope.has_value(PERIOD):
            self._add_period(name)
        arguments = {parameter: self._scope.wires(name, place) for parameter, place in function.reads.items()}
        return Calls(name, arguments, extra_reads, self._tables, self._max_memory)

    def _add_period(self, name: str) -> None:
        if self._horizon is None:
            raise InputError(
                f"{name} reads the period, but the long run has none; give the Events a cycle=, or call "
                "optimal_policy, evaluate or simulate with horizon="
            )
        self._tables.period_wire = self._new_wire(list(range(self._horizon)))
        self._scope.bind((PERIOD, None), self._tables.period_wire)

    def _new_wire(self, values: list[object]) -> int:
        self._tables.values.append(values)
        return len(self._tables.values) - 1


def _drop_unused_reads(table: Table) -> None:
    """Remove from a function's table each wire on which nothing that it writes or adds depends."""
    for axis in reversed(range(len(table.reads))):
        shape = table.shape
        outputs = [*table.writes.values(), *table.amounts.values()]
        if any(_varies_along(by_row.reshape(shape), axis) for by_row in outputs):
            continue
        table.writes = {wire: _without_axis(by_row, shape, axis) for wire, by_row in table.writes.items()}
        table.amounts = {name: _without_axis(by_row, shape, axis) for name, by_row in table.amounts.items()}
        table.shape = shape[:axis] + shape[axis + 1 :]
        del table.reads[axis]


def _varies_along(array: NDArray[np.generic], axis: int) -> bool:
    return bool((array != array.take([0], axis)).any())


def _without_axis(by_row: NDArray[Number], shape: tuple[int, ...], axis: int) -> NDArray[Number]:
    return np.ravel(by_row.reshape(shape).take(0, axis))
