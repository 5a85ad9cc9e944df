"""The adapter of a model that is given as a decision process."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn, cast

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.outcome import Outcome
from builders.core.protocols import Policy, ProcessModel, Rule
from builders.core.theory import CostShape, CriticalFractile, Family
from chains import Bellman, InputError, Measures, Pmf, Problem, Rows
from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.decisions.backward_induction import terminal_values
from chains.decisions.policy import in_period
from chains.decisions.policy_evaluation import TotalCost, choice_of, choices_of, policy_average_cost, policy_total_cost
from chains.decisions.uniformisation import require_discrete_time
from chains.states.labels import Action, StateLabel


class ProcessAdapter(ModelAdapter):
    """Presents each row of the process as the step of a period with no demand, so that every verb can use it."""

    demand = Pmf.constant(0)
    may_end = True

    def start(self, policy: Policy[Any] | None) -> StateLabel:
        return cast(StateLabel, self._process.states.labels[self._process.start])

    def step(self, state: StateLabel, order: Action, demand: int) -> list[tuple[Outcome, float]]:
        row = self._row(state, order)
        next_states = self._process.states.named(row.matrix.indices)
        cost = float(row.costs[0])
        return [
            (Outcome(next_state, cost), probability)
            for next_state, probability in zip(next_states, row.matrix.data.tolist(), strict=True)
        ]

    def duration(self, state: StateLabel, order: Action) -> float:
        durations = self._row(state, order).durations if self._process.has_durations else None
        return 1 if durations is None else float(durations[0])

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[StateLabel]:
        if not callable(policy):
            raise InputError(f"policy must be a function from state to action, not {shown(policy)}")
        return in_period(self._watched(policy), period)

    def action_sets(self, orders: object = None) -> NoReturn:
        raise InputError(f"{self.name} lists its own actions, so it takes no orders=")

    def units_left(self, state: StateLabel) -> NoReturn:
        raise InputError(f"{self.name} has no stock for a salvage_value; pass terminal_value= in its place")

    def terminal_costs(self, states: Sequence[StateLabel], problem: Problem) -> Floats:
        return terminal_values(self._process, problem)[[self._process.states.number("state", each) for each in states]]

    def fast_runs(self, policy: Policy[Any], problem: Problem, runs: int, random: np.random.Generator) -> None:
        require_discrete_time(self._process.uniformisation_rate, problem)

    def policy_families(self) -> Sequence[Family]:
        return super().policy_families() if self.defines("policy_families") else []

    def cost_structure(self) -> CostShape | CriticalFractile | None:
        if not self.defines("cost_structure"):
            raise InputError(f"{self.name} has actions and no stock, so no base-stock level; use optimal_policy")
        return super().cost_structure()

    def bellman_operator(self, problem: Problem) -> Bellman:
        return cast(ProcessModel[StateLabel], self.model).bellman_operator(problem)

    def fast_measures(self, policy: Policy[Any], problem: Problem) -> Measures:
        process = self.bellman_operator(problem)
        return policy_average_cost(process, choices_of(process, self.rule(policy)), problem.max_memory)

    def total_cost_bounds(self, policy: Policy[Any], problem: Problem) -> TotalCost:
        own = super().total_cost_bounds(policy, problem)
        if own is not None:
            return own
        process = self.bellman_operator(problem)
        return policy_total_cost(
            process, policy, lambda period: choices_of(process, self.rule(policy, period)), problem
        )

    @cached_property
    def _process(self) -> Bellman:
        return self.bellman_operator(Problem())

    @cached_property
    def _action_counts(self) -> Integers:
        return self._process.action_counts()

    def _row(self, state: StateLabel, action: Action) -> Rows:
        index = self._process.states.number("state", state)
        choice = choice_of(self._process, index, int(self._action_counts[index]), action)
        return self._process.rows(np.array([index]), np.array([choice]))
