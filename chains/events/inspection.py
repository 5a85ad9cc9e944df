"""What a user is shown of an event model: the plan of its backup, and how often a policy sits at the end of a range."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chains.decisions.problem import Problem
from chains.events.batched_policy import BatchedPolicy
from chains.events.tables import Table, Tables
from chains.events.values import are_numbers

_PERIODS_AT_ONCE = 50_000
_LEAST_RUNS = 100


class PlannedStage(NamedTuple):
    """The events that one call of a kernel applies; the values that it reads, and its work, in one slice."""

    events: str
    values: int
    operations: int


class RangeUse(NamedTuple):
    """The ends of the range of a variable or a decision, and the share of the periods in which it is at each."""

    name: str
    least: float
    greatest: float
    at_least: float
    at_greatest: float


class Inspection(NamedTuple):
    plan: list[PlannedStage]
    slices: int
    ranges: list[RangeUse]


def planned_stages(
    tables: Tables, start: tuple[int, ...], is_complete: bool, problem: Problem
) -> tuple[list[PlannedStage], int]:
    """The stages in the order of time, and the number of slices. No values are allocated, so they need not fit."""
    from chains.events.backup.clock import clock_of_periods, clock_of_slots
    from chains.events.backup.passes import passes_of
    from chains.events.backup.plan import backups_per_slice, make_plan

    is_timed = tables.period_wire is not None
    clock = clock_of_periods(tables) if is_timed else clock_of_slots(tables, tables.grid.codes_of(start))
    plan = make_plan(clock, not is_complete, backups_per_slice(clock, problem), problem.max_memory)
    passes = passes_of(plan, problem.max_memory)
    return [PlannedStage(", ".join(each.names), each.after_size, round(each.work)) for each in passes], len(clock)


def use_of_ranges(
    tables: Tables,
    policy_in: Callable[[int], BatchedPolicy],
    start: tuple[int, ...],
    horizon: int | None,
    periods: int,
    random: np.random.Generator,
) -> list[RangeUse]:
    """Simulate about so many periods. A variable counts at the point of the period where its share is greatest."""
    from chains.events.runs import simulated_periods

    wires_by_name = dict(zip(tables.grid.names, tables.wires_by_slot, strict=True))
    for name, wire in tables.decisions.items():
        if name not in wires_by_name and are_numbers(tables.values[wire]):
            wires_by_name[name] = [wire]
    wires = {wire for own in wires_by_name.values() for wire in own}
    ends = sorted({(wire, code) for wire in wires for code in (0, tables.size([wire]) - 1)})
    if horizon is None:
        shares = _long_run_shares(tables, policy_in(0), start, ends, periods, random)
    else:
        runs = max(periods // horizon, _LEAST_RUNS)
        shares = defaultdict(float)
        for played in simulated_periods(tables, policy_in, start, horizon, runs, random):
            for wire, code in ends:
                shares[wire, code] += float(np.mean(played.columns[wire] == code)) / horizon

    uses = []
    for name, own in wires_by_name.items():
        values = tables.values[own[0]]
        at_least, at_greatest = (max(shares[wire, code] for wire in own) for code in (0, len(values) - 1))
        uses.append(RangeUse(name, values[0], values[-1], at_least, at_greatest))
    return uses


def _long_run_shares(
    tables: Tables,
    policy: BatchedPolicy,
    start: tuple[int, ...],
    ends: list[tuple[int, int]],
    periods: int,
    random: np.random.Generator,
) -> dict[tuple[int, int], float]:
    """The share of the periods in which each wire has each code, after a warm-up."""
    from chains.events.simulator import EventSimulator

    counters = []
    for wire, code in ends:
        length = tables.size([wire])
        counters.append(Table("", "function", [wire], (length,), {}, {f"{wire} at {code}": np.eye(1, length, code)[0]}))
    simulator = EventSimulator(replace(tables, steps=tables.steps + counters), policy)
    draws = sum(table.kind == "draw" for table in tables.steps)
    _, state = simulator.simulate_from(start, random.random((min(periods // 10 + 1, _PERIODS_AT_ONCE), draws)))
    shares = dict.fromkeys(ends, 0.0)
    for done in range(0, periods, _PERIODS_AT_ONCE):
        totals, state = simulator.simulate_from(state, random.random((min(_PERIODS_AT_ONCE, periods - done), draws)))
        for wire, code in ends:
            shares[wire, code] += totals[f"{wire} at {code}"] / periods
    return shares
