"""Calls an event's function once for each combination of the wires that it reads, and records its faults."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from chains.arguments import shown
from chains.arrays import Flags, Integers
from chains.errors import InputError, TooLargeError
from chains.events.grid import Grid
from chains.events.kinds import AnyEvent, Decide, Draw, Event, Place, Shift, function_of
from chains.events.scope import Wires, as_tuple
from chains.events.tables import Columns, Table, Tables
from chains.running.memory import require_memory, suggesting_call
from chains.running.progress import Progress
from chains.running.randomness import RandomResultError, Watched, may_draw
from chains.truncation.given_policy import OutOfRangeError

Result = TypeVar("Result")
Number = TypeVar("Number", bound=np.generic)

_BYTES_PER_ROW = 40
_BYTES_PER_CALL = 500
_CALLS_PER_UPDATE = 10_000


class Calls:
    """The calls that fill one table: one for each row, except the rows that the earlier tables rule out.

    Parameters
    ----------
    arguments : dict
        The wires that each parameter of the function receives.
    extra_reads : list
        Wires that the table reads although the function does not receive them.
    so_far : Tables
        The tables of the earlier events.

    Attributes
    ----------
    reads, shape, size
        The wires that the table reads, the number of values of each, and the number of rows.
    is_possible : array or True
        As in a `Table`.
    rows : array
        The row of each call.
    codes : dict
        For each wire that is read, its code in each call.
    faults : dict
        The first error of each row that has one.
    """

    def __init__(
        self, name: str, arguments: Mapping[str, Wires], extra_reads: list[int], so_far: Tables, max_memory: int
    ) -> None:
        self.name = name
        self._arguments = arguments
        self._values = so_far.values
        self._max_memory = max_memory - so_far.bytes
        received = [wire for wires in arguments.values() for wire in as_tuple(wires)]
        self.reads = list(dict.fromkeys(received + extra_reads))
        self.shape = tuple(len(so_far.values[wire]) for wire in self.reads)
        self.size = math.prod(self.shape)
        self.require_memory(_BYTES_PER_ROW * self.size)
        is_possible = self._possible_rows(so_far.steps).ravel()
        self.is_possible = np.True_ if is_possible.all() else is_possible
        self.rows = np.flatnonzero(is_possible)
        self.require_memory(_BYTES_PER_ROW * self.size + _BYTES_PER_CALL * len(self.rows))
        self.codes = _columns_of(self.rows, self.reads, self.shape)
        self.faults: dict[int, InputError] = {}

    def require_memory(self, needed: int) -> None:
        _require_memory(self.name, self.size, needed, self._max_memory)

    def run(self, function: Event, checked: Callable[[object], Result]) -> list[Result | None]:
        """The checked result of each call, or None where it failed. If every call fails, the first fault is raised."""
        results: list[Result | None] = []
        all_arguments = self._all_arguments()
        watched = None
        if may_draw(function._function):  # noqa: SLF001 (a public member of Event would be released)
            watched = Watched(lambda *values: checked(function(*values)), self._random_result, is_suspected=True)
        with Progress(f"Tabulating {self.name}", "rows", len(self.rows)) as progress:
            for call, arguments in enumerate(all_arguments):
                try:
                    results.append(watched(*arguments) if watched else checked(function(*arguments)))
                except (TooLargeError, RandomResultError):
                    raise
                except Exception as error:
                    results.append(None)
                    self._record_exception(call, error)
                if call % _CALLS_PER_UPDATE == _CALLS_PER_UPDATE - 1:
                    progress.advance(_CALLS_PER_UPDATE)
        if self.faults and len(self.faults) == len(self.rows):
            raise next(iter(self.faults.values()))
        return results

    def values_of(self, wires: Wires) -> Sequence[object]:
        """The value of a wire, or the tuple of values of several, in each call."""
        if not isinstance(wires, tuple):
            return list(map(self._values[wires].__getitem__, self.codes[wires].tolist()))
        if not wires:
            return [()] * len(self.rows)
        return list(zip(*map(self.values_of, wires), strict=True))

    def call_text(self, call: int) -> str:
        """A call as a message shows it, such as ``serve(queue=3, served=1)``."""
        # A name with a space in it is not the user's.
        own = {name: wires for name, wires in self._arguments.items() if " " not in name}
        arguments = (f"{name}={shown(self._value_in(call, wires))}" for name, wires in own.items())
        return f"{self.name}({', '.join(arguments)})"

    def record_fault(self, call: int, reason: str, kind: type[InputError] = InputError) -> None:
        self.faults.setdefault(int(self.rows[call]), kind(self.call_text(call) + reason))

    @property
    def has_succeeded(self) -> Flags:
        """Whether each call is free of faults."""
        return ~np.isin(self.rows, list(self.faults))

    def by_row(self, by_call: NDArray[Number]) -> NDArray[Number]:
        """Spread a number for each call over the rows of the table.

        A row gets 0 if it was not called or has a fault. A row whose fault is only that it left a range keeps its
        number, which a truncated model uses.
        """
        by_row = np.zeros(self.size, by_call.dtype)
        by_row[self.rows] = by_call
        by_row[[row for row, fault in self.faults.items() if not isinstance(fault, OutOfRangeError)]] = 0
        return by_row

    def _all_arguments(self) -> Iterable[tuple[object, ...]]:
        if not self._arguments:
            return repeat((), len(self.rows))
        return zip(*map(self.values_of, self._arguments.values()), strict=True)

    def _value_in(self, call: int, wires: Wires) -> object:
        if isinstance(wires, tuple):
            return tuple(self._value_in(call, wire) for wire in wires)
        return self._values[wires][self.codes[wires][call]]

    def _random_result(self, arguments: tuple[object, ...], first: object, second: object) -> RandomResultError:
        return RandomResultError(
            f"{self.name} gave {shown(first)} and then {shown(second)} for {shown(arguments)}, but an event must not "
            "draw at random; put each source of chance in a Draw"
        )

    def _record_exception(self, call: int, error: Exception) -> None:
        if type(error) is InputError:
            self.record_fault(call, f": {error}")
        else:
            self.record_fault(call, f" raised {type(error).__name__}: {error}")
        # Only the first fault keeps its cause, since every traceback holds on to its frames.
        if len(self.faults) == 1:
            self.faults[int(self.rows[call])].__cause__ = error

    def _possible_rows(self, earlier: list[Table]) -> Flags:
        """Which rows the earlier tables allow. If they allow none, all count as possible.

        An earlier table may tie some of the wires together, as a decision ties its choices to what it reads.
        """
        is_possible = np.ones(self.shape, dtype=bool)
        for table in earlier:
            shared = {wire for wire in self.reads if wire in table.reads or wire in table.writes}
            if len(shared) > 1:
                is_possible &= self._occurs_in(table, shared)
        return is_possible if is_possible.any() else ~is_possible

    def _occurs_in(self, table: Table, shared: set[int]) -> Flags:
        """Which combinations of the shared wires lie on a branch of a usable row. Other wires get axes of length 1."""
        shape = [len(self._values[wire]) if wire in shared else 1 for wire in self.reads]
        occurs = np.zeros(shape, dtype=bool)
        rows = np.flatnonzero(~table.is_faulty_or_forbidden)
        if len(rows):
            before = _columns_of(rows, table.reads, table.shape)
            after = table.columns_after(before, table.branches(rows), shared)
            occurs[tuple(after.get(wire, 0) for wire in self.reads)] = True
        return occurs


def require_table_memory(grid: Grid, events: Sequence[AnyEvent], max_memory: int) -> None:
    """Refuse, before any function is called, an event that reads too many combinations of values that are known now."""
    lengths: dict[Place, int] = {}
    for name, slots in grid.slots.items():
        lengths[name, None] = math.prod(grid.shape[slot] for slot in as_tuple(slots))
        lengths |= {(name, part): grid.shape[slot] for part, slot in enumerate(as_tuple(slots))}
    for event in events:
        if isinstance(event, Shift):
            continue
        function = function_of(event)
        places = set(function.reads.values())
        reads = [(name, part) for name, part in places if part is None or (name, None) not in places]
        size = math.prod(lengths.get(place, 1) for place in reads)
        _require_memory(
            repr(event if isinstance(event, Decide | Draw) else function), size, _BYTES_PER_ROW * size, max_memory
        )
        if isinstance(event, Decide) and isinstance(event.choices, tuple) and event.name not in grid.slots:
            lengths[event.name, None] = len(event.choices)


@suggesting_call(None)
def _require_memory(name: str, size: int, needed: int, max_memory: int) -> None:
    advice = f"Split {name} into events that each read fewer variables, or raise max_memory."
    require_memory(f"the table of {name}", size, needed, max_memory, advice)


def _columns_of(rows: Integers, wires: list[int], shape: tuple[int, ...]) -> Columns:
    """The codes of the wires in these rows of a table."""
    if not wires:
        return {}
    return dict(zip(wires, np.unravel_index(rows, shape), strict=True))
