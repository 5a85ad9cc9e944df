"""The chain of a model under a policy, and its decision process, enumerated from its step."""

from array import array
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from builders.offer import Offer
from builders.outcome import REPORTED
from builders.period.stepping import Epoch, Periods
from builders.protocols import Policy
from builders.service import SERVICE_LEVEL, fill_rate, shares
from chains import InputError, Interval, MarkovChain, Problem
from chains.arguments import shown
from chains.arrays import Floats
from chains.averages.measures import Measure, Measures
from chains.averages.semi_markov import averages_per_time
from chains.decisions.reading import explored
from chains.decisions.stored import Stored
from chains.matrices.structure import scaled_rows
from chains.states.exploration import MAX_STATES, explore

MOST_MASS_CUT_OFF = 1e-12


class Enumerated:
    """Gives a built-in model its chain."""

    def chain(self, policy: Policy[Any], *, max_memory: float | None = None) -> MarkovChain:
        """The chain of the state from one period to the next. Backorders are cut off where under 1e-12 remains.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.UnreliableSupply(demand={1: 1}, delivery_probability=0.5, holding_cost=1)
        >>> round(model.chain(mi.BaseStock(2)).stationary()[0], 9)
        0.25
        """
        return enumerated_chain(Offer(self), policy, max_memory)


def enumerated_chain(offer: Offer, policy: Policy[Any], max_memory: float | None) -> MarkovChain:
    periods, rule, start = Periods(offer, policy), offer.rule(policy), offer.start(policy)
    return MarkovChain.explore(start, lambda state: periods.expected(state, rule(state))[1], max_memory=max_memory)


def enumerated_measures(offer: Offer, policy: Policy[Any], problem: Problem) -> Measures:
    periods, rule, start = Periods(offer, policy), offer.rule(policy), offer.begin(policy, problem)
    return epoch_measures(start, lambda state: periods.epoch(state, rule(state)), offer.demand.mean, problem.max_memory)


def period_process(offer: Offer, problem: Problem, orders: Any = None) -> Stored:
    periods, menu = Periods(offer, is_cut_off=problem.horizon is None), offer.menu(orders)
    process = explored(
        offer.begin(None, problem), menu, periods.expected, MAX_STATES, problem.max_memory, problem.horizon
    )
    process.action_name = "order"
    return process


def epoch_measures(start: Any, epoch_of: Callable[[Any], Epoch], mean_demand: float, available: int) -> Measures:
    numbers = array("d")

    def successors(state: Any) -> list[tuple[Any, float]]:
        epoch = epoch_of(state)
        numbers.extend((*epoch.totals, epoch.cut_off, epoch.duration))
        return epoch.successors

    matrix, states = explore(start, successors, MAX_STATES, available)
    *columns, durations = np.array(numbers).reshape(len(states), -1).T.copy()
    totals = {
        name: column for name, column in zip((*REPORTED, "cut_off"), columns, strict=True) if not np.isnan(column).any()
    }
    matrix = scaled_rows(matrix, matrix @ np.ones(len(states)))
    if (cut_off := totals.pop("cut_off")).any():
        brackets = averages_per_time(matrix, durations, {"cut_off": cut_off}, 0, available)["cut_off"]
        require_little_cut_off(brackets, states[int(cut_off.argmax())])
    return stored_measures(matrix, durations, totals, 0, available, mean_demand)


def stored_measures(
    matrix: Any,
    durations: Floats | None,
    totals: dict[str, Floats],
    start: int,
    available: int,
    demand: float | None = None,
) -> Measures:
    """The mean `demand` may instead be among the totals, which are named as in `REPORTED`."""
    averages = averages_per_time(matrix, durations, totals, start, available)
    measures = {name: Measure.of(name) for name in averages if name not in ("unmet", "stockouts", "demand")}
    if "unmet" in averages and demand is not None:
        measures["fill_rate"] = fill_rate(Measure.of("unmet"), demand)
    elif "unmet" in averages and "demand" in averages:
        averages["unmet share"] = shares(averages["unmet"], averages["demand"])
        measures["fill_rate"] = fill_rate(Measure.of("unmet share"), 1)
    if "stockouts" in averages:
        measures["service_level"] = SERVICE_LEVEL
    return Measures(averages, measures, method="reachable states", states=matrix.shape[0])


def require_little_cut_off(brackets: Iterator[Interval], edge: Any) -> None:
    for bracket in brackets:
        if bracket.upper <= MOST_MASS_CUT_OFF:
            return
        if bracket.lower > MOST_MASS_CUT_OFF:
            break
    raise InputError(
        f"under this policy the state drifts to the edge of its range, near {shown(edge)}, so its long-run cost is "
        "infinite or out of reach; evaluate it over a horizon= instead"
    )
