"""Simulation of a model from its step.

Each period takes one random number for the demand, and one from a second stream for anything else. So two policies that
are simulated from the same seed meet the same demands.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.transitions import as_numbers, outcomes
from builders.core.outcome import REPORTED, reported
from builders.core.protocols import Policy, Simulator
from chains import Pmf, Problem
from chains.arrays import Floats
from chains.decisions.given_policies import RandomPolicy
from chains.decisions.policy import horizon_of
from chains.decisions.problem import Criterion
from chains.decisions.run_length import is_over, periods_in_a_run
from chains.running.progress import Progress
from chains.states.labels import Action, StateLabel

_CACHED_STEPS = 200_000


class _Branches(NamedTuple):
    """The outcomes of one state, order and demand.

    `thresholds` are their cumulative probabilities, less the last. `amounts` are those of `REPORTED`, and the duration.
    """

    thresholds: list[float]
    next_states: list[StateLabel]
    amounts: list[tuple[Any, ...]]


def step_simulator(
    adapter: ModelAdapter, policy: Policy[Any], problem: Problem, random: np.random.Generator
) -> Simulator:
    """A simulator of the long run."""
    steps = _CachedSteps(adapter)
    demand_thresholds = steps.demand_thresholds
    branches = steps.under(policy, None)
    (state,) = adapter.first_states(policy, problem, 1, random)
    second_stream = random.spawn(1)[0]
    stated_demand = adapter.mean_total_demand()

    def simulate(periods: int) -> dict[str, float]:
        nonlocal state
        drawn_demand = 0
        amounts_by_period = []
        uniforms = zip(random.random(periods).tolist(), second_stream.random(periods).tolist(), strict=True)
        for for_demand, for_outcome in uniforms:
            demand = bisect_right(demand_thresholds(state), for_demand)
            drawn_demand += demand
            thresholds, next_states, amounts = branches(state, demand)
            branch = bisect_right(thresholds, for_outcome)
            state = next_states[branch]
            amounts_by_period.append(amounts[branch])
        totals = as_numbers(amounts_by_period).sum(axis=0)
        total_demand = drawn_demand if stated_demand is None else stated_demand * periods
        return dict(zip((*REPORTED, "time"), totals, strict=True), demand=total_demand)

    return simulate


def step_runs(
    adapter: ModelAdapter, policy: Policy[Any], problem: Problem, runs: int, random: np.random.Generator
) -> Floats:
    """The total cost of each of so many runs from the start. They go through the periods side by side."""
    steps = _CachedSteps(adapter)
    states = adapter.first_states(policy, problem, runs, random)
    totals = np.zeros(runs)
    weights = np.ones(runs)
    period = 0
    with Progress("Simulating", "periods", periods_in_a_run(problem)) as progress:
        while not is_over(problem, period, float(weights.max())):
            if not period or horizon_of(policy):
                branches = steps.under(policy, period if problem.criterion is Criterion.FINITE_HORIZON else None)
            costs, durations = [], []
            for run, (for_demand, for_outcome) in enumerate(random.random((runs, 2)).tolist()):
                state = states[run]
                thresholds, next_states, amounts = branches(
                    state, bisect_right(steps.demand_thresholds(state), for_demand)
                )
                branch = bisect_right(thresholds, for_outcome)
                states[run] = next_states[branch]
                costs.append(amounts[branch][0])
                durations.append(amounts[branch][-1])
            totals += weights * np.array(costs)
            weights *= problem.discount ** np.array(durations)
            period += 1
            progress.advance()
    totals *= problem.discount ** adapter.cost_delay()
    if problem.criterion is Criterion.FINITE_HORIZON:
        totals += weights * adapter.terminal_costs(states, problem)
    return totals


class _CachedSteps:
    """Remembers the results of a model's step, which a simulation asks for again and again."""

    def __init__(self, adapter: ModelAdapter) -> None:
        self._adapter = adapter
        self._cached_branches = lru_cache(_CACHED_STEPS)(self._branches)
        by_distribution = cache(thresholds_of)
        self.demand_thresholds: Callable[[StateLabel], list[float]] = lru_cache(_CACHED_STEPS)(
            lambda state: by_distribution(adapter.demand_in(state))
        )

    def under(self, policy: Policy[Any], period: int | None) -> Callable[[StateLabel, int], _Branches]:
        """The branches by state and demand. A policy that draws at random is asked anew each time."""
        is_random = isinstance(policy, RandomPolicy)
        rule = self._adapter.rule(policy, period)
        order_in = rule if is_random else lru_cache(_CACHED_STEPS)(rule)
        meets_other_orders = is_random or horizon_of(policy)

        def branches(state: StateLabel, demand: int) -> _Branches:
            order = order_in(state)
            is_shared = meets_other_orders and isinstance(order, Hashable)
            return (self._cached_branches if is_shared else self._branches)(state, order, demand)

        return branches if is_random else lru_cache(_CACHED_STEPS)(branches)

    def _branches(self, state: StateLabel, order: Action, demand: int) -> _Branches:
        pairs = outcomes(self._adapter, state, order, demand)
        duration = self._adapter.duration(state, order)
        return _Branches(
            thresholds=list(accumulate(probability for _, probability in pairs))[:-1],
            next_states=[outcome.state for outcome, _ in pairs],
            amounts=[(*reported(outcome), duration) for outcome, _ in pairs],
        )


def thresholds_of(demand: Pmf) -> list[float]:
    return list(np.cumsum(demand.probabilities)[:-1].tolist())
