"""What a given policy costs in a decision process."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.arrays import Integers
from chains.averages.measures import Measures
from chains.averages.semi_markov import averages_per_time
from chains.decisions.backward_induction import evaluate_backward, terminal_values
from chains.decisions.bellman import Bellman, Rows
from chains.decisions.policy import horizon_of
from chains.decisions.problem import Criterion, Problem, period_count
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.starts import starts_of, value_at_start
from chains.decisions.variants import ending_at
from chains.errors import InputError
from chains.interval import Interval, negated, widened
from chains.matrices.structure import reachable
from chains.states.labels import Action

# Bounds on a total cost, and the number of states that were used.
TotalCost = tuple[Interval, int]


def choice_of(process: Bellman, index: int, action_count: int, action: Action) -> int:
    """The number of an action among those of the state with this index."""
    actions = process.actions(np.full(action_count, index), np.arange(action_count))
    if action not in actions:
        state = shown(process.states.labels[index])
        raise InputError(f"policy gave {shown(action)} in state {state}, which does not offer that action")
    return actions.index(action)


def choices_of(process: Bellman, rule: Callable[[Any], Action]) -> Integers:
    """A decision rule as the number of its action in every state."""
    states_and_counts = zip(process.states.labels, process.action_counts().tolist(), strict=True)
    return np.array(
        [choice_of(process, index, count, rule(state)) for index, (state, count) in enumerate(states_and_counts)]
    )


def policy_average_cost(process: Bellman, rows: Rows, max_memory: int) -> Measures:
    """The long-run cost per unit of time, from the start. `rows` has the policy's row for each state."""
    start = process.start if process.start_probabilities is None else process.start_probabilities
    averages = averages_per_time(rows.matrix, rows.durations, {"cost": rows.costs}, start, max_memory)
    return Measures(averages, method="sparse matrix", states=len(process))


def policy_total_cost(
    process: Bellman, policy: object, choices_in: Callable[[int], Integers], problem: Problem
) -> TotalCost:
    """The total cost from the start. `choices_in` tabulates the policy for a period: just once if it is stationary."""
    first_choices = choices_in(0)
    if problem.criterion is not Criterion.FINITE_HORIZON:
        return total_cost_of_rows(process, process.rows(np.arange(len(process)), first_choices), problem)

    def choices_by_period(period: int) -> Integers:
        return choices_in(period) if horizon_of(policy) else first_choices

    terminal = terminal_values(process, problem)
    periods = range(period_count(problem))
    values, error = evaluate_backward(process, problem.discount, terminal, periods, choices_by_period)
    cost = value_at_start(process, values)
    return widened(cost, cost, error), len(process)


def total_cost_of_rows(process: Bellman, rows: Rows, problem: Problem, cost_error: float = 0.0) -> TotalCost:
    """The total cost with no horizon. Only the states that the policy reaches count, so no other can make it fail."""
    chain = SparseProcess.with_one_action(process.states, rows, process.start, process.uniformisation_rate)
    chain.start_probabilities = process.start_probabilities
    chain.has_rewards = process.has_rewards
    chain.cost_error = cost_error
    if problem.criterion is Criterion.TOTAL:
        chain = ending_at(chain, ~reachable(rows.matrix, starts_of(process)[0]))
        chain.is_goal = process.is_goal if isinstance(process, SparseProcess) else None
    bounds = solve(chain, problem).bounds
    return negated(bounds) if process.has_rewards else bounds, len(process)
