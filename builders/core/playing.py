"""Any model as a game that is played one period at a time, with each action given from outside."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from builders.core.adapter import ActionSets, ModelAdapter
from builders.core.event_adapter import EventAdapter
from builders.core.event_model import AMOUNTS
from builders.core.from_step.action_sets import LimitedActionSets
from builders.core.from_step.simulator import thresholds_of
from builders.core.from_step.transitions import outcomes
from builders.core.order_restriction import RestrictedEvents
from builders.core.process_adapter import ProcessAdapter
from chains import InputError, Problem
from chains.arguments import shown
from chains.decisions.problem import Criterion
from chains.events.grid import Grid
from chains.events.player import Player
from chains.states.labels import Action, StateLabel
from chains.truncation.widening import wider

_CACHED_STATES = 100_000
_MOST_WIDENINGS = 16


class Turn(NamedTuple):
    """What came of a period. `amounts` are the further numbers that the model reports.

    `is_over` says that the model ends here, and `has_left` that the state left the model's ranges, and was put back at
    their edge.
    """

    state: StateLabel
    cost: float
    amounts: dict[str, float]
    is_over: bool = False
    has_left: bool = False


class Game(NamedTuple):
    """``offered(state, period)`` lists the actions, and ``play(state, period, action, random)`` takes one of them.

    `states` and `actions` list all that there are, and `limits` has the least and the greatest value of each part of a
    state, if the model says so.
    """

    first_state: Callable[[np.random.Generator], StateLabel]
    offered: Callable[[StateLabel, int], Sequence[Action]]
    play: Callable[[StateLabel, int, Action, np.random.Generator], Turn]
    states: Sequence[StateLabel] | None = None
    actions: Sequence[Action] | None = None
    limits: Sequence[tuple[int, int]] | None = None


def game_of(adapter: ModelAdapter, problem: Problem, orders: object, actions: Sequence[Action] | None = None) -> Game:
    """The game with the user's `orders`, or else with those of the model.

    A model may allow far more orders than an optimum needs. With no `actions`, it offers just those that are worth
    trying, from which a list of actions can be made. Given that list, it offers any of them that it allows.
    """
    if isinstance(adapter, EventAdapter):
        is_optimising = orders is None and actions is None
        return _EventGame(adapter, replace(problem, is_optimising=is_optimising), orders, actions).game()
    if isinstance(adapter, ProcessAdapter):
        if orders is not None:
            adapter.action_sets(orders)
        game = _game_of_a_step(adapter, problem, adapter.offered, adapter.is_end)
        return game._replace(states=adapter.states.labels, actions=adapter.action_columns)
    # A model that follows only its own kind of policy has no start without one, and says so here.
    adapter.start(None)
    if actions is None:
        # The long run is asked for, so that the actions are the same whatever the horizon.
        actions_in: ActionSets = LimitedActionSets(adapter, orders, Problem(start=problem.start, is_optimising=True))
    else:
        has_no_limit = adapter.orders_to_try(problem) is not None and "orders" not in adapter.inheritance.changed
        actions_in = adapter.action_sets(actions if orders is None and has_no_limit else orders)
    return _game_of_a_step(adapter, problem, actions_in, lambda state: False)


def _game_of_a_step(
    adapter: ModelAdapter, problem: Problem, actions_in: Callable[[Any], Any], is_end: Callable[[Any], bool]
) -> Game:
    by_distribution = cache(thresholds_of)

    @lru_cache(_CACHED_STATES)
    def listed(state: StateLabel) -> list[Action]:
        actions = list(actions_in(state))
        if not actions:
            raise InputError(f"{adapter.name} offers no action in state {shown(state)}")
        return actions

    @lru_cache(_CACHED_STATES)
    def demand_thresholds(state: StateLabel) -> list[float]:
        return by_distribution(adapter.demand_in(state))

    @lru_cache(_CACHED_STATES)
    def turns(state: StateLabel, action: Action, demand: int) -> tuple[list[float], list[Turn]]:
        """The cumulative probabilities of the outcomes, less the last, and the turn of each."""
        branches = outcomes(adapter, state, action, demand)
        results = []
        for outcome, _ in branches:
            if isinstance(adapter, ProcessAdapter):
                amounts = {"duration": adapter.duration(state, action)}
            else:
                reported = zip(outcome._fields[2:], outcome[2:], strict=True)
                amounts = {"demand": demand, **{name: amount for name, amount in reported if amount is not None}}
            results.append(Turn(outcome.state, float(outcome.cost), amounts, is_end(outcome.state)))
        return list(accumulate(probability for _, probability in branches[:-1])), results

    def play(state: StateLabel, period: int, action: Action, random: np.random.Generator) -> Turn:
        demand = bisect_right(demand_thresholds(state), random.random())
        thresholds, results = turns(state, action, demand)
        return results[bisect_right(thresholds, random.random())]

    return Game(
        lambda random: adapter.first_states(None, problem, 1, random)[0], lambda state, period: listed(state), play
    )


class _EventGame:
    """Where the model's ranges can be widened, they follow the state, as they do when a policy is evaluated.

    They do not while the actions are still being collected, since wider ranges offer ever more of them.
    """

    def __init__(
        self, adapter: EventAdapter, problem: Problem, orders: object, actions: Sequence[Action] | None
    ) -> None:
        self._adapter = adapter
        self._problem = problem
        self._orders = orders
        self._counts_periods = problem.criterion is Criterion.FINITE_HORIZON
        self._player_at = cache(self._new_player)
        self._can_widen = cache(lambda widening: actions is not None and adapter.can_widen(wider(problem, widening)))
        self._wanted = None if actions is None else self._player_at(0).choices_in(actions)
        self._listed = lru_cache(_CACHED_STATES)(self._offered)
        self._player_for = lru_cache(_CACHED_STATES)(self._narrowest_player)

    def game(self) -> Game:
        grid = self._player_at(0).grid
        start = _as_label(grid.flat(self._adapter.initial_state(None, self._problem)))
        limits = None if self._can_widen(0) else [(int(values[0]), int(values[-1])) for values in grid.values]
        return Game(
            lambda random: start,
            lambda state, period: self._listed(state, period if self._counts_periods else 0),
            self._play,
            limits=limits,
        )

    def _new_player(self, widening: int) -> Player:
        events = self._adapter.events(wider(self._problem, widening))
        if self._orders is not None:
            events = RestrictedEvents(events, self._orders).events
        return Player(Grid(events.variables), events.period, {"cost", *AMOUNTS, *events.amounts})

    def _narrowest_player(self, state: StateLabel) -> tuple[Player, StateLabel]:
        """The first player whose ranges limit neither the state nor its actions, or else the last one.

        It comes with the nearest state in its ranges.
        """
        parts: Any = state if isinstance(state, tuple) else (state,)
        for widening in range(_MOST_WIDENINGS):
            player = self._player_at(widening)
            ranges = zip(player.grid.values, parts, strict=True)
            nearest = _as_label(tuple(int(values[np.abs(values - part).argmin()]) for values, part in ranges))
            if not self._can_widen(widening) or (nearest == state and not self._offers_more_if_wider(state, widening)):
                break
        return player, nearest

    def _offers_more_if_wider(self, state: StateLabel, widening: int) -> bool:
        narrow, wide = (self._player_at(each).offered(state, 0, self._wanted) for each in (widening, widening + 1))
        return len(wide) > len(narrow)

    def _offered(self, state: StateLabel, period: int) -> list[Action]:
        player, _ = self._player_for(state)
        actions = player.offered(state, period, self._wanted) or player.offered(state, period)
        if not actions:
            raise InputError(f"{self._adapter.name} offers no action in state {shown(state)}")
        return actions

    def _play(self, state: StateLabel, period: int, action: Action, random: np.random.Generator) -> Turn:
        parts, amounts = self._player_for(state)[0].play(state, period, action, random)
        _, nearest = self._player_for(_as_label(parts))
        return Turn(nearest, amounts.pop("cost", 0.0), amounts, has_left=nearest != _as_label(parts))


def _as_label(parts: tuple[int, ...]) -> StateLabel:
    return parts[0] if len(parts) == 1 else parts
