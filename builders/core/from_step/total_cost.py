"""The total cost of a given policy from a start, over a horizon or under a discount."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.transitions import StepTransitions
from builders.core.from_step.truncation import require_little_cut_off
from builders.core.protocols import Policy
from chains import Problem
from chains.arrays import EPSILON, Floats
from chains.decisions.policy import horizon_of
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.policy_iteration import policy_values
from chains.decisions.reading import explored
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess
from chains.interval import Interval, widened
from chains.running.memory import require_memory
from chains.running.progress import Progress
from chains.states.exploration import BYTES_PER_STATE, MAX_STATES
from chains.states.labels import States


def total_cost(adapter: ModelAdapter, policy: Policy[Any], problem: Problem, weight: float = 1.0) -> TotalCost:
    """With no horizon, each period's cost counts `weight` times."""
    start = adapter.begin(policy, problem)
    if problem.horizon:
        return _forward(adapter, policy, problem, start)
    periods, rule, cut_off = StepTransitions(adapter, policy, problem), adapter.rule(policy), []

    def step(state: Any, order: Any) -> tuple[float, Any]:
        epoch = periods.epoch(state, order)
        cut_off.append(epoch.cut_off)
        return weight * epoch.totals[0], epoch.successors

    process = explored(start, lambda state: [rule(state)], step, MAX_STATES, problem.max_memory)
    return discounted_total(process, np.array(cut_off), problem)


def discounted_total(process: SparseProcess, cut_off: Floats, problem: Problem) -> TotalCost:
    """For a process with one action in each state, and the chance in each of being cut off."""
    if cut_off.any():
        masses = policy_values(process.table._replace(costs=cut_off), problem.discount, problem.max_memory)[1]
        share, edge = (1 - problem.discount) * masses[process.start], process.states.labels[int(cut_off.argmax())]
        require_little_cut_off(iter([Interval(share, share)]), edge, process.table.matrix.nnz)
    return solve(process, problem).bounds, len(process)


def _forward(adapter: ModelAdapter, policy: Policy[Any], problem: Problem, start: Any) -> TotalCost:
    """Carry the distribution of the state through the periods."""
    expected, weights, horizon = cache(StepTransitions(adapter).expected), {start: 1.0}, problem.horizon or 0
    total = size = 0.0
    terms = widest = 1
    with Progress("Evaluating", "periods", horizon) as progress:
        for period in range(horizon):
            if not period or horizon_of(policy):
                rule = adapter.rule(policy, period)
            following: dict[Any, float] = defaultdict(float)
            for state, weight in weights.items():
                cost, successors = expected(state, rule(state))
                total, size, widest = total + weight * cost, size + weight * abs(cost), max(widest, len(successors))
                for other, chance in successors:
                    following[other] += problem.discount * weight * chance
            weights, terms, pairs = following, terms + len(weights) + widest, expected.cache_info().currsize
            needed = BYTES_PER_STATE * (pairs + len(weights)) * widest // 2
            require_memory("following the policy", pairs, needed, problem.max_memory, "Raise max_memory.")
            progress.advance()
    if problem.terminal_value is not None:
        values = States(tuple(weights)).complete_values("terminal_value", problem.terminal_value)
        chances = np.array(list(weights.values()))
        total, size = total + float(chances @ values), size + float(chances @ np.abs(values))
    return widened(total, total, 2 * (terms + len(weights)) * EPSILON * size), pairs
