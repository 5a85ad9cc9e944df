"""The Gymnasium environment of a model. Importing this module imports Gymnasium."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import gymnasium
import numpy as np

from builders.core.adapt import adapt
from builders.core.from_step.enumeration import enumerated_process
from builders.core.playing import game_of
from builders.core.protocols import Model
from chains import InputError, Problem
from chains.arguments import shown
from chains.states.labels import Action, StateLabel, States
from markovinv.learning.agent_policy import AgentPolicy
from markovinv.learning.spaces import ArrayForm, probe

# A state that is made of numbers may have no limit, but Gymnasium wants one.
_LARGEST_PART = 2**31


class ModelEnv(gymnasium.Env[Any, Any]):
    """See `markovinv.to_gymnasium`.

    Attributes
    ----------
    actions : sequence
        The model's action for each number.
    states : sequence or None
        The model's state for each observation, if those are numbered.
    """

    def __init__(self, model: Model[Any], problem: Problem, orders: object) -> None:
        self._model, self._problem, self._orders = model, problem, orders
        adapter = adapt(model)
        game = game_of(adapter, problem, orders)
        self._horizon = problem.horizon
        seen, actions = probe(game, problem.horizon) if game.actions is None else ([], game.actions)
        self.actions: Sequence[Action] = actions
        self._game = game_of(adapter, problem, orders, actions)
        self._number_of = {action: number for number, action in enumerate(self.actions)}
        self.action_space = gymnasium.spaces.Discrete(len(self.actions))
        self.states: Sequence[StateLabel] | None = None
        self._form: ArrayForm | States
        if form := ArrayForm.of(seen):
            self._form = form
            low, high = np.transpose(self._game.limits or [(-_LARGEST_PART, _LARGEST_PART)] * form.shape[0])
            self.observation_space = gymnasium.spaces.Box(low, np.maximum(high, low + 1), form.shape, form.dtype)
        else:
            self.states = game.states or enumerated_process(adapter, problem, orders).states.labels
            self._form = States(self.states)
            self.observation_space = gymnasium.spaces.Discrete(len(self.states))
        self._now: tuple[StateLabel, int] | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        game = self._game
        if options:
            if set(options) != {"start"}:
                raise InputError(f"the only option of reset is 'start', but the options are {shown(options)}")
            adapter = adapt(self._model)
            problem = replace(self._problem, start=adapter.given_start(options["start"]))
            game = game_of(adapter, problem, self._orders, self.actions)
        self._now = game.first_state(self.np_random), 0
        return self._observation(self._now[0]), {"action_mask": self.action_masks().astype(np.int8)}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        state, period = self._state_and_period()
        taken = self._taken(state, period, action)
        turn = self._game.play(state, period, taken, self.np_random)
        is_truncated = turn.has_left or (self._horizon is not None and period + 1 >= self._horizon)
        # The model need not know a period beyond its horizon, so the last one is kept.
        self._now = turn.state, period + 1 if self._horizon is None else min(period + 1, self._horizon - 1)
        # A vector environment takes the type of each entry from its first member, so no amount may be an int.
        amounts = {name: float(amount) for name, amount in turn.amounts.items()}
        info = {**amounts, "action": taken, "action_mask": self.action_masks().astype(np.int8)}
        return self._observation(turn.state), 0.0 - turn.cost, turn.is_over, is_truncated, info

    def action_masks(self) -> Any:
        """A flag for each action number: whether the present state offers it."""
        mask = np.zeros(len(self.actions), bool)
        offered = self._game.offered(*self._state_and_period())
        mask[[self._number_of[action] for action in offered if action in self._number_of]] = True
        return mask

    def to_policy(self, agent: Any) -> AgentPolicy:
        """The model's policy that an agent follows in this environment.

        Parameters
        ----------
        agent : function of the observation, or an array by observation
            It gives an action number, or a list with the probability of each.
        """
        return AgentPolicy(agent, self._observation, self._taken, self.actions, warns=self._orders is None)

    def __getstate__(self) -> dict[str, Any]:
        """The game is made of closures, so a copy makes its own."""
        return {name: value for name, value in vars(self).items() if name != "_game"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._game = game_of(adapt(self._model), self._problem, self._orders, self.actions)

    def _state_and_period(self) -> tuple[StateLabel, int]:
        if self._now is None:
            raise gymnasium.error.ResetNeeded("call reset before the first step")
        return self._now

    def _taken(self, state: StateLabel, period: int, number: Any) -> Any:
        if not ((isinstance(number, int | np.integer) or np.ndim(number) == 0) and number in range(len(self.actions))):
            raise InputError(f"an action must be a whole number below {len(self.actions)}, not {shown(number)}")
        return _nearest_offered(self.actions[int(number)], self._game.offered(state, period))

    def _observation(self, state: StateLabel) -> Any:
        return (
            np.int64(self._form.number("state", state)) if isinstance(self._form, States) else self._form.array(state)
        )


def _nearest_offered(wanted: Any, offered: Sequence[Any]) -> Any:
    """A number is rounded up, since after a backlog the only smaller order may be none, from which nothing recovers."""
    if wanted in offered:
        return wanted
    if not all(isinstance(each, Real) for each in (wanted, *offered)):
        return offered[0]
    return min((each for each in offered if each > wanted), default=max(offered))
