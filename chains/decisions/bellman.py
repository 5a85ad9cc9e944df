"""What the solvers ask of a decision process.

Actions are numbered within each state, and ties go to the lowest number. All criteria share one quantity, the
*rate* ``(cost + β**τ · P @ v - v) / τ'`` of an action of duration τ, where ``τ' = (1 - β**τ) / (1 - β)``, or τ if
β = 1. For any v, the least and the greatest entry of the best rates bracket the optimal average cost. Divided by
1 - β, they bracket the distance from v to the optimal discounted cost.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.decisions.problem import Problem
from chains.interval import Interval
from chains.running.blocks import extremes
from chains.states.labels import States

PolicyResiduals = Callable[[Floats, Floats], None]


class Rows(NamedTuple):
    """For some pairs of state and action: a CSR matrix of transitions, the costs, and the durations if not all 1."""

    matrix: Any
    costs: Floats
    durations: Floats | None = None

    def rates(self, values: Floats, own_values: Floats, discount: float) -> Floats:
        if self.durations is None:
            return np.asarray(self.costs + discount * (self.matrix @ values) - own_values)
        changes = self.costs + discount**self.durations * (self.matrix @ values) - own_values
        return np.asarray(changes / discounted_time(self.durations, discount))


class Bellman(ABC):
    """A process that can apply its Bellman operator, and spell out any of its rows.

    States, and the actions within each, go by number. With no durations, the rate of an action is
    ``cost + discount * P @ values - values``.

    Parameters
    ----------
    states : sequence of labels
    most_actions, row_length : int
        The most actions in a state, and the most terms in the sum of a rate.
    """

    start = 0
    action_name = "action"
    least_duration = 1.0
    has_durations = False
    # False where the states were cut to a range that is not known to be wide enough.
    is_complete = True
    # True where `whole_bounds` can tell what that range leaves out.
    can_bracket = False
    # Of a cost whose terms may have cancelled, so that its own size says nothing about it.
    cost_error = 0.0
    # Where iteration starts, if not from zeros.
    first_values: Floats | None = None

    def __init__(self, states: States | Sequence[Any], most_actions: int, row_length: int) -> None:
        self.states = states if isinstance(states, States) else States(states)
        self.most_actions, self.row_length = most_actions, row_length

    @abstractmethod
    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        """Write the least rate of each state."""

    @abstractmethod
    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        """As `best_rates`, and return for each state the first action within `slack` of the least rate."""

    @abstractmethod
    def action_counts(self) -> Integers:
        """By state."""

    @abstractmethod
    def rows(self, numbers: Integers, choices: Integers) -> Rows: ...

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        """A function of values and an output vector, which writes the rates of these actions."""
        rows = self.rows(np.arange(len(self)), choices)
        return lambda values, out: np.copyto(out, rows.rates(values, values, discount))

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        """What users call these actions."""
        return list(choices.tolist())

    def action_table(self, numbers: Integers, choices: Integers) -> dict[str, Any]:
        """The same, with a column for each decision."""
        return {self.action_name: self.actions(numbers, choices)}

    def action_beyond(self, state: Any) -> Any:
        """The best action in a state outside the range, or None if it is not known."""
        return None

    def action_from(self, state: Any, policy: Callable[[Any], Any]) -> Any:
        """The same, where it follows from the policy within the range."""
        return self.action_beyond(state)

    def whole_bounds(self, problem: Problem, bounds: Interval, values: Floats, choices: Integers) -> Interval:
        """From the solution within the range, bounds on the optimum without it and on the cost of these choices.

        The lower one comes from an optimistic boundary, and the upper one from a pessimistic one.
        """
        return Interval(-np.inf, np.inf)

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        """Which states lie far enough from the edge of the range to be solved in this period."""
        return np.ones(len(numbers), dtype=bool)

    def covered(self, period: int) -> Integers:
        numbers = np.arange(len(self))
        return numbers[self.is_covered(numbers, period)]

    def __len__(self) -> int:
        return len(self.states)

    @property
    def choice_type(self) -> Any:
        return np.min_scalar_type(self.most_actions)

    def rounding(self, values: Floats, rate: float) -> float:
        """A bound on the rounding error of best rates that are at most `rate` in size."""
        size = max(map(abs, extremes(values)))
        return (self.row_length + 8) * EPSILON * (4 * size / min(self.least_duration, 1) + rate) + self.cost_error


def discounted_time(durations: Any, discount: float) -> Any:
    if discount in (0, 1):
        return durations if discount else np.ones_like(durations)
    return -np.expm1(durations * np.log(discount)) / (1 - discount)
