"""One interface for asking any kind of policy about many states of a grid at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.decisions.given_policies import RandomPolicy, TablePolicy, Vectorized, checked_actions, policy_inputs
from chains.decisions.policy import DecisionPolicy, choices_at, in_period
from chains.errors import InputError
from chains.events.grid import Grid, GridStates


class BatchedPolicy:
    """A policy in one period, or in every period if `period` is None.

    States come with a row each and a column for each slot. Actions have a row for each state and a column for each
    decision. A `Vectorized` policy, a numeric frame, and the solved policy of a model with the same variables answer
    for all the states together. Any other policy is called once for each state.

    Attributes
    ----------
    is_batched : bool
        Whether the policy answers for all the states together, so that it saves time to ask about many.
    is_random : bool
        Whether it draws at random, so that no answer may be kept.
    sums : array or None
        The weights of the sums that the policy sees in place of the state, if it has any.
    """

    def __init__(self, policy: Callable[..., object], period: int | None, grid: Grid, decisions: int) -> None:
        self._policy = policy
        self._period = 0 if period is None else period
        self._grid = grid
        self._decision_count = decisions
        self._rule: Callable[[Any], Any] = in_period(policy, period)
        self.is_random = isinstance(policy, RandomPolicy)
        self.sums = policy.sums if isinstance(policy, Vectorized) else None
        no_states = np.zeros((0, len(grid.shape)), np.int64)
        if isinstance(policy, Vectorized):
            # This refuses weights that do not fit the state.
            policy_inputs(policy, no_states)
            self.is_batched = True
        else:
            self.is_batched = self._looked_up(no_states) is not None

    def actions(self, states: Integers) -> Floats:
        """The action in each state. Where the policy has none, its own error is raised."""
        seen = policy_inputs(self._policy, states) if isinstance(self._policy, Vectorized) else states
        actions = self.actions_or_nan(seen)
        unanswered = np.flatnonzero(np.isnan(actions).any(axis=1))
        if len(unanswered):
            # Asked about that state alone, the policy raises an error that names it.
            self._one_by_one(states[unanswered[:1]])
        return actions

    def actions_or_nan(self, seen: Integers) -> Floats:
        """The action for each row of what the policy sees: states, or their sums. A batched one gives NaN for none."""
        if isinstance(self._policy, Vectorized):
            return checked_actions(self._policy.function, seen, self._decision_count)
        actions = self._looked_up(seen)
        if actions is None:
            return self._one_by_one(seen)
        # This checks their shape.
        return checked_actions(lambda _: actions, seen, self._decision_count)

    def _looked_up(self, states: Integers) -> Floats | None:
        """The actions of a policy that is stored as arrays, or None if it has to be called state by state."""
        if isinstance(self._policy, TablePolicy):
            return self._policy.many(states)
        if isinstance(self._policy, DecisionPolicy):
            return self._from_solution(self._policy, states)
        return None

    def _from_solution(self, policy: DecisionPolicy, states: Integers) -> Floats | None:
        process = policy.process
        solved = process.states
        if not isinstance(solved, GridStates) or solved.names != self._grid.names:
            return None
        indices = solved.indices(solved.grid.keys(states))
        is_solved = (indices >= 0) & process.is_covered(indices, self._period)
        # The first state stands in for those that were not solved, until their actions are replaced below.
        indices = indices.clip(min=0)
        choices = np.zeros(len(indices), np.int64)
        choices[is_solved] = choices_at(policy, indices[is_solved], self._period)
        by_decision = process.action_table(indices, choices)
        actions = np.column_stack(list(by_decision.values()))
        beyond = process.action_beyond(None)
        return np.where(is_solved[:, np.newaxis], actions, np.asarray(np.nan if beyond is None else beyond))

    def _one_by_one(self, states: Integers) -> Floats:
        count = self._decision_count
        actions = np.empty((len(states), count))
        if count == 0:
            return actions
        for row, state in enumerate(self._grid.labels(states)):
            action = self._rule(state)
            try:
                actions[row] = action
                is_valid = np.size(action) == count and not np.isnan(actions[row]).any()
            except (TypeError, ValueError):
                is_valid = False
            if not is_valid or isinstance(action, str):
                wanted = "a number" if count == 1 else f"{count} numbers, one for each decision,"
                raise InputError(f"the policy must give {wanted} in state {shown(state)}, not {shown(action)}")
        return actions
