"""The chain of a model under a policy, enumerated from its step."""

from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from builders.period.outcome import REPORTED, Outcome, PeriodModel, outcomes, reported
from builders.period.rules import rule_of
from builders.service import SERVICE_LEVEL, fill_rate
from chains.arguments import shown
from chains.averages.measures import Measure, Measures
from chains.averages.semi_markov import averages_per_time
from chains.decisions.problem import Problem
from chains.distributions.pmf import as_pmf
from chains.errors import InputError
from chains.interval import Interval
from chains.markov_chain import MarkovChain
from chains.matrices.structure import scaled_rows
from chains.states.exploration import MAX_STATES, explore

MOST_MASS_CUT_OFF = 1e-12


class Epoch(NamedTuple):
    """From one decision to the next: the expected totals named in `REPORTED`, and the chance of being cut off."""

    totals: Sequence[float]
    successors: list[tuple[Any, float]]
    duration: float = 1
    cut_off: float = 0


class Periods:
    """A model's step, averaged over its demand. Built-in models with endless backorders offer a `_cut_off`."""

    def __init__(self, model: PeriodModel, policy: Any = None, *, is_cut_off: bool = True) -> None:
        self.model, self.demand, self._policy = model, as_pmf("demand", model.demand), policy
        self._demands = self.demand.items()
        self._cut_off = getattr(model, "_cut_off", None) if is_cut_off else None

    def branches(self, state: Any, order: Any) -> list[tuple[Outcome, float]]:
        return [
            (outcome, weight * chance)
            for demand, weight in self._demands
            for outcome, chance in outcomes(self.model, state, order, demand)
        ]

    def expected(self, state: Any, order: Any) -> tuple[float, list[tuple[Any, float]]]:
        """The mean cost, and the next states with their probabilities."""
        branches = self.branches(state, order)
        return float(sum(outcome.cost * chance for outcome, chance in branches)), self._successors(branches)[0]

    def epoch(self, state: Any, order: Any) -> Epoch:
        branches = self.branches(state, order)
        try:
            table = np.array([reported(outcome) for outcome, _ in branches], dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"every field of an Outcome but its state must be a number: {branches[0][0]}") from None
        successors, cut_off = self._successors(branches)
        return Epoch((np.array([chance for _, chance in branches]) @ table).tolist(), successors, 1, cut_off)

    def _successors(self, branches: list[tuple[Outcome, float]]) -> tuple[list[tuple[Any, float]], float]:
        pairs = [(outcome.state, chance) for outcome, chance in branches]
        if self._cut_off is None:
            return pairs, 0
        kept = [(self._cut_off(state, self._policy), chance) for state, chance in pairs]
        return kept, sum(pair[1] for pair, other in zip(pairs, kept, strict=True) if pair[0] != other[0])


def enumerated_chain(model: PeriodModel, policy: Any, max_memory: float | None) -> MarkovChain:
    periods, rule = Periods(model, policy), rule_of(model, policy)
    start = model.start(policy)
    return MarkovChain.explore(start, lambda state: periods.expected(state, rule(state))[1], max_memory=max_memory)


def enumerated_measures(model: PeriodModel, policy: Any, problem: Problem) -> Measures:
    periods, rule = Periods(model, policy), rule_of(model, policy)
    start = model.start(policy) if problem.start is None else problem.start
    return epoch_measures(
        start, lambda state: periods.epoch(state, rule(state)), periods.demand.mean, problem.max_memory
    )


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
    averages = averages_per_time(matrix, durations, totals, 0, available)
    cut_off = averages.pop("cut_off")
    if totals["cut_off"].any():
        require_little_cut_off(cut_off, states[int(totals["cut_off"].argmax())])
    return Measures(averages, measures_from(averages, mean_demand), method="reachable states", states=len(states))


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


def measures_from(averages: Mapping[str, Iterator[Interval]], mean_demand: float) -> dict[str, Measure]:
    """What an evaluation reports, given averages named as in `REPORTED`."""
    measures = {name: Measure.of(name) for name in averages if name not in ("unmet", "stockouts")}
    if "unmet" in averages:
        measures["fill_rate"] = fill_rate(Measure.of("unmet"), mean_demand)
        measures["service_level"] = SERVICE_LEVEL
    return measures
