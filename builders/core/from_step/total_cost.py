"""The total cost of a given policy from a start, over a horizon or under a discount."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.transitions import StepTransitions, Successors
from builders.core.protocols import Policy
from chains import Interval, Problem
from chains.arrays import Floats
from chains.decisions.exploration import explore_process
from chains.decisions.forward_recursion import PeriodResult, total_over_horizon
from chains.decisions.policy import horizon_of
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.policy_iteration import policy_values
from chains.decisions.problem import Criterion
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.uniformisation import per_tick
from chains.running.memory import require_memory
from chains.states.exploration import BYTES_PER_STATE, MAX_STATES
from chains.states.labels import Action, StateLabel, States
from chains.truncation.given_policy import require_little_truncated


def total_cost(adapter: ModelAdapter, policy: Policy[Any], problem: Problem) -> TotalCost:
    """Bounds on the cost, and the number of states used."""
    start = adapter.initial_state(policy, problem)
    transitions = StepTransitions(adapter, policy, problem)
    if problem.criterion is Criterion.FINITE_HORIZON:
        reached = _ReachedByStep(adapter, transitions, policy, start, problem.max_memory)
        return total_over_horizon(reached, problem), reached.pair_count

    rule = adapter.rule(policy)
    truncated_masses: list[float] = []

    def step(state: StateLabel, order: Action) -> tuple[float, Successors]:
        epoch = transitions.epoch(state, order)
        truncated_masses.append(epoch.truncated_mass)
        cost = epoch.totals[0]
        return cost, epoch.successors

    process = explore_process(start, lambda state: [rule(state)], step, MAX_STATES, problem.max_memory)
    with transitions.blaming_the_policy():
        return discounted_total(process, np.array(truncated_masses), problem)


def discounted_total(process: SparseProcess, truncated_masses: Floats, problem: Problem) -> TotalCost:
    """The cost of a process with one action in each state, provided that little of its discounted mass is truncated."""
    if truncated_masses.any():
        as_costs = process.table._replace(costs=truncated_masses)
        discount = per_tick(problem, process.uniformisation_rate).discount
        discounted_mass = policy_values(as_costs, discount, problem.max_memory).values[process.start]
        per_period = (1 - discount) * discounted_mass
        boundary_state = process.states.labels[int(truncated_masses.argmax())]
        require_little_truncated([Interval(per_period, per_period)], boundary_state, process.table.matrix.nnz)
    return solve(process, problem).bounds, len(process)


class _ReachedByStep:
    """The states of the present period. The step is called once for each pair of state and order, in any period."""

    def __init__(
        self,
        adapter: ModelAdapter,
        transitions: StepTransitions,
        policy: Policy[Any],
        start: StateLabel,
        max_memory: int,
    ) -> None:
        self._adapter = adapter
        self._policy = policy
        self._max_memory = max_memory
        self._rule = adapter.rule(policy, 0)
        self._cost_and_successors = cache(transitions.cost_and_successors)
        self._states: tuple[StateLabel, ...] = (start,)
        self._longest_row = 1

    @property
    def pair_count(self) -> int:
        return self._cost_and_successors.cache_info().currsize

    def states(self) -> States:
        return States(self._states)

    def advance(self, period: int, weights: Floats) -> PeriodResult:
        if period and horizon_of(self._policy):
            self._rule = self._adapter.rule(self._policy, period)
        costs = []
        next_weights: dict[StateLabel, float] = defaultdict(float)
        for state, weight in zip(self._states, weights.tolist(), strict=True):
            cost, successors = self._cost_and_successors(state, self._rule(state))
            costs.append(cost)
            for next_state, probability in successors:
                next_weights[next_state] += weight * probability
            if len(successors) > self._longest_row:
                self._longest_row = len(successors)
        self._states = tuple(next_weights)

        pairs = self.pair_count
        bytes_needed = BYTES_PER_STATE * (pairs + len(self._states)) * self._longest_row // 2
        require_memory("following the policy", pairs, bytes_needed, self._max_memory, "Raise max_memory.")
        return PeriodResult(np.array(costs), np.array(list(next_weights.values())), self._longest_row)
