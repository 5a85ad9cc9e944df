"""Which states of the grid a decision process needs: those that are safe, and can be reached from the start.

A state's *safe periods* are the most for which some policy goes on from it at a finite cost. That policy meets no
forbidden row and, where the ranges are a truncation, does not leave them. With no horizon a state must be safe for
ever, and within a horizon for the periods that are left. All arrays here are in the order of keys.
"""

from typing import NamedTuple, NoReturn

import numpy as np

from chains.arrays import Flags, Floats, Integers
from chains.decisions.problem import Criterion, Problem, period_count
from chains.errors import InputError
from chains.events.action_sets import ActionSets
from chains.events.operator import Operator
from chains.events.tables import Tables
from chains.events.transitions import transitions
from chains.running.progress import Progress
from chains.truncation.given_policy import OutOfRangeError

FOR_EVER = int(np.iinfo(np.int32).max)


class Reached(NamedTuple):
    """The states that are reached.

    `margins` is None unless the search ended at a fault beyond the horizon. It then has, for each reached state, the
    periods that are sure to pass without a fault.
    """

    is_reached: Flags
    margins: Integers | None


def safe_periods(tables: Tables, operator: Operator, is_truncated: bool, problem: Problem) -> Integers:
    """For how many periods each state is safe. A state that is safe for the whole horizon has `FOR_EVER`.

    A state is safe for k + 1 periods if some action of finite cost leads only to states that are safe for k.
    """
    periods = np.full(tables.grid.size, FOR_EVER, np.int32)
    if not is_truncated and not any(np.isinf(table.amount("cost")).any() for table in tables.steps):
        return periods
    for period in range(periods_to_go(problem)):
        is_safe = periods == FOR_EVER
        stays_safe = np.empty_like(is_safe)
        stays_safe[operator.state_keys] = operator.minimise(_infinite_if_unsafe(operator, is_safe)) < np.inf
        if stays_safe.sum() == is_safe.sum():
            break
        periods[is_safe & ~stays_safe] = period
    return periods


def periods_to_go(problem: Problem, period: int = 0) -> int:
    """For how many periods a state must be safe, to be allowed in this period."""
    return max(period_count(problem) - period, 0) if problem.criterion is Criterion.FINITE_HORIZON else FOR_EVER


def reachable_states(
    tables: Tables, operator: Operator, safe_for: Integers, start_key: int, is_truncated: bool, problem: Problem
) -> Reached:
    """Search breadth first through the safe states, and raise the first fault that an action may meet.

    Over a finite horizon, a state joins once it is safe for the periods that are left. A fault that lies too far off to
    be met only ends the search.
    """
    has_faults = any(table.faults for table in tables.steps)
    is_ever_allowed = safe_for >= periods_to_go(problem, FOR_EVER)
    may_meet_fault = np.zeros_like(is_ever_allowed)
    if has_faults:
        may_meet_fault[operator.state_keys] = operator.may_meet_fault(_infinite_if_unsafe(operator, is_ever_allowed))
    # The first period in which each state can be reached and is allowed, or -1 if it has not been found.
    depths = np.full(tables.grid.size, -1, np.int32)
    is_waiting = np.arange(tables.grid.size) == start_key
    depth = 0
    with Progress("Exploring", "periods") as progress:
        while is_waiting.any():
            is_new = is_waiting & (safe_for >= periods_to_go(problem, depth))
            depths[is_new] = depth
            faulty_keys = np.flatnonzero(is_new & may_meet_fault)
            if len(faulty_keys):
                if problem.criterion is Criterion.FINITE_HORIZON and depth >= period_count(problem):
                    return Reached(depths >= 0, depth - depths)
                _raise_fault(operator.action_sets, int(faulty_keys[0]), is_truncated, problem.max_memory)
            if depths.min() >= 0:
                break
            if is_new.any():
                is_waiting = (is_waiting | operator.successors(is_new)) & is_ever_allowed & (depths < 0)
            depth += 1
            progress.advance()
    return Reached(depths >= 0, None)


def _infinite_if_unsafe(operator: Operator, is_safe: Flags) -> Floats:
    """An input for the operator that is 0 at safe states and infinite at the others."""
    return np.where(is_safe, 0, np.inf)[operator.next_keys]


def _raise_fault(action_sets: ActionSets, key: int, is_truncated: bool, max_memory: int) -> NoReturn:
    """Try each action of a state in which one is known to meet a fault, and raise that fault.

    Other actions may fail for reasons that are no errors here: they are forbidden, or they leave a truncation.
    """
    tables = action_sets.tables
    keys = np.array([key])
    action_count = int(action_sets.action_counts(keys)[0])
    fault_ids = {id(fault) for table in tables.steps for fault in table.faults.values()}
    faults: list[InputError] = []
    for action in action_sets.actions(np.full(action_count, key), np.arange(action_count)):
        try:
            transitions(tables, keys, action[np.newaxis], max_memory)
        except InputError as error:
            if id(error) in fault_ids:
                faults.append(error)

    def leaves_truncation(fault: InputError) -> bool:
        return is_truncated and isinstance(fault, OutOfRangeError)

    raise min(faults, key=leaves_truncation)
