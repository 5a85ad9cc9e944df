"""One step of a model, checked, and its mean over the demand."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.outcome import Outcome, reported
from chains import InputError, Problem
from chains.arguments import shown
from chains.arrays import Floats


class Epoch(NamedTuple):
    """From one decision to the next: the expected totals named in `REPORTED`, and the chance of being cut off."""

    totals: Sequence[float]
    successors: list[tuple[Any, float]]
    duration: float = 1
    cut_off: float = 0


class StepTransitions:
    """States are cut off as the model says for this problem. With none, or over a horizon, they need not be."""

    def __init__(self, adapter: ModelAdapter, policy: Any = None, problem: Problem | None = None) -> None:
        self._adapter, self.has_cut = adapter, False
        self._demands = {id(adapter.demand): adapter.demand.items()}
        self._nearest = adapter.truncation(policy, problem) if problem and not problem.horizon else None

    def branches(self, state: Any, order: Any) -> list[tuple[Outcome, float]]:
        own = self._adapter.demand_in(state)
        demands = self._demands.get(id(own)) or self._demands.setdefault(id(own), own.items())
        return [
            (outcome, weight * chance)
            for demand, weight in demands
            for outcome, chance in outcomes(self._adapter, state, order, demand)
        ]

    def expected(self, state: Any, order: Any) -> tuple[float, list[tuple[Any, float]]]:
        """The mean cost, and the next states with their probabilities."""
        branches = self.branches(state, order)
        return float(sum(outcome.cost * chance for outcome, chance in branches)), self._successors(branches)[0]

    def epoch(self, state: Any, order: Any) -> Epoch:
        branches = self.branches(state, order)
        table = as_numbers([reported(outcome) for outcome, _ in branches])
        successors, cut_off = self._successors(branches)
        totals = np.array([chance for _, chance in branches]) @ table
        return Epoch(totals.tolist(), successors, self._adapter.duration(state, order), cut_off)

    def _successors(self, branches: list[tuple[Outcome, float]]) -> tuple[list[tuple[Any, float]], float]:
        pairs = [(outcome.state, chance) for outcome, chance in branches]
        if self._nearest is None:
            return pairs, 0
        nearest = [(self._nearest(state), chance) for state, chance in pairs]
        inside = [pair for pair, other in zip(pairs, nearest, strict=True) if pair[0] == other[0]]
        if len(inside) == len(pairs):
            return pairs, 0
        self.has_cut = True
        cut_off = sum(pair[1] for pair, other in zip(pairs, nearest, strict=True) if pair[0] != other[0])
        # With lumpy demand the nearest state may lie in another class, so it serves only where no way stays inside.
        total = sum(chance for _, chance in inside)
        return [(state, chance / total) for state, chance in inside] or nearest, cut_off


def outcomes(adapter: ModelAdapter, state: Any, order: Any, demand: int) -> list[tuple[Outcome, float]]:
    """The checked results of one step, each with its positive probability."""

    def fault(problem: str) -> InputError:
        return InputError(f"{adapter.name}.step({shown(state)}, {shown(order)}, {demand}) {problem}")

    result = adapter.step(state, order, demand)
    if isinstance(result, Outcome):
        pairs = [(result, 1.0)]
    else:
        pairs = list(result.items() if isinstance(result, Mapping) else result if isinstance(result, Iterable) else ())
        if not pairs or not all(
            isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Outcome) for pair in pairs
        ):
            raise fault(f"must return an Outcome, or pairs of Outcome and probability, not {shown(result)}")
        chances = [chance for _, chance in pairs]
        if not (min(chances) >= 0 and abs(sum(chances) - 1) <= 1e-9):
            raise fault(f"gave probabilities {shown(chances)}, which must be at least 0 and sum to 1")
        pairs = [pair for pair in pairs if pair[1]]
    for outcome, _ in pairs:
        try:
            hash(outcome.state)
            is_valid = math.isfinite(outcome.cost)
        except TypeError:
            is_valid = False
        if not is_valid:
            raise fault(
                f"must give a hashable state and a finite cost, not {shown(outcome.state)} and {shown(outcome.cost)}"
            )
    return pairs


def as_numbers(rows: Sequence[Any]) -> Floats:
    try:
        return np.array(rows, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"every field of an Outcome but its state must be a number: {error}") from None
