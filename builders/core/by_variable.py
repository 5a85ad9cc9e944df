"""Lets a policy or a terminal value of an event model take the variables by name, as its events do."""

import inspect
from collections.abc import Callable
from typing import Any

from chains.events.grid import Grid
from chains.events.kinds import Event
from chains.events.scope import PERIOD


def of_the_state(function: Any, grid: Grid) -> Any:
    """A function whose parameters name two or more variables, made to take the state. Any other stays as it is."""
    if not inspect.isfunction(function):
        return function
    names = list(Event(function).reads)
    slots = {name: slot for slot, name in enumerate(grid.names)} | grid.slots
    if len(slots.keys() & names) < 2 or not set(names) <= {*slots, PERIOD}:
        return function
    by_variable = _ByVariable(function, {name: slots[name] for name in names if name in slots})
    return by_variable.of_state if set(names) <= slots.keys() else by_variable.of_state_and_period


class _ByVariable:
    def __init__(self, function: Callable[..., Any], slots: dict[str, int | tuple[int, ...]]) -> None:
        self.function = function
        self._slots = slots

    def of_state(self, state: tuple[int, ...]) -> Any:
        return self.function(**self._variables(state))

    def of_state_and_period(self, state: tuple[int, ...], period: int) -> Any:
        return self.function(**self._variables(state), period=period)

    def _variables(self, state: tuple[int, ...]) -> dict[str, object]:
        return {
            name: tuple(state[slot] for slot in own) if isinstance(own, tuple) else state[own]
            for name, own in self._slots.items()
        }
