"""A period as tables of numbers, with none of the user's code left in it.

Each value that a variable takes during a period is a *wire*, written once. The first wires are the slots of the state.
A table has a row for each combination of the wires that it reads.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from chains.arrays import EPSILON, Flags, Floats, Integers, counting_up
from chains.errors import InputError
from chains.events.grid import Grid

Columns = dict[int, Integers]


class OutOfRangeError(InputError):
    """Wider ranges might have served."""


@dataclass
class Table:
    """A row of a function has one branch. Those of a decision or a draw run from one of `starts` to the next.

    A row at which the event failed keeps its error in `faults`, to be raised only if the row is ever reached. It has
    one branch, to the nearest value of a range that it left, or else to code 0, like a row that cannot occur.
    """

    name: str
    kind: Literal["function", "decision", "draw"]
    reads: list[int]
    shape: tuple[int, ...]
    writes: dict[int, Integers]
    amounts: dict[str, Floats] = field(default_factory=dict)
    faults: dict[int, InputError] = field(default_factory=dict)
    starts: Integers | None = None
    chances: Floats | None = None
    variable: str = ""
    cut: bool = False

    def __len__(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def most_branches(self) -> int:
        return 1 if self.starts is None else int(np.diff(self.starts).max())

    @cached_property
    def is_barred(self) -> Flags:
        """By row: faulty or forbidden."""
        return np.asarray(self.failing() | np.isinf(self.amount("cost")))

    def amount(self, name: str) -> Floats:
        return self.amounts[name] if name in self.amounts else np.zeros(len(self))

    def failing(self, kind: type[InputError] = InputError) -> Flags:
        flags = np.zeros(len(self), dtype=bool)
        flags[[row for row, error in self.faults.items() if isinstance(error, kind)]] = True
        return flags

    def means(self, values: list[list[Any]]) -> Floats:
        """Of what a draw gives, by row."""
        assert self.starts is not None and self.chances is not None
        ((wire, codes),) = self.writes.items()
        return np.add.reduceat(self.chances * np.array(values[wire], dtype=np.float64)[codes], self.starts[:-1])

    def rows(self, columns: Mapping[int, Integers], count: int) -> Integers:
        rows = np.zeros(count, np.int64)
        for wire, length in zip(self.reads, self.shape, strict=True):
            rows *= length
            rows += columns[wire]
        return rows

    def branches(self, rows: Integers) -> tuple[Integers, Integers]:
        """How many each of the rows has, and all of them, end to end."""
        if self.starts is None:
            return np.ones(len(rows), np.int64), rows
        counts = self.starts[rows + 1] - self.starts[rows]
        return counts, np.repeat(self.starts[rows], counts) + counting_up(counts)

    def advanced(self, columns: Columns, counts: Integers, branches: Integers, live: set[int]) -> Columns:
        """The live wires along each of the branches."""
        kept = {wire: codes for wire, codes in columns.items() if wire in live}
        if self.starts is not None:
            kept = {wire: np.repeat(codes, counts) for wire, codes in kept.items()}
        return kept | {wire: codes[branches] for wire, codes in self.writes.items() if wire in live}


@dataclass(eq=False)
class Tables:
    """`values` has those of every wire, and `finals` the wire that each slot of the next state takes."""

    grid: Grid
    values: list[list[Any]]
    steps: list[Table]
    finals: list[int]
    decisions: dict[str, int]

    @property
    def amounts(self) -> list[str]:
        return list(dict.fromkeys(["cost", *(name for table in self.steps for name in table.amounts)]))

    @property
    def terms(self) -> int:
        """The most roundings that stand between the tables and an expected value."""
        return 2 * sum(table.most_branches + 1 for table in self.steps if table.kind != "decision") + 1

    @property
    def cost_error(self) -> float:
        """A bound on the rounding that is left where a period's costs and revenues cancel."""
        costs = [np.nan_to_num(table.amount("cost"), posinf=0) for table in self.steps]
        cancelled = min(sum((sign * own).max(initial=0) for own in costs) for sign in (1, -1))
        return float(2 * self.terms * EPSILON * cancelled)

    @cached_property
    def cut_off(self) -> "Tables":
        """The same, but that to leave a range is no fault. It counts as ``cut_off``, and leads to the nearest value."""

        def lenient(table: Table) -> Table:
            faults = {row: error for row, error in table.faults.items() if not isinstance(error, OutOfRangeError)}
            amounts = {"cut_off": table.failing(OutOfRangeError).astype(np.float64)}
            return replace(table, faults=faults, amounts=table.amounts | amounts) if faults != table.faults else table

        return replace(self, steps=list(map(lenient, self.steps)))

    def size(self, wires: Any) -> int:
        return math.prod(len(self.values[wire]) for wire in wires)

    def live(self, coming: list[Table]) -> set[int]:
        return {*self.finals, *(wire for table in coming for wire in table.reads)}

    def final_strides(self) -> dict[int, int]:
        """What each wire adds to the key of the next state. It may end in several slots."""
        strides: dict[int, int] = {}
        for wire, stride in zip(self.finals, self.grid.strides, strict=True):
            strides[wire] = strides.get(wire, 0) + stride
        return strides

    def distinct(self, columns: Columns, count: int) -> tuple[Columns, int, Integers]:
        """The distinct rows, their number, and the place of each row among them."""
        keys: Integers = np.zeros(count, np.int64)
        bound = 1
        for wire, codes in columns.items():
            if bound * self.size([wire]) >= 2**62:
                keys, bound = ranked(keys, bound)[1], count
            keys, bound = keys * self.size([wire]) + codes, bound * self.size([wire])
        found, places = ranked(keys, bound)
        examples = np.empty(len(found), np.int64)
        examples[places] = np.arange(count)
        return {wire: codes[examples] for wire, codes in columns.items()}, len(found), places


def ranked(keys: Integers, bound: int) -> tuple[Integers, Integers]:
    """As ``np.unique(keys, return_inverse=True)`` for keys below `bound`, without sorting where that is small."""
    if bound > 16 * len(keys):
        return np.unique(keys, return_inverse=True)
    is_found = np.zeros(bound, dtype=bool)
    is_found[keys] = True
    found, places = np.flatnonzero(is_found), np.empty(bound, np.int64)
    places[found] = np.arange(len(found))
    return found, places[keys]
