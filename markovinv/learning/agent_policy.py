"""An agent that acts on observations, as a policy that acts on a model's states."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import shown
from chains.decisions.array_policies import ArrayPolicy, is_array
from chains.states.labels import Action, StateLabel


class AgentPolicy:
    """`observe` gives a state's observation, and ``taken(state, period, number)`` the action that a number leads to.

    If it `warns`, it does so the first time that this is not the number's own action.
    """

    def __init__(
        self,
        agent: Any,
        observe: Callable[[StateLabel], Any],
        taken: Callable[[StateLabel, int, Any], Action],
        actions: Sequence[Action],
        *,
        warns: bool,
    ) -> None:
        if not (is_array(agent) or callable(agent)):
            raise InputError(f"agent must be a function of the observation, or an array, not {shown(agent)}")
        self._agent = ArrayPolicy(agent, decisions=1) if is_array(agent) else agent
        self._observe = observe
        self._replaced = taken
        self._actions = actions
        self._action_count = len(actions)
        self._warns = warns

    def __call__(self, state: StateLabel, period: int = 0) -> Any:
        observation = self._observe(state)
        is_table = isinstance(self._agent, ArrayPolicy)
        answer = self._agent(tuple(np.ravel(observation).tolist()) if is_table else observation)
        if self._action_count == 1:
            return self._taken(state, period, 0)
        if not isinstance(answer, dict):
            entries = np.ravel(answer).tolist()
            if len(entries) == 1:
                return self._taken(state, period, entries[0])
            if len(entries) != self._action_count:
                raise InputError(
                    f"the agent must give an action number, or {self._action_count} probabilities, not {shown(answer)}"
                )
            answer = dict(enumerate(entries))
        probabilities: dict[Action, float] = {}
        for number, probability in answer.items():
            if probability:
                action = self._taken(state, period, number)
                probabilities[action] = probabilities.get(action, 0.0) + probability
        return probabilities

    def _taken(self, state: StateLabel, period: int, number: Any) -> Action:
        action = self._replaced(state, period, number)
        if self._warns and action != self._actions[int(number)]:
            self._warns = False
            warnings.warn(
                f"state {shown(state)} does not offer the agent's action {shown(self._actions[int(number)])}, so the "
                f"policy takes {shown(action)} there, as the environment does; the same may happen in other states",
                stacklevel=1,
            )
        return action

    def __repr__(self) -> str:
        return f"AgentPolicy({getattr(self._agent, '__name__', None) or self._agent!r})"
