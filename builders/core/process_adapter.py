"""The adapter of a model that is given as a decision process."""

from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from numbers import Real
from typing import Any, NoReturn, cast

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.outcome import Outcome
from builders.core.protocols import Policy, ProcessModel, Rule
from builders.core.theory import CostShape, CriticalFractile, Family
from chains import Bellman, DecisionPolicy, DecisionProcess, InputError, MarkovChain, Measures, Pmf, Problem, Rows
from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.decisions.array_policies import checked_array, is_array
from chains.decisions.backward_induction import terminal_values
from chains.decisions.given_policies import TablePolicy
from chains.decisions.mixed_evaluation import mixed_rows, mixed_total_cost
from chains.decisions.mixed_policies import MixedActionError, MixedPolicy, Mixture
from chains.decisions.policy import in_period
from chains.decisions.policy_evaluation import TotalCost, choice_of, choices_of, policy_average_cost, policy_total_cost
from chains.decisions.process import stored_process
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.starts import starts_of
from chains.decisions.uniformisation import require_discrete_time
from chains.decisions.variants import default_discount
from chains.matrices.structure import reachable
from chains.states.labels import Action, StateLabel, States


class ProcessAdapter(ModelAdapter):
    """Presents each row of the process as the step of a period with no demand, so that every verb can use it."""

    demand = Pmf.constant(0)
    may_end = True

    def start(self, policy: Policy[Any] | None) -> StateLabel:
        return cast(StateLabel, self._process.states.labels[self._process.start])

    @property
    def has_rewards(self) -> bool:  # type: ignore[override]
        return self._stored is not None and self._stored.has_rewards

    def default_discount(self, discount: float | None, horizon: int | None) -> float | None:
        return discount if self._stored is None else default_discount(self._stored, discount, horizon)

    def first_states(
        self, policy: Policy[Any] | None, problem: Problem, runs: int, random: np.random.Generator
    ) -> list[StateLabel]:
        process = self._process if problem.start is None else self.bellman_operator(problem)
        if process.start_probabilities is None:
            return [process.states.labels[process.start]] * runs
        return process.states.named(random.choice(len(process), runs, p=process.start_probabilities))

    def offered(self, state: StateLabel) -> list[Action]:
        index = self._process.states.number("state", state)
        count = int(self._action_counts[index])
        return self._process.actions(np.full(count, index), np.arange(count))

    def is_end(self, state: StateLabel) -> bool:
        """Whether the process was told that it ends in this state."""
        ends = None if self._stored is None else self._stored.is_end
        return ends is not None and bool(ends[self._process.states.number("state", state)])

    @property
    def states(self) -> States:
        return self._process.states

    @cached_property
    def action_columns(self) -> Sequence[Action]:
        """What the columns of an array by state and action stand for."""
        if isinstance(self._process, SparseProcess):
            return self._process.action_columns()
        return list(dict.fromkeys(action for state in self.states.labels for action in self.offered(state)))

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

    def given_policy(self, policy: object) -> Any:
        """An array goes by the order of the states. It may leave out those at its end in which the process is over."""
        if not is_array(policy):
            return super().given_policy(policy)
        array, labels = checked_array(policy), self.states.labels
        if array.ndim > 2 or len(array) > len(labels) or not all(map(self.is_end, labels[len(array) :])):
            raise InputError(
                f"the policy's array needs an action, or a row of probabilities, for each of {len(labels):,} states, "
                f"but has the shape {array.shape}"
            )
        entries = array.tolist()
        columns = self.action_columns
        if array.ndim == 1 and array.dtype.kind in "iu" and not any(isinstance(each, Real) for each in columns):
            # The actions have names, so numbers stand for their places.
            entries = [columns[entry] if 0 <= entry < len(columns) else entry for entry in entries]
        return TablePolicy(dict(zip(labels, entries, strict=False)), (), ())

    def probabilities_in(self, answer: Any, state: StateLabel) -> Any:
        if isinstance(answer, list) or (isinstance(answer, np.ndarray) and answer.ndim == 1):
            if len(answer) != len(self.action_columns):
                raise InputError(
                    f"the policy must give a probability for each of the actions {shown(list(self.action_columns))}, "
                    f"but in state {shown(state)} it gave {shown(answer)}"
                )
            return dict(zip(self.action_columns, answer, strict=True))
        if not hasattr(answer, "items") or isinstance(answer, Mixture):
            return None
        return None if isinstance(answer, Hashable) and answer in self.offered(state) else answer

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[StateLabel]:
        """Where the process is over, every action is the same, so the policy is not asked."""
        if not callable(policy):
            raise InputError(f"policy must be a function from state to action, or a table, not {shown(policy)}")
        choose = in_period(self._watched(policy), period)

        def rule(state: StateLabel) -> Any:
            if self.is_end(state):
                first = self.offered(state)[0]
                return Mixture((first,), (1.0,)) if isinstance(policy, MixedPolicy) else first
            action = choose(state)
            if self.probabilities_in(action, state) is not None:
                raise MixedActionError.in_state(state)
            return action

        return rule

    def mixed(self, policy: Any) -> MixedPolicy:
        return MixedPolicy(self._watched(policy), self.probabilities_in)

    def chain(self, policy: Policy[Any], *, max_memory: float | None = None) -> MarkovChain | None:
        """With several starts, the chain on all that they reach. With one, it is enumerated from there."""
        process = self._process
        if process.start_probabilities is None:
            return super().chain(policy, max_memory=max_memory)
        matrix = self._rows(process, policy).matrix
        reached = np.flatnonzero(reachable(matrix, starts_of(process)[0]))
        return MarkovChain(matrix[reached][:, reached], process.states.named(reached))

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
        return policy_average_cost(process, self._rows(process, policy), problem.max_memory)

    def total_cost_bounds(self, policy: Policy[Any], problem: Problem) -> TotalCost:
        own = super().total_cost_bounds(policy, problem)
        if own is not None:
            return own
        process = self.bellman_operator(problem)
        if isinstance(policy, MixedPolicy):
            rule_in: Any = partial(self.rule, policy)
            return mixed_total_cost(process, rule_in, policy.horizon is not None, problem)
        return policy_total_cost(process, policy, partial(self._choices, process, policy), problem)

    def _choices(self, process: Bellman, policy: Policy[Any], period: int | None = None) -> Integers:
        if (
            isinstance(policy, DecisionPolicy)
            and policy.horizon is None
            and _has_the_same_pairs(policy.process, process)
        ):
            return policy.choices()
        return choices_of(process, self.rule(policy, period))

    def _rows(self, process: Bellman, policy: Policy[Any]) -> Rows:
        if isinstance(policy, MixedPolicy):
            rule: Any = self.rule(policy)
            return mixed_rows(process, rule, 1)[0]
        return process.rows(np.arange(len(process)), self._choices(process, policy))

    @cached_property
    def _process(self) -> Bellman:
        return self.bellman_operator(Problem())

    @cached_property
    def _stored(self) -> SparseProcess | None:
        """The process of a `DecisionProcess`. Another model's may take long to build, and has no ends or rewards."""
        return stored_process(self.model) if isinstance(self.model, DecisionProcess) else None

    @cached_property
    def _action_counts(self) -> Integers:
        return self._process.action_counts()

    def _row(self, state: StateLabel, action: Action) -> Rows:
        index = self._process.states.number("state", state)
        choice = choice_of(self._process, index, int(self._action_counts[index]), action)
        return self._process.rows(np.array([index]), np.array([choice]))


def _has_the_same_pairs(first: Bellman, second: Bellman) -> bool:
    """Whether both are variants of one stored process, so that they number the actions alike."""
    return (
        isinstance(first, SparseProcess) and isinstance(second, SparseProcess) and first.first_pair is second.first_pair
    )
