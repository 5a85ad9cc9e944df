"""The transitions out of one state: the model's step, checked, and averaged over the demand."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.outcome import Outcome, reported
from builders.core.protocols import Policy
from chains import DecisionPolicy, InputError, Pmf, Problem
from chains.arguments import shown
from chains.arrays import Floats
from chains.decisions.mixed_policies import Mixture
from chains.decisions.problem import Criterion
from chains.states.labels import Action, StateLabel
from chains.truncation.given_policy import DriftError, TruncatedMassError

# Outcomes, and next states, each with its probability.
Branches = list[tuple[Outcome, float]]
Successors = Sequence[tuple[StateLabel, float]]


class Epoch(NamedTuple):
    """What happens from one decision to the next.

    `totals` are the expected amounts named in `REPORTED`. `truncated_mass` is the probability of a next state outside
    the range, which `successors` leaves out.
    """

    totals: Sequence[float]
    successors: Successors
    duration: float = 1
    truncated_mass: float = 0


class StepTransitions:
    """Next states are truncated as the model says for the problem. Over a finite horizon they need not be.

    A solved policy was itself found within some range, so the states that it has no action for are truncated too.
    """

    def __init__(self, adapter: ModelAdapter, policy: Policy[Any] | None, problem: Problem) -> None:
        self._adapter = adapter
        # A distribution's hash takes a pass over its table, so it goes by its identity.
        self._demands_by_id = {id(adapter.demand): adapter.demand.items()}
        is_finite = problem.criterion is Criterion.FINITE_HORIZON
        self._nearest_in_range = None if is_finite else adapter.truncation(policy, problem)
        self._cost_weight = problem.discount ** adapter.cost_delay()
        self.has_truncated = False
        self._solution = (
            policy if isinstance(policy, DecisionPolicy) and policy.horizon is None and not is_finite else None
        )
        self._is_solved = cache(self._has_action)
        self._unsolved: InputError | None = None

    @contextmanager
    def blaming_the_policy(self) -> Iterator[None]:
        """Where only the lack of an action truncated too much, say so, since no wider range would help."""
        try:
            yield
        except TruncatedMassError as error:
            if self._unsolved is None or self.has_truncated:
                raise
            final = DriftError(str(self._unsolved))
            final.measures, final.far_costs = error.measures, error.far_costs
            raise final from None

    def cost_and_successors(self, state: StateLabel, order: Action) -> tuple[float, Successors]:
        """The expected cost, as of the start of this period, and the next states with their probabilities."""
        branches = self._branches(state, order)
        cost = self._cost_weight * float(sum(outcome.cost * probability for outcome, probability in branches))
        successors, _ = self._truncated_successors(state, branches)
        return cost, successors

    def epoch(self, state: StateLabel, order: Action) -> Epoch:
        branches = self._branches(state, order)
        amounts = as_numbers([reported(outcome) for outcome, _ in branches])
        successors, truncated_mass = self._truncated_successors(state, branches)
        totals = np.array([probability for _, probability in branches]) @ amounts
        totals[0] *= self._cost_weight
        duration = sum(chance * self._adapter.duration(state, each) for each, chance in _with_chances(order))
        return Epoch(totals.tolist(), successors, duration, truncated_mass)

    def _branches(self, state: StateLabel, order: Action) -> Branches:
        return [
            (outcome, order_probability * demand_probability * probability)
            for each, order_probability in _with_chances(order)
            for demand, demand_probability in self._items(self._adapter.demand_in(state))
            for outcome, probability in outcomes(self._adapter, state, each, demand)
        ]

    def _items(self, demand: Pmf) -> list[tuple[int, float]]:
        if id(demand) not in self._demands_by_id:
            self._demands_by_id[id(demand)] = demand.items()
        return self._demands_by_id[id(demand)]

    def _truncated_successors(self, source: StateLabel, branches: Branches) -> tuple[Successors, float]:
        """The successors within the range, rescaled to sum to 1, and the probability of the others."""
        successors = [(outcome.state, probability) for outcome, probability in branches]
        if self._nearest_in_range is None and self._solution is None:
            return successors, 0
        inside: list[tuple[StateLabel, float]] = []
        outside: list[tuple[StateLabel, float]] = []
        for state, probability in successors:
            nearest = state if self._nearest_in_range is None else self._nearest_in_range(state)
            if nearest != state:
                self.has_truncated = True
            if self._solution is not None and not self._is_solved(nearest):
                outside.append((source, probability))
            elif nearest == state:
                inside.append((state, probability))
            else:
                outside.append((nearest, probability))
        if not outside:
            return successors, 0
        truncated_mass = sum(probability for _, probability in outside)
        if not inside:
            # With lumpy demand the nearest state may lie in another recurrent class, so this is the last resort.
            return outside, truncated_mass
        mass_inside = sum(probability for _, probability in inside)
        return [(state, probability / mass_inside) for state, probability in inside], truncated_mass

    def _has_action(self, state: StateLabel) -> bool:
        assert self._solution is not None
        try:
            if self._adapter.is_review(state):
                self._solution(state)
        except InputError as error:
            self._unsolved = self._unsolved or error
            return False
        return True


def _with_chances(order: Action) -> list[tuple[Action, float]]:
    return order.items() if isinstance(order, Mixture) else [(order, 1)]


def outcomes(adapter: ModelAdapter, state: StateLabel, order: Action, demand: int) -> Branches:
    """The checked results of one call of the step, each with its positive probability."""

    def fault(complaint: str) -> InputError:
        return InputError(f"{adapter.name}.step({shown(state)}, {shown(order)}, {demand}) {complaint}")

    result = adapter.step(state, order, demand)
    if isinstance(result, Outcome):
        branches = [(result, 1.0)]
    else:
        pairs = _as_pairs(result)
        if pairs is None:
            raise fault(f"must return an Outcome, or pairs of Outcome and probability, not {shown(result)}")
        probabilities = [probability for _, probability in pairs]
        if not (min(probabilities) >= 0 and abs(sum(probabilities) - 1) <= 1e-9):
            raise fault(f"gave probabilities {shown(probabilities)}, which must be at least 0 and sum to 1")
        branches = [(outcome, probability) for outcome, probability in pairs if probability]
    for outcome, _ in branches:
        try:
            hash(outcome.state)
            is_valid = math.isfinite(outcome.cost)
        except TypeError:
            is_valid = False
        if not is_valid:
            raise fault(
                f"must give a hashable state and a finite cost, not {shown(outcome.state)} and {shown(outcome.cost)}"
                + (
                    "; to forbid an order, leave it out of orders(state)"
                    if np.array_equal(outcome.cost, math.inf)
                    else ""
                )
            )
        if isinstance(outcome.unmet, int | float) and outcome.unmet > demand and not adapter.defines_its_demand:
            warnings.warn(
                f"{adapter.name}.step reports more unmet than the demand that it was given, so the fill rate may be "
                "too low; if there is further demand, give the model a mean_total_demand()",
                stacklevel=1,
            )
    return branches


def as_numbers(rows: Sequence[Sequence[float | None]]) -> Floats:
    """A table of the amounts of some outcomes. One that is not reported becomes NaN."""
    try:
        return np.array(rows, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"every field of an Outcome but its state must be a number: {error}") from None


def _as_pairs(result: object) -> Branches | None:
    """The pairs of outcome and probability in a dict or a collection, or None if it holds none or anything else."""
    if not isinstance(result, Iterable):
        return None
    pairs = list(result.items() if isinstance(result, Mapping) else result)
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Outcome)):
            return None
    return pairs or None
