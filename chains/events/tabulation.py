"""Turns the events of a period into tables."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.distributions.pmf import as_pmf
from chains.errors import InputError
from chains.events.calls import Calls, Wires, flat
from chains.events.grid import Grid, are_whole_numbers, range_text
from chains.events.kinds import AnyEvent, Decide, Draw, Event, Place, Shift, function_of, place_text
from chains.events.tables import OutOfRangeError, Table, Tables

_BYTES_PER_BRANCH = 60
_UNWRITTEN = object()

# For each single number that is written: the values that it may take, and its code in each call.
Written = dict[Place, tuple[list[Any], Integers]]


def tabulate(grid: Grid, events: Sequence[AnyEvent], amounts: Collection[str], available: int) -> Tables:
    """A name that a function returns is a variable if it is declared or read, and otherwise one of `amounts`."""
    tabulator = _Tabulator(grid, events, amounts, available)
    for event in events:
        tabulator.add(event)
    tabulator.tables.final_wires = [wire for name in grid.slots for wire in flat(tabulator.scope[name])]
    return tabulator.tables


class _Tabulator:
    def __init__(self, grid: Grid, events: Sequence[AnyEvent], amounts: Collection[str], available: int) -> None:
        self.tables = Tables(grid, [values.tolist() for values in grid.values], [], [], {})
        self.scope: dict[str, Wires] = dict(grid.slots)
        self._declared, self._available = grid.slots, available
        self._variables = {*grid.slots, *(name for event in events for name, _ in function_of(event).reads.values())}
        self._amounts = {"cost", *amounts} - self._variables
        if "cost" in self._variables:
            raise InputError("'cost' is what events add to, so no variable or parameter may have that name")

    def add(self, event: AnyEvent) -> None:
        if isinstance(event, Shift):
            self._shift(event)
        elif isinstance(event, Decide | Draw):
            self._branch(event)
        else:
            self._apply(function_of(event), [])

    def _shift(self, event: Shift) -> None:
        name, slots = repr(event), self._declared.get(event.name)
        if not isinstance(slots, tuple):
            raise InputError(f"{name} needs a variable that is a tuple{_hint(event.name, self._declared)}")
        if isinstance(last := self._wires(name, (event.enters, None)), tuple):
            raise InputError(f"{name} needs one number to enter, but {event.enters!r} is a tuple")
        first, *rest = *flat(self.scope[event.name]), last
        if event.leaves is not None:
            self._assign(name, (event.leaves, None), first)
        for part, wire in enumerate(rest):
            self._assign(name, (event.name, part), wire)

    def _branch(self, event: Decide | Draw) -> None:
        name, is_draw = repr(event), isinstance(event, Draw)
        if draws := [table.name for table in self.tables.steps if table.kind == "draw" and not is_draw]:
            raise InputError(
                f"{name} comes after {draws[0]}, but a policy sees only the state. Make that draw at the end of the "
                "period before, into a declared variable."
            )
        if not is_draw and event.name in self.tables.decisions:
            raise InputError(f"{name} stands twice; give each decision its own name")
        calls = self._calls(name, function_of(event), [])
        calls.make(function_of(event), _distribution if is_draw else _choices)
        found = [result for result in calls.results if result is not None]
        calls.require(_BYTES_PER_BRANCH * sum(map(len, found)))
        values, codes = np.unique(np.fromiter(chain.from_iterable(found), np.int64), return_inverse=True)
        counts = calls.spread(np.array([len(result or ()) for result in calls.results]))
        is_real = np.repeat(counts > 0, counts.clip(1))
        wire, outputs = self._wire(values.tolist()), np.zeros(len(is_real), np.int32)
        outputs[is_real] = codes
        table = Table(name, "draw" if is_draw else "decision", calls.reads, calls.shape, {wire: outputs})
        table.branch_starts, table.faults, table.variable = (
            np.append(0, np.cumsum(counts.clip(1))),
            calls.faults,
            event.name,
        )
        if isinstance(event, Decide):
            self.tables.decisions[event.name], table.cut = wire, event.cut
        else:
            table.probabilities = np.ones(len(is_real))
            table.probabilities[is_real] = [chance for result in found for chance in result.values()]
        self.tables.steps.append(table)
        self._assign(name, (event.name, None), wire)

    def _apply(self, function: Event, also: list[int]) -> None:
        """`also` has wires that the function does not read, but leaves as they are in some of its calls."""
        name = repr(function)
        calls = self._calls(name, function, also)
        calls.make(function, _change)
        keys = dict.fromkeys(key for result in calls.results for key in result or ())
        columns = {key: [(result or {}).get(key, _UNWRITTEN) for result in calls.results] for key in keys}
        amounts: dict[str, Floats] = {}
        written: Written = {}
        for key, column in columns.items():
            place = function.place(key)
            if place[1] is None and place[0] in self._amounts:
                amounts[place[0]] = _numbers(calls, place[0], column)
                continue
            first = next(call for call, value in enumerate(column) if value is not _UNWRITTEN)
            self._require_read(calls.described(first), place)
            if place[0] in self.scope and any(result is not None and key not in result for result in calls.results):
                before = self._wires(name, place)
                if unread := [wire for wire in flat(before) if wire not in calls.reads]:
                    return self._apply(function, also + unread)
                pairs = zip(column, calls.column(before), strict=True)
                column = [old if new is _UNWRITTEN else new for new, old in pairs]
            written |= self._coded(calls, place, column)
        self._finish(calls, written, amounts)

    def _coded(self, calls: Calls, place: Place, column: list[Any]) -> Written:
        slots = self._slots(calls.name, place)
        if isinstance(slots, tuple):
            for call, value in enumerate(column):
                if not (isinstance(value, tuple | list | np.ndarray) and len(value) == len(slots)):
                    calls.fail(call, f" gave {place[0]}={shown(value)}, which must have {len(slots)} parts")
                    column[call] = [_UNWRITTEN] * len(slots)
            parts = (self._coded(calls, (place[0], part), [own[part] for own in column]) for part in range(len(slots)))
            return {key: value for part in parts for key, value in part.items()}
        for call, value in enumerate(column):
            if value is _UNWRITTEN or (type(value) is not int and not _is_hashable(value)):
                wrote = "nothing" if value is _UNWRITTEN else shown(value)
                calls.fail(call, f" gave {wrote} for {place_text(place)}, which needs a value such as a number")
                column[call] = _UNWRITTEN
        if slots is None:
            values = [value for value in dict.fromkeys(column) if value is not _UNWRITTEN] or [None]
            with suppress(TypeError):
                values = sorted(values)
        else:
            values = self.tables.values[slots]
        numbering = {value: code for code, value in enumerate(values)}
        codes = np.array([numbering.get(value, -1) for value in column], np.int32)
        for call in np.flatnonzero(codes < 0).tolist():
            if column[call] is not _UNWRITTEN:
                reason = f" gave {place_text(place)}={shown(column[call])}, outside its range of {range_text(values)}"
                calls.fail(call, reason, OutOfRangeError if are_whole_numbers([column[call]]) else InputError)
                codes[call] = (
                    min(bisect_left(values, column[call]), len(values) - 1) if are_whole_numbers([column[call]]) else 0
                )
        return {place: (values, codes)}

    def _finish(self, calls: Calls, written: Written, amounts: dict[str, Floats]) -> None:
        """What is a mere copy of an input takes over its wire, and an input that changes nothing is dropped."""
        table, is_sound = Table(calls.name, "function", list(calls.reads), calls.shape, {}), calls.is_sound
        for place, (values, codes) in written.items():
            alike = (wire for wire in calls.reads if self.tables.values[wire] == values)
            wire = next((wire for wire in alike if (calls.codes[wire] == codes)[is_sound].all()), None)
            if wire is None:
                wire = self._wire(values)
                table.writes[wire] = calls.spread(codes.clip(0))
            self._bind(place, wire)
        table.amounts, table.faults = {name: calls.spread(own) for name, own in amounts.items()}, calls.faults
        if not table.faults and len(calls.rows) == calls.size:
            _drop_idle_inputs(table)
        if table.writes or table.amounts or table.faults:
            self.tables.steps.append(table)

    def _assign(self, name: str, place: Place, wire: int) -> None:
        """Give a variable the value of a wire, by way of a table if their ranges differ."""
        self._require_read(name, place)
        if isinstance(slot := self._slots(name, place), tuple):
            raise InputError(f"{name} gives one number, but {place[0]!r} is a tuple")
        if slot is None or self.tables.values[slot] == self.tables.values[wire]:
            self._bind(place, wire)
        else:
            calls = Calls(name, {"value": wire}, [], self.tables, self._available)
            self._finish(calls, self._coded(calls, place, list(calls.column(wire))), {})

    def _bind(self, place: Place, wire: int) -> None:
        if place[1] is None:
            self.scope[place[0]] = wire
        else:
            wires = list(flat(self.scope[place[0]]))
            wires[place[1]] = wire
            self.scope[place[0]] = tuple(wires)

    def _calls(self, name: str, function: Event, also: list[int]) -> Calls:
        arguments = {parameter: self._wires(name, place) for parameter, place in function.reads.items()}
        return Calls(name, arguments, also, self.tables, self._available)

    def _wire(self, values: list[Any]) -> int:
        self.tables.values.append(values)
        return len(self.tables.values) - 1

    def _wires(self, name: str, place: Place) -> Wires:
        if place[0] not in self.scope:
            raise InputError(
                f"{name} reads {place[0]!r} before it is written. At that point there are: "
                f"{', '.join(self.scope)}{_hint(place[0], self.scope)}"
            )
        wires: Wires = _part(name, place, self.scope[place[0]])
        return wires

    def _slots(self, name: str, place: Place) -> Wires | None:
        """None for a variable that lives within the period, and has no declared range."""
        slots: Wires | None = _part(name, place, self._declared.get(place[0]))
        return slots

    def _require_read(self, name: str, place: Place) -> None:
        if place[0] not in self._variables:
            raise InputError(
                f"{name} writes {place[0]!r}, which is not declared, is read by no event, and is none of the amounts "
                f"{', '.join(sorted(self._amounts))}{_hint(place[0], self._variables | self._amounts)}"
            )


def _part(name: str, place: Place, whole: Any) -> Any:
    if place[1] is None:
        return whole
    if not (isinstance(whole, tuple) and -len(whole) <= place[1] < len(whole)):
        has = f"has {len(whole)} parts" if isinstance(whole, tuple) else "is not declared as a tuple"
        raise InputError(f"{name} uses {place_text(place)}, but {place[0]!r} {has}")
    return whole[place[1]]


def _drop_idle_inputs(table: Table) -> None:
    for axis in reversed(range(len(table.reads))):
        groups: tuple[dict[Any, Any], ...] = table.writes, table.amounts
        if not any(_varies(column.reshape(table.shape), axis) for group in groups for column in group.values()):
            for group in groups:
                group.update({key: column.reshape(table.shape).take(0, axis).ravel() for key, column in group.items()})
            table.shape = table.shape[:axis] + table.shape[axis + 1 :]
            del table.reads[axis]


def _varies(array: Any, axis: int) -> bool:
    return bool((array != array.take([0], axis)).any())


def _numbers(calls: Calls, name: str, column: list[Any]) -> Floats:
    def number(value: Any) -> Any:
        return 0 if value is _UNWRITTEN else value if isinstance(value, float | int | np.bool_ | Real) else np.nan

    numbers = np.array(list(map(number, column)), dtype=np.float64)
    for call in np.flatnonzero(~(np.isfinite(numbers) | ((numbers > 0) & (name == "cost")))).tolist():
        calls.fail(call, f" gave {name}={shown(column[call])}, which must be a finite number")
        numbers[call] = 0
    return numbers


def _change(result: Any) -> Mapping[str, Any]:
    if not isinstance(result, dict | None):
        raise InputError(f"it must return a Change, or None for no change, not {shown(result)}")
    return result or {}


def _choices(result: Any) -> Sequence[int]:
    if isinstance(result, range) and len(result) and result.step > 0:
        return result
    if not (isinstance(result, Iterable) and are_whole_numbers(listed := list(result))):
        raise InputError(f"the choices must be one or more whole numbers, not {shown(result)}")
    return sorted(set(listed))


def _distribution(result: Any) -> dict[int, float]:
    return dict(as_pmf("the distribution", result).items())


def _is_hashable(value: Any) -> bool:
    with suppress(TypeError):
        return hash(value) is not None
    return False


def _hint(name: str, known: Iterable[str]) -> str:
    return "".join(f". Is {near!r} meant?" for near in get_close_matches(name, sorted(set(known) - {name}), 1))
