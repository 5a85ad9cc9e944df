"""Simulation of a model from its step."""

from bisect import bisect_right
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.transitions import as_numbers, outcomes
from builders.core.outcome import REPORTED, reported
from builders.core.protocols import Policy, Simulator

_REMEMBERED_STEPS = 200_000


def step_simulator(adapter: ModelAdapter, policy: Policy[Any], random: np.random.Generator) -> Simulator:
    """Each period takes one number for the demand, and one from a second stream for anything else.

    So two policies played from the same seed meet the same demands.
    """
    cumulative = cache(lambda demand: np.cumsum(demand.probabilities)[:-1].tolist())
    limits_in = lru_cache(_REMEMBERED_STEPS)(lambda state: cumulative(adapter.demand_in(state)))
    rule, state, other = lru_cache(_REMEMBERED_STEPS)(adapter.rule(policy)), adapter.start(policy), random.spawn(1)[0]

    @lru_cache(_REMEMBERED_STEPS)
    def results(state: Any, demand: int) -> tuple[list[float], list[tuple[Any, Any]]]:
        pairs = outcomes(adapter, state, rule(state), demand)
        time = adapter.duration(state, rule(state))
        ways = [(one.state, (*reported(one), time)) for one, _ in pairs]
        return list(accumulate(chance for _, chance in pairs))[:-1], ways

    def play(periods: int) -> dict[str, float]:
        nonlocal state
        demanded, rows = 0, []
        for first, uniform in zip(random.random(periods).tolist(), other.random(periods).tolist(), strict=True):
            demanded += (demand := bisect_right(limits_in(state), first))
            limits, ways = results(state, demand)
            state, row = ways[bisect_right(limits, uniform)]
            rows.append(row)
        return dict(zip((*REPORTED, "time"), as_numbers(rows).sum(axis=0), strict=True), demand=demanded)

    return play
