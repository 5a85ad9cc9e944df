"""The chain of a model under a policy, and its decision process, enumerated from its step."""

from contextlib import suppress
from typing import Any

from builders.core.adapter import ModelAdapter
from builders.core.from_step.action_sets import LimitedActionSets
from builders.core.from_step.measures import epoch_measures
from builders.core.from_step.transitions import Epoch, StepTransitions, Successors
from builders.core.protocols import Policy
from chains import MarkovChain, Measures, Problem
from chains.decisions.exploration import explore_process
from chains.decisions.sparse_process import SparseProcess
from chains.running.memory import memory_limit, suggesting_call
from chains.states.exploration import MAX_STATES
from chains.states.labels import StateLabel
from chains.truncation.given_policy import DriftError, until_little_is_truncated


def advice_to_simulate() -> str:
    """The advice for a chain that is too large."""
    return "simulate(model, policy), which estimates the long run of a policy with no chain"


class Enumerated:
    """A base class that gives a built-in model a public ``chain`` method."""

    @suggesting_call(advice_to_simulate)
    def chain(self, policy: Policy[Any], *, max_memory: float | None = None) -> MarkovChain:
        """The chain of the state from one period to the next. Backorders are truncated where under 1e-12 remains.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.UnreliableSupply(demand={1: 1}, delivery_probability=0.5, holding_cost=1)
        >>> round(model.chain(mi.BaseStock(2)).stationary()[0], 9)
        0.25
        """
        return enumerated_chain(ModelAdapter(self), policy, max_memory)


def enumerated_chain(adapter: ModelAdapter, policy: Policy[Any], max_memory: float | None) -> MarkovChain:
    """The chain in a range that holds its long run. One that has no long run is truncated to the first range."""

    def if_wide_enough(problem: Problem) -> Problem:
        enumerated_measures(adapter, policy, problem)
        return problem

    first_range = Problem(max_memory=memory_limit(max_memory))
    chain, has_truncated = _chain_in_range(adapter, policy, first_range, max_memory)
    if has_truncated:
        with suppress(DriftError):
            wide_enough = until_little_is_truncated(if_wide_enough, first_range)
            if wide_enough.widening:
                chain, _ = _chain_in_range(adapter, policy, wide_enough, max_memory)
    return chain


def enumerated_measures(adapter: ModelAdapter, policy: Policy[Any], problem: Problem) -> Measures:
    """The long-run cost and service of a policy, within the range of the problem's ``widening``."""
    transitions = StepTransitions(adapter, policy, problem)
    rule = adapter.rule(policy)

    def epoch(state: StateLabel) -> Epoch:
        return transitions.epoch(state, rule(state))

    mean_demand = adapter.mean_total_demand() or adapter.demand.mean
    with transitions.blaming_the_policy():
        return epoch_measures(adapter.initial_state(policy, problem), epoch, mean_demand, problem.max_memory)


def enumerated_process(adapter: ModelAdapter, problem: Problem, orders: object = None) -> SparseProcess:
    """The decision process with these `orders`, as `optimal_policy` takes them, or else with the model's own."""
    start = adapter.initial_state(None, problem)
    action_sets = LimitedActionSets(adapter, orders, problem)
    transitions = StepTransitions(adapter, action_sets.standing_order, problem)
    process = explore_process(
        start,
        action_sets,
        transitions.cost_and_successors,
        MAX_STATES,
        problem.max_memory,
        problem.horizon,
        within_horizon_only=action_sets.is_guessed,
    )
    process.action_name = "order"
    process.is_complete = not (transitions.has_truncated or action_sets.is_guessed or action_sets.has_omitted)
    return process


def _chain_in_range(
    adapter: ModelAdapter, policy: Policy[Any], problem: Problem, max_memory: float | None
) -> tuple[MarkovChain, bool]:
    """The chain, and whether any of its transitions was truncated."""
    transitions = StepTransitions(adapter, policy, problem)
    rule = adapter.rule(policy)

    def successors(state: StateLabel) -> Successors:
        return transitions.cost_and_successors(state, rule(state))[1]

    chain = MarkovChain.explore(adapter.start(policy), successors, max_memory=max_memory)
    return chain, transitions.has_truncated
