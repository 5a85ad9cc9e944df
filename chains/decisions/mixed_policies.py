"""Policies that give the probability of each action.

Whether a function does so shows only when it is called, and perhaps only in some states. So code that needs a single
action raises a `MixedActionError`, and the verb starts again with the policy marked as a `MixedPolicy`.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.decisions.given_policies import RandomPolicy
from chains.errors import InputError
from chains.states.labels import Action, StateLabel

# A neural network's probabilities are often in single precision.
_SUM_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Mixture:
    """Some actions, with probabilities that are above 0 and sum to 1."""

    actions: tuple[Action, ...]
    probabilities: tuple[float, ...]

    @staticmethod
    def of(given: Any, state: StateLabel) -> "Mixture":
        """From a dict, a Series or a `Pmf`, as a policy gave it in this state."""
        try:
            pairs = [(action, float(probability)) for action, probability in given.items()]
        except (TypeError, ValueError):
            pairs = []
        total = math.fsum(probability for _, probability in pairs if math.isfinite(probability))
        if not (all(0 <= probability <= 2 for _, probability in pairs) and abs(total - 1) <= _SUM_TOLERANCE):
            raise InputError(
                f"the policy's probabilities must be at least 0 and sum to 1, but in state {shown(state)} they are "
                f"{shown(given)}. If they are the values of the actions, pass the best action of each state."
            )
        possible = [(action, probability / total) for action, probability in pairs if probability]
        return Mixture(*zip(*possible, strict=True))

    def items(self) -> list[tuple[Action, float]]:
        return list(zip(self.actions, self.probabilities, strict=True))

    def draw(self, random: np.random.Generator) -> Action:
        return self.actions[bisect_right(list(accumulate(self.probabilities[:-1])), random.random())]


class MixedActionError(InputError):
    """A policy gave probabilities where one action was expected."""

    @staticmethod
    def in_state(state: StateLabel) -> "MixedActionError":
        return MixedActionError(
            f"the policy gave probabilities in state {shown(state)}; only evaluate, simulate, chain and compare can "
            "follow such a policy"
        )


class MixedPolicy:
    """Gives a `Mixture` in every state.

    `probabilities_in` takes the policy's answer and the state. It gives the probability of each action, or None if the
    answer is an action itself.
    """

    def __init__(self, policy: Callable[..., Any], probabilities_in: Callable[[Any, StateLabel], Any]) -> None:
        self._policy = policy
        self._probabilities_in = probabilities_in
        self.horizon: int | None = getattr(policy, "horizon", None)

    def __call__(self, state: StateLabel, *period: int) -> Mixture:
        answer = self._policy(state, *period)
        probabilities = self._probabilities_in(answer, state)
        return Mixture((answer,), (1.0,)) if probabilities is None else Mixture.of(probabilities, state)

    def drawing(self, random: np.random.Generator) -> RandomPolicy:
        """The policy that draws one action each time that it is asked."""
        drawing = RandomPolicy(lambda *state_and_period: self(*state_and_period).draw(random))
        drawing.horizon = self.horizon
        return drawing
