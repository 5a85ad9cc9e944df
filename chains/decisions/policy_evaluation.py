"""What a given policy costs in a decision process."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.arrays import Integers
from chains.averages.measures import Measures
from chains.averages.semi_markov import averages_per_time
from chains.decisions.backward_induction import follow_back, terminal_values
from chains.decisions.bellman import Bellman
from chains.decisions.policy import horizon_of
from chains.decisions.problem import Problem
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess
from chains.errors import InputError
from chains.interval import Interval, widened

# Bounds on a total cost, and the number of states that they took.
TotalCost = tuple[Interval, int]


def choice_of(process: Bellman, number: int, count: int, action: Any) -> int:
    """The number of an action among the `count` of a state."""
    offered = process.actions(np.full(count, number), np.arange(count))
    if action not in offered:
        state = shown(process.states.labels[number])
        raise InputError(f"policy gave {shown(action)} in state {state}, which does not offer that action")
    return offered.index(action)


def choices_of(process: Bellman, rule: Callable[[Any], Any]) -> Integers:
    states = enumerate(zip(process.states.labels, process.action_counts().tolist(), strict=True))
    return np.array([choice_of(process, number, count, rule(state)) for number, (state, count) in states])


def followed_average(process: Bellman, choices: Integers, available: int) -> Measures:
    rows = process.rows(np.arange(len(process)), choices)
    averages = averages_per_time(rows.matrix, rows.durations, {"cost": rows.costs}, process.start, available)
    return Measures(averages, method="sparse matrix", states=len(process))


def followed_total(process: Bellman, policy: Any, choices_in: Callable[[int], Integers], problem: Problem) -> TotalCost:
    """`choices_in` tabulates the policy for a period. It is called once if the policy is the same in all."""
    first = choices_in(0)
    if problem.horizon is None:
        fixed = SparseProcess(process.states, np.ones(len(process), int), process.rows(np.arange(len(process)), first))
        fixed.start = process.start
        return solve(fixed, problem).bounds, len(process)
    terminal, periods = terminal_values(process, problem), range(problem.horizon)
    choices = choices_in if horizon_of(policy) else lambda period: first
    values, error = follow_back(process, problem.discount, terminal, periods, choices)
    return widened(values[process.start], values[process.start], error), len(process)
