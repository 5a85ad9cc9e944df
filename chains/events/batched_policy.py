"""Asks any kind of policy about many states of a grid."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.decisions.given_policies import TablePolicy, Vectorized, answers, seen_by
from chains.decisions.policy import DecisionPolicy, in_period
from chains.errors import InputError
from chains.events.grid import Grid, GridStates


class BatchedPolicy:
    """`many` takes what the policy sees, and gives NaN where it has no answer. `is_batched` if that saves time."""

    def __init__(self, policy: Callable[..., Any], period: int | None, grid: Grid, decisions: int) -> None:
        self._policy, self._period, self._grid, self._width = policy, period or 0, grid, decisions
        self._rule, self.sums = in_period(policy, period), policy.sums if isinstance(policy, Vectorized) else None
        nowhere = np.zeros((0, len(grid.shape)), np.int64)
        self.is_batched = isinstance(policy, Vectorized) or self._looked_up(nowhere) is not None
        if isinstance(policy, Vectorized):
            seen_by(policy, nowhere)

    def many(self, seen: Integers) -> Floats:
        if isinstance(self._policy, Vectorized):
            return answers(self._policy.function, seen, self._width)
        actions = self._looked_up(seen)
        return self._one_by_one(seen) if actions is None else answers(lambda _: actions, seen, self._width)

    def actions(self, states: Integers) -> Floats:
        """With an answer for every state, or else the policy's own error."""
        actions = self.many(seen_by(self._policy, states) if isinstance(self._policy, Vectorized) else states)
        for place in np.flatnonzero(np.isnan(actions).any(axis=1))[:1]:
            self._one_by_one(states[[place]])
        return actions

    def _looked_up(self, states: Integers) -> Floats | None:
        policy = self._policy
        if isinstance(policy, TablePolicy):
            return policy.many(states)
        if not isinstance(policy, DecisionPolicy):
            return None
        if not isinstance(solved := policy.process.states, GridStates) or solved.names != self._grid.names:
            return None
        numbers = solved.indices(solved.grid.keys(states))
        is_known = (numbers >= 0) & policy.process.is_covered(numbers, self._period)
        table = policy.process.action_table(numbers.clip(0), policy.choices(self._period)[numbers.clip(0)])
        beyond = policy.process.action_beyond(None)
        return np.where(is_known[:, None], np.column_stack(list(table.values())), np.nan if beyond is None else beyond)

    def _one_by_one(self, states: Integers) -> Floats:
        actions = np.empty((len(states), self._width))
        for place, state in enumerate(self._grid.labels(states) if self._width else ()):
            action = self._rule(state)
            try:
                actions[place] = action
                is_valid = np.size(action) == self._width and not np.isnan(actions[place]).any()
            except (TypeError, ValueError):
                is_valid = False
            if not is_valid or isinstance(action, str):
                each = "a number" if self._width == 1 else f"{self._width} numbers, one for each decision,"
                raise InputError(f"the policy must give {each} in state {shown(state)}, not {shown(action)}")
        return actions
