"""Plays one period of an event model by calling its events, so that the model may be far too large for tables."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from chains.events.grid import Grid
from chains.events.interpreter import Branch, branches_of, call, placed, variables_of, write
from chains.events.kinds import AnyEvent, Decide, Draw, Event
from chains.events.scope import PERIOD
from chains.states.labels import StateLabel


class Player:
    """An action is the choice of the one decision, a tuple if there are several, or 0 if there is none."""

    def __init__(self, grid: Grid, events: Sequence[AnyEvent], amounts: Collection[str]) -> None:
        self.grid = grid
        self._events = events
        self._amounts = amounts
        self._decisions = [event.name for event in events if isinstance(event, Decide)]
        self._functions: dict[int, Event] = {}
        # For each draw: the distribution that it last had, its outcomes, and their cumulative probabilities.
        self._last_draws: dict[int, tuple[object, list[Branch], list[float]]] = {}

    def play(
        self, state: StateLabel, period: int, action: Any, random: np.random.Generator
    ) -> tuple[tuple[int, ...], dict[str, float]]:
        """Draw one outcome: the parts of the next state, which may lie beyond their ranges, and the amounts."""
        requests = dict(zip(self._decisions, action if len(self._decisions) > 1 else [action], strict=False))
        variables = {PERIOD: period, **variables_of(self.grid, state)}
        totals: dict[str, float] = {}
        for step, event in enumerate(self._events):
            function = self._function(step, variables)
            result = call(function, variables)
            if isinstance(event, Draw):
                branch = self._drawn(step, function, result, random)
            else:
                branch = next(branches_of(event, function, result, requests))
            self._apply(branch, variables, totals)
        parts: list[int] = []
        for name, slots in self.grid.slots.items():
            parts += variables[name] if isinstance(slots, tuple) else [variables[name]]
        return tuple(parts), totals

    def offered(self, state: StateLabel, period: int, wanted: Sequence[Collection[Any]] | None = None) -> list[Any]:
        """The actions of this state. `wanted` may limit the choices of each decision. Decisions precede all draws."""
        if not self._decisions:
            return [0]
        ways: list[tuple[tuple[Any, ...], dict[str, Any]]] = [((), {PERIOD: period, **variables_of(self.grid, state)})]
        for step, event in enumerate(self._events):
            if not ways or len(ways[0][0]) == len(self._decisions):
                break
            earlier, ways = ways, []
            for chosen, variables in earlier:
                function = self._function(step, variables)
                result = call(function, variables)
                if isinstance(event, Decide):
                    choices = result if isinstance(result, Collection) else list(result)
                    if wanted is not None:
                        choices = [each for each in wanted[len(chosen)] if each in choices]
                    ways += [((*chosen, choice), {**variables, event.name: choice}) for choice in choices]
                else:
                    self._apply(next(branches_of(event, function, result, {})), variables, {})
                    ways.append((chosen, variables))
        return [chosen if len(chosen) > 1 else chosen[0] for chosen, _ in ways]

    def choices_in(self, actions: Sequence[Any]) -> list[list[Any]]:
        """For each decision, the choices that occur in these actions."""
        rows = actions if len(self._decisions) > 1 else [(action,) for action in actions]
        return [list(dict.fromkeys(choices)) for choices in zip(*rows, strict=True)]

    def _function(self, step: int, variables: Collection[str]) -> Event:
        if step not in self._functions:
            self._functions[step] = placed(self.grid, self._events[step], variables)
        return self._functions[step]

    def _drawn(self, step: int, function: Event, distribution: object, random: np.random.Generator) -> Branch:
        last = self._last_draws.get(step)
        if last is None or last[0] is not distribution:
            branches = list(branches_of(self._events[step], function, distribution, {}))
            last = distribution, branches, list(accumulate(branch.probability for branch in branches[:-1]))
            self._last_draws[step] = last
        return last[1][bisect_right(last[2], random.random())]

    def _apply(self, branch: Branch, variables: dict[str, Any], totals: dict[str, float]) -> None:
        for place, value in branch.writes:
            name, _ = place
            if name in self._amounts:
                totals[name] = totals.get(name, 0.0) + float(value)
            else:
                write(self.grid, variables, place, value)
