"""Where a model enters a verb: by its step, by its events, or by its Bellman operator."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.event_adapter import EventAdapter
from builders.core.outcome import Outcome
from builders.core.protocols import Model, Policy, Rule
from builders.core.regime_adapters import with_regimes
from builders.core.theory import Family
from chains import Bellman, InputError, Measures, Pmf, Problem, Rows
from chains.arguments import shown
from chains.decisions.policy import in_period
from chains.decisions.policy_evaluation import TotalCost, choice_of, choices_of, followed_average, followed_total


class ProcessAdapter(ModelAdapter):
    """Tells the rows of a decision process as the story of a period with no demand."""

    demand = Pmf.constant(0)
    may_end = True

    def start(self, policy: Any) -> Any:
        return self._process.states.labels[self._process.start]

    def step(self, state: Any, order: Any, demand: int) -> list[tuple[Outcome, float]]:
        row = self._row(state, order)
        successors = zip(self._process.states.named(row.matrix.indices), row.matrix.data.tolist(), strict=True)
        return [(Outcome(other, float(row.costs[0])), chance) for other, chance in successors]

    def duration(self, state: Any, order: Any) -> float:
        durations = self._row(state, order).durations if self._process.has_durations else None
        return 1 if durations is None else float(durations[0])

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[Any]:
        if not callable(policy):
            raise InputError(f"policy must be a function from state to action, not {shown(policy)}")
        return in_period(policy, period)

    def fast_measures(self, policy: Policy[Any], problem: Problem) -> Measures:
        process = self.model.bellman_operator(problem)
        return followed_average(process, choices_of(process, self.rule(policy)), problem.max_memory)

    def total_cost_bounds(self, policy: Policy[Any], problem: Problem) -> TotalCost:
        process = self.model.bellman_operator(problem)
        return followed_total(process, policy, lambda period: choices_of(process, self.rule(policy, period)), problem)

    def policy_families(self) -> list[Family]:
        return []

    def cost_structure(self) -> NoReturn:
        raise InputError(f"{self.name} has actions and no stock, so no base-stock level; use optimal_policy")

    def menu(self, given: Any = None) -> NoReturn:
        raise InputError(f"{self.name} lists its own actions, so it takes no orders=")

    @cached_property
    def _process(self) -> Bellman:
        process: Bellman = self.model.bellman_operator(Problem())
        self._counts = process.action_counts()
        return process

    def _row(self, state: Any, action: Any) -> Rows:
        number = self._process.states.number("state", state)
        choice = choice_of(self._process, number, int(self._counts[number]), action)
        return self._process.rows(np.array([number]), np.array([choice]))


def adapt(model: Model[Any]) -> ModelAdapter:
    """One verb may hand its offer on to another."""
    if isinstance(model, ModelAdapter):
        return model
    if not hasattr(model, "step") and hasattr(model, "events"):
        return with_regimes(EventAdapter(model))
    if not hasattr(model, "step") and hasattr(model, "bellman_operator"):
        return ProcessAdapter(model)
    return with_regimes(ModelAdapter(model))
