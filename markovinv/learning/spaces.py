"""Finds the actions of a game, and the form of its states, where the model does not list them."""

from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from builders.core.playing import Game
from chains import InputError, TooLargeError
from chains.arguments import shown
from chains.states.labels import Action, StateLabel

# Each probe takes the first action, the last, or one at random, for so many periods. The first is short, since an
# inventory model that never orders would offer ever larger orders against its backlog.
_PROBES = {"first": 10, "last": 10, "random": 300}
_MOST_ACTIONS = 100_000


def probe(game: Game, horizon: int | None) -> tuple[list[StateLabel], list[Action]]:
    """Some states that can occur, and all the actions that they offer, in rising order if they have one."""
    random = np.random.default_rng(0)
    states: list[StateLabel] = []
    actions: dict[Any, None] = {}
    for style, periods in _PROBES.items():
        state, period = game.first_state(random), 0
        for _ in range(periods):
            offered = game.offered(state, period)
            states.append(state)
            actions |= dict.fromkeys(offered)
            if len(actions) > _MOST_ACTIONS:
                raise TooLargeError(f"the model has over {_MOST_ACTIONS:,} actions; pass orders= with fewer of them")
            place = {"first": 0, "last": -1, "random": int(random.integers(len(offered)))}[style]
            turn = game.play(state, period, offered[place], random)
            state, period = turn.state, 0 if period + 1 == horizon else period + 1
            if turn.is_over or turn.has_left:
                state, period = game.first_state(random), 0
    with suppress(TypeError):
        return states, sorted(actions)
    return states, list(actions)


class ArrayForm(NamedTuple):
    """How a state of numbers becomes an array. If states differ in length, zeros follow, and then that length."""

    dtype: type[np.int64] | type[np.float64]
    most_parts: int
    is_padded: bool

    @staticmethod
    def of(states: list[StateLabel]) -> "ArrayForm | None":
        """The form that holds all of these states, or None unless they are made of numbers."""
        rows = [_parts_of(state) for state in states]
        parts = [part for row in rows for part in row]
        if not (parts and all(isinstance(part, Real) for part in parts)):
            return None
        dtype = np.int64 if all(isinstance(part, Integral) for part in parts) else np.float64
        return ArrayForm(dtype, max(map(len, rows)), len(set(map(len, rows))) > 1)

    @property
    def shape(self) -> tuple[int]:
        return (self.most_parts + self.is_padded,)

    def array(self, state: StateLabel) -> NDArray[Any]:
        parts = _parts_of(state)
        array = np.array([*parts, *[0] * (self.most_parts - len(parts)), len(parts)] if self.is_padded else parts)
        if array.shape != self.shape or not np.can_cast(array.dtype, self.dtype):
            raise InputError(f"state {shown(state)} is not of the same form as the others, so it has no observation")
        return array.astype(self.dtype)


def _parts_of(state: object) -> list[object]:
    return [part for each in state for part in _parts_of(each)] if isinstance(state, tuple) else [state]
