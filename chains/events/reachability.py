"""Which states of the grid a decision process needs: those that are safe, and can be reached from the start.

A state's *safe periods* are the most for which some policy goes on from it at a finite cost. That policy meets no
forbidden row and, where the ranges are a truncation, does not leave them. With no horizon a state must be safe for
ever, and within a horizon for the periods that are left.

All arrays here have a row for each reading of the clock, and a column for each cell.
"""

from typing import NamedTuple, NoReturn

import numpy as np

from chains.arguments import shown
from chains.arrays import Flags, Floats, Integers
from chains.decisions.problem import Criterion, Problem, period_count
from chains.errors import InputError
from chains.events.actions import requests_of
from chains.events.backup.operator import Operator
from chains.events.tables import Tables
from chains.events.transitions import transitions
from chains.running.progress import Progress

FOR_EVER = int(np.iinfo(np.int32).max)


class NoSafePolicyError(InputError):
    """From the start, every policy leaves the ranges or meets an infinite cost."""


class Reached(NamedTuple):
    """The states that are reached.

    `margins` is None unless the search ended at a fault beyond the horizon. It then has, for each reached state, the
    periods that are sure to pass without a fault.
    """

    is_reached: Flags
    margins: Integers | None


def no_safe_policy(start: tuple[int, ...]) -> NoSafePolicyError:
    return NoSafePolicyError(f"from the start {shown(start)}, every policy leaves the ranges or meets an infinite cost")


def may_be_unsafe(operator: Operator) -> bool:
    plan = operator.plan
    return plan.is_truncated or any(np.isinf(table.amount("cost")).any() for table in plan.tables.steps)


def safe_periods(operator: Operator, problem: Problem) -> Integers:
    """For how many periods each state is safe. A state that is safe for the whole horizon has `FOR_EVER`.

    A state is safe for k + 1 periods if some action of finite cost leads only to states that are safe for k.
    """
    clock = operator.plan.clock
    periods = np.full((len(clock), clock.cell_count), FOR_EVER, np.int32)
    # Only a slice whose following one has lost a safe state can lose one itself.
    readings = np.arange(len(clock) if may_be_unsafe(operator) else 0)
    period = 0
    while len(readings) and period < periods_to_go(problem):
        next_values = _infinite_if_unsafe(operator, periods[clock.following[readings]] == FOR_EVER)
        is_unsafe = _by_cell(operator, operator.back_up(next_values, readings).values == np.inf)
        is_newly_unsafe = is_unsafe & (periods[readings] == FOR_EVER)
        periods[readings] = np.where(is_newly_unsafe, period, periods[readings])
        readings = np.flatnonzero(np.isin(clock.following, readings[is_newly_unsafe.any(axis=1)]))
        period += 1
    return periods


def periods_to_go(problem: Problem, period: int = 0) -> int:
    """For how many periods a state must be safe, to be allowed in this period."""
    return max(period_count(problem) - period, 0) if problem.criterion is Criterion.FINITE_HORIZON else FOR_EVER


def reachable_states(operator: Operator, safe_for: Integers, start_cell: int, problem: Problem) -> Reached:
    """Search breadth first through the safe states, and raise the first fault that an action may meet.

    Over a finite horizon, a state joins once it is safe for the periods that are left. A fault that lies too far off to
    be met only ends the search.
    """
    clock = operator.plan.clock
    following = clock.following.tolist()
    is_ever_allowed = safe_for >= periods_to_go(problem, FOR_EVER)
    may_meet_fault = _may_meet_fault(operator, is_ever_allowed)
    # The first period in which each state can be reached and is allowed.
    depths = np.zeros(safe_for.shape, np.int32)
    is_unseen = is_ever_allowed.copy()
    is_unseen[0, start_cell] = False
    unreached_count = int(is_ever_allowed.sum())
    # By reading, the cells that have been seen but have not yet joined.
    waiting = {0: np.arange(clock.cell_count) == start_cell}
    depth = 0
    with Progress("Exploring", "periods") as progress:
        while waiting:
            least_safe = periods_to_go(problem, depth)
            joining = {reading: cells & (safe_for[reading] >= least_safe) for reading, cells in waiting.items()}
            for reading, is_new in joining.items():
                depths[reading][is_new] = depth
                waiting[reading] ^= is_new
                unreached_count -= int(np.count_nonzero(is_new))
            for reading, is_new in joining.items():
                if may_meet_fault is not None and (is_faulty := is_new & may_meet_fault[reading]).any():
                    if least_safe == 0:
                        return Reached(_joined(is_ever_allowed & ~is_unseen, waiting), depth - depths)
                    next_values = _infinite_if_unsafe(operator, is_ever_allowed[[following[reading]]])
                    raise_fault(operator, next_values, reading, int(is_faulty.argmax()), problem.max_memory)
            for reading, is_new in joining.items():
                if unreached_count and np.count_nonzero(is_new):
                    is_found = operator.successors(is_new, reading) & is_unseen[following[reading]]
                    is_unseen[following[reading]] ^= is_found
                    waiting[following[reading]] = is_found | waiting.get(following[reading], False)
            waiting = {reading: cells for reading, cells in waiting.items() if np.count_nonzero(cells)}
            depth += 1
            progress.advance()
    return Reached(is_ever_allowed & ~is_unseen, None)


def raise_fault(operator: Operator, next_values: Floats, reading: int, cell: int, max_memory: int) -> NoReturn:
    """Raise a fault that the state may meet in this period. The next values are 0, or infinite where it must not go."""
    clock = operator.plan.clock
    choices = operator.fault_seeker()(next_values, np.array([reading]), 0.0).choices[operator.cell_positions[[cell]]]
    tables: Tables = clock.tables.in_period(reading)
    transitions(tables, clock.keys(reading)[:, cell], requests_of(tables, choices), max_memory)
    raise AssertionError("the action meets no fault")


def _may_meet_fault(operator: Operator, is_allowed: Flags) -> Flags | None:
    """Whether each state has an allowed action that may meet a fault, or None if the tables have no faults."""
    clock = operator.plan.clock
    if not any(table.faults for table in clock.tables.steps):
        return None
    next_values = _infinite_if_unsafe(operator, is_allowed[clock.following])
    return _by_cell(operator, operator.fault_seeker()(next_values, np.arange(len(clock)), None).values < 0)


def _joined(is_seen: Flags, waiting: dict[int, Flags]) -> Flags:
    for reading, cells in waiting.items():
        is_seen[reading] &= ~cells
    return is_seen


def _infinite_if_unsafe(operator: Operator, is_safe: Flags) -> Floats:
    """An input for the operator that is 0 at safe states and infinite at the others."""
    return np.where(is_safe.take(operator.next_cells, axis=1).ravel(), 0, np.inf)


def _by_cell(operator: Operator, flags: Flags) -> Flags:
    """Put flags on the operator's output in the order of the cells."""
    return flags.reshape(-1, operator.output_size).take(operator.cell_positions, axis=1)
