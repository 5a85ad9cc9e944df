"""A period as tables of numbers, with none of the user's code left in it.

wire
    One version of a variable, as in single-assignment form. An event never overwrites a variable: it writes a new
    wire, and later events read that. Wires are numbered, and the first are the slots of the state. Each has a list of
    values, and the tables hold the codes of those values. A wire is *live* while a later table or the next state
    still needs it.
table
    One event. It has a *row* for each combination of the codes of the wires that it reads, in row-major order.
branch
    One way to go on from a row, with a code for each wire that the table writes. The row of a function has one
    branch, that of a decision has one for each choice, and that of a draw has one for each outcome.
amount
    A number that a row adds to a total of the period, such as the cost. A row whose cost is infinite is *forbidden*.
fault
    The error of a row at which the event failed. It is raised only if the row is ever reached, since many
    combinations never occur.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from chains.arrays import EPSILON, Flags, Floats, Integers, concatenated_ranges
from chains.errors import InputError
from chains.events.grid import Grid
from chains.truncation.given_policy import TRUNCATED_MASS, OutOfRangeError

# A list of combinations of wires, stored by column: for each wire, its code in every combination.
Columns = dict[int, Integers]
# The two columns of `Table.cost_and_fault`. The cost comes first in `Tables.amounts` too.
COST, FAULT = range(2)
_BYTES_PER_FAULT = 500


class Branches(NamedTuple):
    """The branches of some rows: how many each row has, and the indices of all of them, row after row."""

    counts: Integers
    indices: Integers


@dataclass
class Table:
    """One event, tabulated over the wires that it reads.

    A row with a fault has one branch. It leads to the nearest value if the event left a range, and otherwise to
    code 0. A row that cannot occur also has one branch to code 0.

    Attributes
    ----------
    reads, shape
        The wires that it reads, and the number of values of each.
    writes : dict
        For each wire that it writes, the code on every branch.
    amounts : dict
        For each amount that it adds to, the number in every row.
    faults : dict
        The error of each row that has one.
    branch_starts : array or None
        The branches of row r are ``branch_starts[r]`` up to ``branch_starts[r + 1]``. A function has None, since its
        branches are its rows.
    probabilities : array or None
        For a draw, the probability of each branch.
    variable : str
        For a decision or a draw, the variable that it sets.
    cut : bool
        For a decision, as in `Decide`.
    is_possible : array or True
        False for the rows that the earlier tables rule out.
    """

    name: str
    kind: Literal["function", "decision", "draw"]
    reads: list[int]
    shape: tuple[int, ...]
    writes: dict[int, Integers]
    amounts: dict[str, Floats] = field(default_factory=dict)
    faults: dict[int, InputError] = field(default_factory=dict)
    branch_starts: Integers | None = None
    probabilities: Floats | None = None
    variable: str = ""
    cut: bool = False
    is_possible: Flags | np.bool_ = np.True_

    def __len__(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def most_branches(self) -> int:
        return 1 if self.branch_starts is None else int(np.diff(self.branch_starts).max())

    @property
    def mean_branches(self) -> float:
        return 1 if self.branch_starts is None else int(self.branch_starts[-1]) / len(self)

    @cached_property
    def is_faulty_or_forbidden(self) -> Flags:
        return np.asarray(self.has_fault() | np.isinf(self.amount("cost")))

    def amount(self, name: str) -> Floats:
        """What each row adds to this amount."""
        return self.amounts[name] if name in self.amounts else np.zeros(len(self))

    def has_fault(self, kind: type[InputError] = InputError) -> Flags:
        """Whether each row has a fault of this kind."""
        flags = np.zeros(len(self), dtype=bool)
        flags[[row for row, error in self.faults.items() if isinstance(error, kind)]] = True
        return flags

    def cost_and_fault(self, is_truncated: bool) -> Floats:
        """Two columns: the cost of each row, and 1 where it has a fault.

        Where the ranges are a truncation, a row that leaves them is forbidden.
        """
        costs = self.amount("cost")
        if is_truncated:
            costs = np.where(self.has_fault(OutOfRangeError), np.inf, costs)
        return np.column_stack([costs, self.has_fault()])

    def means(self, values: list[list[int]]) -> Floats:
        """The mean of a draw in each row, given the values of every wire."""
        assert self.branch_starts is not None and self.probabilities is not None
        ((wire, codes),) = self.writes.items()
        outcomes = np.array(values[wire], dtype=np.float64)[codes]
        return np.add.reduceat(self.probabilities * outcomes, self.branch_starts[:-1])

    def rows(self, columns: Mapping[int, Integers], count: int) -> Integers:
        """The row that each of `count` combinations selects."""
        rows = np.zeros(count, np.int64)
        for wire, length in zip(self.reads, self.shape, strict=True):
            rows *= length
            rows += columns[wire]
        return rows

    def branches(self, rows: Integers) -> Branches:
        if self.branch_starts is None:
            return Branches(np.ones(len(rows), np.int64), rows)
        counts = self.branch_starts[rows + 1] - self.branch_starts[rows]
        return Branches(counts, np.repeat(self.branch_starts[rows], counts) + concatenated_ranges(counts))

    def columns_after(self, columns: Columns, branches: Branches, live: set[int]) -> Columns:
        """The codes of the `live` wires on each branch, given their codes in the rows that the branches leave."""
        kept = {wire: codes for wire, codes in columns.items() if wire in live}
        if self.branch_starts is not None:
            kept = {wire: np.repeat(codes, branches.counts) for wire, codes in kept.items()}
        written = {wire: codes[branches.indices] for wire, codes in self.writes.items() if wire in live}
        return kept | written


@dataclass(eq=False)
class Tables:
    """The tables of one period.

    Attributes
    ----------
    values : list
        The values of each wire. Those of a variable that lives within the period may be anything hashable.
    steps : list
        The tables, in the order of their events.
    final_wires : list
        The wire that each slot of the next state takes.
    decisions : dict
        The wire of each decision, by name.
    wires_by_slot : list
        For each slot, the wires that hold its value at some point of the period.
    period_wire : int or None
        Where the events read the period of a horizon: the wire that holds it.
    period : int
        The period for which such tables are to be walked.
    rate : float or None
        For a model in continuous time, the rate at which its periods follow each other. Amounts are per unit of time.
    """

    grid: Grid
    values: list[list[Any]]
    steps: list[Table]
    final_wires: list[int]
    decisions: dict[str, int]
    wires_by_slot: list[list[int]] = field(default_factory=list)
    period_wire: int | None = None
    period: int = 0
    rate: float | None = None

    @property
    def bytes(self) -> int:
        arrays = [array for table in self.steps for array in (*table.writes.values(), *table.amounts.values())]
        return sum(array.nbytes for array in arrays) + _BYTES_PER_FAULT * sum(len(table.faults) for table in self.steps)

    @property
    def amounts(self) -> list[str]:
        """The names of all the amounts, with the cost first."""
        names = [name for table in self.steps for name in table.amounts]
        return list(dict.fromkeys(["cost", *names]))

    @property
    def rounding_count(self) -> int:
        """The most roundings that stand between the tables and an expected value."""
        return 2 * sum(table.most_branches + 1 for table in self.steps if table.kind != "decision") + 1

    @property
    def cost_error(self) -> float:
        """A bound on the rounding error that is left where a period's costs and revenues cancel."""
        costs = [np.nan_to_num(table.amount("cost"), posinf=0) for table in self.steps]
        most_cost = sum(by_row.max(initial=0) for by_row in costs)
        most_revenue = sum((-by_row).max(initial=0) for by_row in costs)
        return float(2 * self.rounding_count * EPSILON * min(most_cost, most_revenue))

    @cached_property
    def truncated(self) -> "Tables":
        """These tables, truncated: a row that leaves a range has no fault, and leads to the nearest value.

        Such a row adds 1 to the amount `TRUNCATED_MASS`, which so measures how often the truncation is felt.
        """
        return replace(self, steps=[_truncated(table) for table in self.steps])

    def in_period(self, period: int) -> "Tables":
        return self if self.period_wire is None else replace(self, period=period)

    def first_columns(self, slot_codes: Sequence[Integers], count: int) -> Columns:
        """The wires with which a period begins in `count` states, given the codes of each slot."""
        columns = dict(enumerate(slot_codes))
        return columns if self.period_wire is None else columns | {self.period_wire: np.full(count, self.period)}

    def size(self, wires: Iterable[int]) -> int:
        """The number of combinations of these wires."""
        return math.prod(len(self.values[wire]) for wire in wires)

    def live(self, remaining: list[Table]) -> set[int]:
        """The wires that the next state or one of the remaining tables needs."""
        return {*self.final_wires, *(wire for table in remaining for wire in table.reads)}

    def final_strides(self, slot_strides: Mapping[int, int]) -> dict[int, int]:
        """What one step in the code of each final wire adds to the number of the next state, given that of each slot.

        A wire may end in several slots, and then has the sum of their strides.
        """
        strides: dict[int, int] = {}
        for slot, stride in slot_strides.items():
            wire = self.final_wires[slot]
            strides[wire] = strides.get(wire, 0) + stride
        return strides


def _truncated(table: Table) -> Table:
    faults = {row: error for row, error in table.faults.items() if not isinstance(error, OutOfRangeError)}
    if len(faults) == len(table.faults):
        return table
    leaves_range = table.has_fault(OutOfRangeError).astype(np.float64)
    return replace(table, faults=faults, amounts=table.amounts | {TRUNCATED_MASS: leaves_range})
