"""What a policy that gives the probability of each action costs in a decision process."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chains.arrays import EPSILON, Floats
from chains.decisions.backward_induction import terminal_values
from chains.decisions.bellman import Bellman, Rows
from chains.decisions.mixed_policies import Mixture
from chains.decisions.policy_evaluation import TotalCost, choice_of, total_cost_of_rows
from chains.decisions.problem import Criterion, Problem, period_count
from chains.decisions.starts import value_at_start
from chains.decisions.uniformisation import per_tick
from chains.interval import widened


def mixed_total_cost(
    process: Bellman, rule_in: Callable[[int], Callable[[Any], Mixture]], changes: bool, problem: Problem
) -> TotalCost:
    """The total cost from the start. `rule_in` gives the rule of a period, the same in all unless it `changes`."""
    discount = per_tick(problem, process.uniformisation_rate).discount
    if problem.criterion is not Criterion.FINITE_HORIZON:
        rows, cost_error = mixed_rows(process, rule_in(0), discount)
        return total_cost_of_rows(process, rows, problem, cost_error)
    values = terminal_values(process, problem)
    horizon = period_count(problem)
    error = 0.0
    for period in reversed(range(horizon)):
        if changes or period == horizon - 1:
            rows, cost_error = mixed_rows(process.with_periods_left(horizon - period), rule_in(period), discount)
        rounding = process.most_actions * process.rounding(values, float(np.abs(rows.costs).max()))
        values = rows.costs + discount * (rows.matrix @ values)
        error = discount * error + rounding + cost_error
    cost = value_at_start(process, values)
    return widened(cost, cost, error), len(process)


def mixed_rows(process: Bellman, rule: Callable[[Any], Mixture], discount: float) -> tuple[Rows, float]:
    """The mean of the rows of each state's actions, and a bound on the rounding of mean costs whose terms cancel."""
    indices, choices, probabilities = [], [], []
    for index, (state, count) in enumerate(zip(process.states.labels, process.action_counts().tolist(), strict=True)):
        for action, probability in rule(state).items():
            indices.append(index)
            choices.append(choice_of(process, index, count, action))
            probabilities.append(probability)
    matrix, costs, durations = process.rows(np.array(indices), np.array(choices))

    def mean(by_row: Any, weights: Floats) -> Any:
        return scipy.sparse.csr_array((weights, (indices, np.arange(len(indices))))) @ by_row

    weights = np.array(probabilities)
    mean_costs = mean(costs, weights)
    cost_error = (process.most_actions + 2) * EPSILON * float((mean(np.abs(costs), weights) - np.abs(mean_costs)).max())
    if durations is None or discount in (0, 1):
        return Rows(
            mean(matrix, weights), mean_costs, None if durations is None else mean(durations, weights)
        ), cost_error
    # The future after a longer action counts for less. One duration, and a row weighted by that, have the same effect.
    least = np.minimum.reduceat(durations, np.searchsorted(indices, np.arange(len(process))))
    log_factors = (durations - least[indices]) * np.log(discount)
    mean_log_factors = np.log1p(mean(np.expm1(log_factors), weights))
    future_weights = weights * np.exp(log_factors - mean_log_factors[indices])
    return Rows(mean(matrix, future_weights), mean_costs, least + mean_log_factors / np.log(discount)), cost_error
