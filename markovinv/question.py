"""Turns the arguments that say which cost a verb is asked for into a `Problem`."""

import math

from builders.core.adapter import ModelAdapter
from builders.core.salvage import Salvage
from chains import InputError, Problem
from chains.arguments import number
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.states.labels import StateFunction, StateLabel


def problem_for(
    adapter: ModelAdapter,
    *,
    horizon: int | None,
    discount: float | None,
    start: StateLabel,
    terminal_value: StateFunction | None,
    salvage_value: float | None,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
) -> Problem:
    """`start` is the checked state, or None for the model's own. A salvage value becomes a terminal value."""
    if salvage_value is not None:
        if terminal_value is not None:
            raise InputError("give salvage_value or terminal_value, not both")
        if horizon is None:
            raise InputError("salvage_value needs a horizon, at whose end the stock is sold")
        terminal_value = Salvage(number("salvage_value", salvage_value, -math.inf), adapter.units_left)
    terminal_value = adapter.of_the_state(terminal_value)
    discount = adapter.default_discount(discount, horizon)
    return checked_problem(tolerance, max_memory, discount, horizon, terminal_value, start, may_end=adapter.may_end)
