"""Simulates many runs of an event model side by side, for the distribution of a total cost.

Each table is applied to all the runs at once, so the work is in NumPy and needs no kernel.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.decisions.problem import Problem
from chains.decisions.run_length import periods_in_a_run
from chains.events.batched_policy import BatchedPolicy
from chains.events.policy_checks import chosen_branches, invalid_request, require_usable_rows
from chains.events.tables import Columns, Table, Tables
from chains.running.progress import Progress
from chains.states.labels import States


class SimulatedPeriod(NamedTuple):
    """For each run: the code of every wire, the cost, and the next state."""

    columns: Columns
    costs: Floats
    next_states: Integers


def total_of_each_run(
    tables: Tables,
    policy_in: Callable[[int], BatchedPolicy],
    start: tuple[int, ...],
    problem: Problem,
    runs: int,
    random: np.random.Generator,
) -> Floats:
    """The discounted cost of each run, terminal value included. `policy_in` gives the policy of a period."""
    totals = np.zeros(runs)
    periods = periods_in_a_run(problem)
    for period, played in enumerate(simulated_periods(tables, policy_in, start, periods, runs, random)):
        totals += problem.discount**period * played.costs
    if problem.terminal_value is not None:
        distinct, places = np.unique(played.next_states, axis=0, return_inverse=True)
        terminal = States(tables.grid.labels(distinct)).complete_values("terminal_value", problem.terminal_value)
        totals += problem.discount**periods * terminal[places.ravel()]
    return totals


def simulated_periods(
    tables: Tables,
    policy_in: Callable[[int], BatchedPolicy],
    start: tuple[int, ...],
    periods: int,
    runs: int,
    random: np.random.Generator,
) -> Iterator[SimulatedPeriod]:
    states: Integers = np.tile(np.array(start, np.int64), (runs, 1))
    with Progress("Simulating", "periods", periods) as progress:
        for period in range(periods):
            played = _one_period(tables.in_period(period), states, _actions(policy_in(period), states), random)
            yield played
            states = played.next_states
            progress.advance()


def _actions(policy: BatchedPolicy, states: Integers) -> Floats:
    """Runs in the same state share one answer of the policy, unless it draws at random."""
    if policy.is_batched or policy.is_random:
        return policy.actions(states)
    distinct, places = np.unique(states, axis=0, return_inverse=True)
    return policy.actions(distinct)[places.ravel()]


def _one_period(tables: Tables, states: Integers, actions: Floats, random: np.random.Generator) -> SimulatedPeriod:
    runs = len(states)
    slot_codes = [np.searchsorted(values, states[:, slot]) for slot, values in enumerate(tables.grid.values)]
    columns = tables.first_columns(slot_codes, runs)
    requests = dict(zip(tables.decisions, actions.T, strict=True))
    costs = np.zeros(runs)
    for table in tables.steps:
        rows = table.rows(columns, runs)
        require_usable_rows(tables, table, rows)
        costs += table.amount("cost")[rows]
        branches = rows
        if table.kind == "draw":
            branches = _drawn_branches(table, rows, random.random(runs))
        elif table.kind == "decision":
            branches = chosen_branches(tables, table, rows, requests[table.variable])
            if branches.min() < 0:
                run = int(branches.argmin())
                raise invalid_request(tables, table, rows[run], requests[table.variable][run], states[run])
        columns |= {wire: codes[branches] for wire, codes in table.writes.items()}
    next_states = np.empty_like(states)
    for slot, wire in enumerate(tables.final_wires):
        next_states[:, slot] = tables.grid.values[slot][columns[wire]]
    return SimulatedPeriod(columns, costs, next_states)


def _drawn_branches(table: Table, rows: Integers, uniforms: Floats) -> Integers:
    """The probabilities of each row sum to 1, so row r takes the stretch from r to r + 1 of their running sum."""
    assert table.branch_starts is not None and table.probabilities is not None
    branches = np.searchsorted(np.cumsum(table.probabilities), rows + uniforms, side="right")
    return np.asarray(branches.clip(table.branch_starts[rows], table.branch_starts[rows + 1] - 1))
