"""Simulation of a model from its step."""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from builders.period.outcome import PeriodModel, outcomes, reported
from builders.period.rules import rule_of
from chains.arrays import Floats
from chains.distributions.pmf import as_pmf
from chains.errors import InputError

# Plays so many further periods, and returns the totals named in `REPORTED`, then the total demand.
Player = Callable[[int], Floats]

_REMEMBERED_STEPS = 200_000


def plain_player(model: PeriodModel, policy: Any, random: np.random.Generator) -> Player:
    """Each period takes one number for the demand, and one from a second stream for anything else.

    So two policies played from the same seed meet the same demands.
    """
    cumulative = np.cumsum(as_pmf("demand", model.demand).probabilities)[:-1]
    rule, state, other = lru_cache(_REMEMBERED_STEPS)(rule_of(model, policy)), model.start(policy), random.spawn(1)[0]

    @lru_cache(_REMEMBERED_STEPS)
    def results(state: Any, demand: int) -> tuple[list[float], list[tuple[Any, Any]]]:
        pairs = outcomes(model, state, rule(state), demand)
        return list(accumulate(chance for _, chance in pairs))[:-1], [(one.state, reported(one)) for one, _ in pairs]

    def play(periods: int) -> Floats:
        nonlocal state
        demands, rows = np.searchsorted(cumulative, random.random(periods), side="right"), []
        for demand, uniform in zip(demands.tolist(), other.random(periods).tolist(), strict=True):
            limits, ways = results(state, demand)
            state, row = ways[bisect_right(limits, uniform)]
            rows.append(row)
        try:
            return np.append(np.array(rows, dtype=np.float64).sum(axis=0), demands.sum())
        except (TypeError, ValueError):
            raise InputError(f"every field of an Outcome but its state must be a number: {rows[-1]}") from None

    return play
