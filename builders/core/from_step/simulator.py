"""Simulation of a model from its step."""

from bisect import bisect_right
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.transitions import as_numbers, outcomes
from builders.core.outcome import REPORTED, reported
from builders.core.protocols import Policy, Simulator
from chains import Pmf
from chains.states.labels import StateLabel

_CACHED_STEPS = 200_000


class _Branches(NamedTuple):
    """The outcomes of one state and demand. `thresholds` are their cumulative probabilities, less the last."""

    thresholds: list[float]
    next_states: list[StateLabel]
    amounts: list[tuple[float | None, ...]]


def step_simulator(adapter: ModelAdapter, policy: Policy[Any], random: np.random.Generator) -> Simulator:
    """Each period takes one random number for the demand, and one from a second stream for anything else.

    So two policies that are simulated from the same seed meet the same demands.
    """
    rule = lru_cache(_CACHED_STEPS)(adapter.rule(policy))
    state = adapter.start(policy)
    second_stream = random.spawn(1)[0]

    @cache
    def thresholds_of(demand: Pmf) -> list[float]:
        return list(np.cumsum(demand.probabilities)[:-1].tolist())

    @lru_cache(_CACHED_STEPS)
    def demand_thresholds(state: StateLabel) -> list[float]:
        return thresholds_of(adapter.demand_in(state))

    @lru_cache(_CACHED_STEPS)
    def branches(state: StateLabel, demand: int) -> _Branches:
        pairs = outcomes(adapter, state, rule(state), demand)
        duration = adapter.duration(state, rule(state))
        return _Branches(
            thresholds=list(accumulate(probability for _, probability in pairs))[:-1],
            next_states=[outcome.state for outcome, _ in pairs],
            amounts=[(*reported(outcome), duration) for outcome, _ in pairs],
        )

    def simulate(periods: int) -> dict[str, float]:
        nonlocal state
        total_demand = 0
        amounts_by_period = []
        uniforms = zip(random.random(periods).tolist(), second_stream.random(periods).tolist(), strict=True)
        for for_demand, for_outcome in uniforms:
            demand = bisect_right(demand_thresholds(state), for_demand)
            total_demand += demand
            thresholds, next_states, amounts = branches(state, demand)
            branch = bisect_right(thresholds, for_outcome)
            state = next_states[branch]
            amounts_by_period.append(amounts[branch])
        totals = as_numbers(amounts_by_period).sum(axis=0)
        return dict(zip((*REPORTED, "time"), totals, strict=True), demand=total_demand)

    return simulate
