"""Turns the tables of a period into the stages of a backup: it orders them, and multiplies them out where that pays."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from chains.arrays import Integers
from chains.decisions.problem import Criterion, Problem, period_count
from chains.events.actions import choice_strides
from chains.events.backup.axes import Axis, all_combinations, outer_sum, size_of, split, strides_of, without
from chains.events.backup.clock import Clock
from chains.events.backup.lumping import lumped
from chains.events.backup.merging import merged
from chains.events.backup.scheduling import schedule
from chains.events.backup.stages import Stage, pointers_of
from chains.events.combinations import Distinct, distinct
from chains.events.tables import COST, Table, Tables
from chains.running.memory import require_memory

# Wires that different tables will read get axes of their own, if that adds few combinations which cannot occur. More
# are worth it where the next stage would otherwise have only a few lanes.
_MOST_WASTE = 1.25
_MOST_WASTE_FOR_LANES = 4
_FEW_LANES = 32
# About how many backups a solve takes over an infinite horizon, and how many it takes to find the states.
_USUAL_BACKUPS = 50
_BACKUPS_TO_EXPLORE = 1
_BYTES_PER_ENTRY = 100
_BYTES_PER_ENTRY_AND_WIRE = 16


@dataclass(eq=False)
class Plan:
    """How a backup is done.

    Attributes
    ----------
    stages : list
        In the order of time. Those that decide come first.
    deciding_tables : list
        The tables of those that decide: all before the first draw.
    first_axes : list
        An axis for each slot that is live at the start of the period, in the order in which they are read.
    """

    clock: Clock
    is_truncated: bool
    stages: list[Stage]
    deciding_tables: list[Table]
    first_axes: list[Axis]

    @property
    def tables(self) -> Tables:
        return self.clock.tables


def backups_per_slice(clock: Clock, problem: Problem) -> float:
    """About how often each slice will be backed up, which says how much preparation is worth it."""
    backups = period_count(problem) if problem.criterion is Criterion.FINITE_HORIZON else _USUAL_BACKUPS
    return min(backups / len(clock), _USUAL_BACKUPS) + _BACKUPS_TO_EXPLORE


def make_plan(clock: Clock, is_truncated: bool, backups: float, max_memory: int) -> Plan:
    tables = clock.tables
    order = schedule(tables, clock.axis.columns)
    deciding = list(takewhile(lambda table: table.kind != "draw", order)) if tables.decisions else []
    reads = [wire for table in order for wire in table.reads]
    live_slots = [wire for wire in dict.fromkeys(reads + tables.final_wires) if wire in clock.other_slots]
    first_axes = [Axis.of_wire(tables, slot) for slot in live_slots]

    stages: list[Stage] = []
    for step, table in enumerate(order):
        axes = stages[-1].column_axes + stages[-1].lane_axes if stages else first_axes
        free_memory = max_memory - tables.bytes - sum(stage.bytes for stage in stages)
        stage = _stage_of(table, order[step + 1 :], axes, clock, step < len(deciding), is_truncated, free_memory)
        while stages and (both := merged(stages[-1], stage, backups, free_memory - stage.bytes)):
            stages.pop()
            stage = both
        stages.append(stage)
    return Plan(clock, is_truncated, stages, deciding, first_axes)


def size_advice(names: list[str]) -> str:
    """How to make a stage with these tables smaller."""
    return (
        f"Narrow the ranges, or split {names[0]} and the events around it, so that fewer variables are needed at once; "
        "or raise max_memory."
    )


def _stage_of(
    table: Table, later: list[Table], axes: list[Axis], clock: Clock, decides: bool, is_truncated: bool, max_memory: int
) -> Stage:
    """The stage of a single table, given the axes just before it."""
    tables = clock.tables
    row_axes = [axis for axis in axes if axis.holds_any(table.reads)]
    lane_axes = without(axes, row_axes)
    clock_axes = [clock.axis] if clock.axis.holds_any(table.reads) else []
    row_count = size_of(clock_axes + row_axes)
    entries = int(row_count * table.mean_branches)
    wire_count = sum(len(axis.columns) for axis in clock_axes + row_axes) + len(table.writes)
    needed = entries * (_BYTES_PER_ENTRY + _BYTES_PER_ENTRY_AND_WIRE * wire_count)
    require_memory(f"the matrix of {table.name}", entries, needed, max_memory, size_advice([table.name]))

    combinations = all_combinations(clock_axes + row_axes)
    table_rows = table.rows(combinations, row_count)
    cost_and_fault = table.cost_and_fault(is_truncated)[table_rows]
    # A forbidden row needs no entries. But an axis needs a combination, so one row is kept if all are forbidden.
    kept = np.flatnonzero(cost_and_fault[:, COST] < np.inf)
    kept = kept if len(kept) else np.zeros(1, np.int64)
    branches = table.branches(table_rows[kept])
    counts = np.zeros(row_count, np.int64)
    counts[kept] = branches.counts

    live = tables.live(later) - clock.axis.columns.keys()
    ends = table.columns_after({wire: codes[kept] for wire, codes in combinations.items()}, branches, live)
    column_axes, columns = _columns(tables, distinct(tables, ends, len(branches.indices)), later, lane_axes)

    probabilities = choices = None
    if decides:
        cost_and_fault = np.repeat(cost_and_fault, counts, axis=0)
        choices = np.zeros(len(columns), np.int64)
        if table.kind == "decision":
            (codes,) = table.writes.values()
            choices += np.int64(choice_strides(tables)[table.variable]) * codes[branches.indices]
    else:
        column_axes, columns = _with_lumps(tables, column_axes, columns, later)
        probabilities = np.ones(len(columns)) if table.probabilities is None else table.probabilities[branches.indices]
    return Stage(
        [table.name],
        row_axes,
        column_axes,
        lane_axes,
        size_of(clock_axes),
        pointers_of(counts),
        columns,
        cost_and_fault,
        probabilities,
        choices,
    )


def _columns(tables: Tables, ends: Distinct, later: list[Table], lane_axes: list[Axis]) -> tuple[list[Axis], Integers]:
    """The axes that a stage leaves behind, and the column of each of its entries."""
    by_next_reader: dict[int, list[int]] = defaultdict(list)
    for wire in ends.columns:
        by_next_reader[next((step for step, table in enumerate(later) if wire in table.reads), len(later))].append(wire)
    next_reader = min(by_next_reader, default=len(later))
    next_reads = later[next_reader].reads if next_reader < len(later) else []
    next_lanes = size_of(axis for axis in lane_axes if not axis.holds_any(next_reads))
    groups = [by_next_reader[step] for step in sorted(by_next_reader, reverse=True)]
    axes, positions = split(tables, ends, groups, _MOST_WASTE_FOR_LANES if next_lanes < _FEW_LANES else _MOST_WASTE)
    return axes, positions[ends.inverse]


def _with_lumps(tables: Tables, axes: list[Axis], columns: Integers, later: list[Table]) -> tuple[list[Axis], Integers]:
    """The same once each axis is lumped. Stages that decide are not lumped, since a given action must be followed."""
    lumps = dict(lumped(tables, axis, later) for axis in axes)
    strides = strides_of(list(lumps))
    return list(lumps), outer_sum(strides[axis] * lump_of for axis, lump_of in lumps.items())[columns]
