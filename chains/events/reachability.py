"""Which states of the grid a decision process needs: those that are safe, and can be reached from the start.

A state is *safe* if some policy goes on from it for ever at a finite cost in every period. So that policy meets no
forbidden row and, where the ranges are a truncation, never leaves them. All arrays here are in the order of keys.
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


class FaultMargins(NamedTuple):
    """How far the states lie from a fault that cannot be met from the start within the horizon.

    From each reached state, `periods` periods are sure to pass without a fault.
    """

    periods: Integers
    horizon: int


class Reached(NamedTuple):
    """The states that are reached. `margins` is None unless the search ended at a fault beyond the horizon."""

    is_reached: Flags
    margins: FaultMargins | None


def safe_states(tables: Tables, operator: Operator, is_truncated: bool) -> Flags:
    """Start from all the states, and remove those with no finite action that stays within the set, until none goes."""
    is_safe = np.ones(tables.grid.size, dtype=bool)
    if not is_truncated and not any(np.isinf(table.amount("cost")).any() for table in tables.steps):
        return is_safe
    while True:
        stays_safe = np.empty_like(is_safe)
        stays_safe[operator.state_keys] = operator.minimise(_infinite_if_unsafe(operator, is_safe)) < np.inf
        if stays_safe.sum() == is_safe.sum():
            return stays_safe
        is_safe = stays_safe


def reachable_states(
    tables: Tables, operator: Operator, is_safe: Flags, start_key: int, is_truncated: bool, problem: Problem
) -> Reached:
    """Search breadth first through the safe states, and raise the first fault that an action may meet.

    Over a finite horizon, a fault that lies too far off to be met only ends the search.
    """
    has_faults = any(table.faults for table in tables.steps)
    may_meet_fault = np.zeros_like(is_safe)
    if has_faults:
        may_meet_fault[operator.state_keys] = operator.may_meet_fault(_infinite_if_unsafe(operator, is_safe))
    # The fewest periods in which each state is reached, or -1 if it has not been.
    depths = np.full(tables.grid.size, -1, np.int32)
    depths[start_key] = 0
    depth = 0
    is_new = depths == 0
    with Progress("Exploring", "periods") as progress:
        while is_new.any():
            faulty_keys = np.flatnonzero(is_new & may_meet_fault)
            if len(faulty_keys):
                if problem.criterion is Criterion.FINITE_HORIZON and depth >= period_count(problem):
                    return Reached(depths >= 0, FaultMargins(depth - depths, period_count(problem)))
                _raise_fault(operator.action_sets, int(faulty_keys[0]), is_truncated, problem.max_memory)
            if depths.min() >= 0 and not has_faults:
                break
            depth += 1
            is_new = operator.successors(is_new) & is_safe & (depths < 0)
            depths[is_new] = depth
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
