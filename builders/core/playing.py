"""Any model as a game that is played one period at a time, with each action given from outside."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from builders.core.adapter import ModelAdapter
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
from chains.events.interpreter import offered_actions, play_period
from chains.states.labels import Action, StateLabel

_CACHED_STATES = 100_000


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

    `states` and `actions` list all that there are, if the model does.
    """

    first_state: Callable[[np.random.Generator], StateLabel]
    offered: Callable[[StateLabel, int], Sequence[Action]]
    play: Callable[[StateLabel, int, Action, np.random.Generator], Turn]
    states: Sequence[StateLabel] | None = None
    actions: Sequence[Action] | None = None


def game_of(adapter: ModelAdapter, problem: Problem, orders: object) -> Game:
    if isinstance(adapter, EventAdapter):
        return _game_of_events(adapter, problem, orders)
    if isinstance(adapter, ProcessAdapter):
        if orders is not None:
            adapter.action_sets(orders)
        game = _game_of_a_step(adapter, problem, adapter.offered, adapter.is_end)
        return game._replace(states=adapter.states.labels, actions=adapter.action_columns)
    # A model that follows only its own kind of policy has no start without one, and says so here.
    adapter.start(None)
    return _game_of_a_step(adapter, problem, LimitedActionSets(adapter, orders, problem), lambda state: False)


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


def _game_of_events(adapter: EventAdapter, problem: Problem, orders: object) -> Game:
    """The events are called one by one, so the model may be far too large for its tables."""
    events = adapter.events(problem)
    if orders is not None:
        events = RestrictedEvents(events, orders).events
    grid = Grid(events.variables)
    names = "cost", *AMOUNTS, *events.amounts

    def as_label(parts: tuple[int, ...]) -> StateLabel:
        return parts[0] if len(parts) == 1 else parts

    def play(state: StateLabel, period: int, action: Action, random: np.random.Generator) -> Turn:
        parts, amounts = play_period(grid, events.period, names, state, period, action, random)
        nearest = tuple(
            int(values[np.abs(values - part).argmin()]) for values, part in zip(grid.values, parts, strict=True)
        )
        return Turn(as_label(nearest), amounts.pop("cost", 0.0), amounts, has_left=nearest != parts)

    @lru_cache(_CACHED_STATES)
    def listed(state: StateLabel, period: int) -> list[Action]:
        return offered_actions(grid, events.period, names, state, period)

    counts_periods = problem.criterion is Criterion.FINITE_HORIZON
    start = as_label(grid.flat(adapter.initial_state(None, problem)))
    return Game(lambda random: start, lambda state, period: listed(state, period if counts_periods else 0), play)
