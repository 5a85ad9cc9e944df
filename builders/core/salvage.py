"""The salvage value: what the stock that is left at the end of a horizon is worth."""

from collections.abc import Callable
from dataclasses import dataclass

from chains import Problem
from chains.states.labels import StateLabel


@dataclass(frozen=True)
class Salvage:
    """A terminal value that earns `per_unit` for each of the units that a state has left."""

    per_unit: float
    units_left: Callable[[StateLabel], float]

    def __call__(self, state: StateLabel) -> float:
        return -self.per_unit * self.units_left(state)


def may_reward_stock(problem: Problem, unit_cost: float) -> bool:
    """Whether the terminal value may make it pay to buy a unit that is never sold.

    A salvage value of at most the unit cost does not, so the limits on orders that hold without it hold with it too.
    """
    terminal_value = problem.terminal_value
    if isinstance(terminal_value, Salvage):
        return terminal_value.per_unit > unit_cost
    return terminal_value is not None
