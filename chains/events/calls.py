"""Calls an event's function once for each combination of what it reads."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.arrays import Flags, Integers
from chains.errors import InputError, TooLargeError
from chains.events.kinds import Event
from chains.events.tables import Branches, OutOfRangeError, Table, Tables
from chains.running.memory import naming, require_memory
from chains.running.progress import Progress

Wires = int | tuple[int, ...]

_BYTES_PER_ROW = 40
_BYTES_PER_CALL = 500
_CALLS_AT_ONCE = 10_000


class Calls:
    """`results` has one for each of `rows`, or None where the call failed. Rows that cannot occur are not called."""

    def __init__(self, name: str, arguments: Mapping[str, Wires], also: list[int], so_far: Tables, available: int):
        self.name, self._arguments, self._values = name, arguments, so_far.values
        self.reads = list(dict.fromkeys([*(wire for wires in arguments.values() for wire in flat(wires)), *also]))
        self.shape = tuple(len(so_far.values[wire]) for wire in self.reads)
        self.size, self._available = math.prod(self.shape), available
        self.require(_BYTES_PER_ROW * self.size)
        self.rows = np.flatnonzero(self._possible(so_far.steps))
        self.require(_BYTES_PER_ROW * self.size + _BYTES_PER_CALL * len(self.rows))
        self.codes = dict(zip(self.reads, _unravelled(self.rows, self.shape), strict=True))
        self.results: list[Any] = []
        self.faults: dict[int, InputError] = {}

    @naming(None)
    def require(self, needed: int) -> None:
        advice = f"Split {self.name} into events that each read fewer variables, or raise max_memory."
        require_memory(f"the table of {self.name}", self.size, needed, self._available, advice)

    def make(self, function: Event, checked: Callable[[Any], Any]) -> None:
        columns = [self.column(wires) for wires in self._arguments.values()]
        with Progress(f"Tabulating {self.name}", "rows", len(self.rows)) as progress:
            for place, values in enumerate(zip(*columns, strict=True) if columns else repeat((), len(self.rows))):
                try:
                    self.results.append(checked(function(*values)))
                except TooLargeError:
                    raise
                except Exception as error:
                    self.results.append(None)
                    reason = f": {error}" if type(error) is InputError else f" raised {type(error).__name__}: {error}"
                    self.fail(place, reason)
                    if len(self.faults) == 1:
                        self.faults[int(self.rows[place])].__cause__ = error
                if place % _CALLS_AT_ONCE == _CALLS_AT_ONCE - 1:
                    progress.advance(_CALLS_AT_ONCE)
        if self.faults and len(self.faults) == len(self.rows):
            raise next(iter(self.faults.values()))

    def column(self, wires: Wires) -> Sequence[Any]:
        """What a parameter receives in each call."""
        if isinstance(wires, tuple):
            return list(zip(*map(self.column, wires), strict=True)) if wires else [()] * len(self.rows)
        return list(map(self._values[wires].__getitem__, self.codes[wires].tolist()))

    def described(self, place: int) -> str:
        def value(wires: Wires) -> Any:
            return (
                tuple(map(value, wires)) if isinstance(wires, tuple) else self._values[wires][self.codes[wires][place]]
            )

        return f"{self.name}({', '.join(f'{name}={shown(value(wires))}' for name, wires in self._arguments.items())})"

    def fail(self, place: int, reason: str, kind: type[InputError] = InputError) -> None:
        self.faults.setdefault(int(self.rows[place]), kind(self.described(place) + reason))

    @property
    def is_sound(self) -> Flags:
        return ~np.isin(self.rows, list(self.faults))

    def spread(self, by_call: Any) -> Any:
        """By row, with 0 wherever there is no sound call, but for one that merely left a range."""
        by_row = np.zeros(self.size, by_call.dtype)
        by_row[self.rows] = by_call
        by_row[[row for row, fault in self.faults.items() if not isinstance(fault, OutOfRangeError)]] = 0
        return by_row

    def _possible(self, earlier: list[Table]) -> Flags:
        """An earlier table may tie some of the wires together, as a decision's choices are tied to what they read."""
        is_possible = np.ones(self.shape, dtype=bool)
        for table in earlier:
            shared = [wire for wire in self.reads if wire in table.reads or wire in table.writes]
            if len(shared) > 1:
                rows = np.flatnonzero(~table.is_faulty_or_forbidden)
                counts, branches = table.branches(rows) if len(rows) else (rows, rows)
                columns = dict(zip(table.reads, _unravelled(rows, table.shape), strict=True))
                columns = table.columns_after(columns, Branches(counts, branches), set(shared))
                occurs = np.zeros([len(self._values[wire]) if wire in shared else 1 for wire in self.reads], dtype=bool)
                occurs[tuple(columns.get(wire, 0) for wire in self.reads)] = True
                is_possible &= occurs
        return is_possible if is_possible.any() else ~is_possible


def flat(wires: Wires) -> tuple[int, ...]:
    return wires if isinstance(wires, tuple) else (wires,)


def _unravelled(rows: Integers, shape: tuple[int, ...]) -> Sequence[Integers]:
    return np.unravel_index(rows, shape) if shape else ()
