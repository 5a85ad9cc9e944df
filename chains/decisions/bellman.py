"""What the solvers need of a decision process.

States are numbered, and so are the actions within each state. An action's number is called a *choice*, and ties go to
the lowest.

All criteria share one quantity, the Bellman residual per unit of time. For values v, a discount β, and an action with
cost c, duration τ and transition row P, it is

    (c + β**τ · P @ v - v) / τ',   where τ' = (1 - β**τ) / (1 - β), or τ if β = 1.

The public methods call it the action's *rate*. Take the least residual in each state. For any v, the least and the
greatest of those bound the optimal average cost (Odoni 1969). Divided by 1 - β, they bound the distance from v to the
optimal discounted cost (Puterman 1994, section 6.6).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from chains.arrays import EPSILON, Flags, Floats, Integers, SparseMatrix
from chains.decisions.problem import Problem
from chains.interval import Interval
from chains.running.blocks import extremes
from chains.states.labels import StateLabel, States

# Takes the values and an output vector, and writes the residuals of one fixed policy.
PolicyResiduals = Callable[[Floats, Floats], None]
Durations = TypeVar("Durations", Floats, np.float64)


class Rows(NamedTuple):
    """For some pairs of state and action: a CSR matrix of transitions, the costs, and the durations if not all 1."""

    matrix: SparseMatrix
    costs: Floats
    durations: Floats | None = None

    def rates(self, values: Floats, own_values: Floats, discount: float) -> Floats:
        """The Bellman residual of each pair, per unit of time. `own_values` has the value of each pair's state."""
        if self.durations is None:
            return np.asarray(self.costs + discount * (self.matrix @ values) - own_values)
        residuals = self.costs + discount**self.durations * (self.matrix @ values) - own_values
        return np.asarray(residuals / discounted_time(self.durations, discount))


class Bellman(ABC):
    """A decision process that can apply its Bellman operator, and write out any of its rows.

    States go by their ``numbers``, and the actions within each state by their ``choices``, both from 0. The *rate* of
    an action is its Bellman residual per unit of time: with no durations, ``cost + discount * P @ values - values``.

    Parameters
    ----------
    states : sequence of labels
    most_actions : int
        The most actions in any state.
    row_length : int
        The most terms in any sum ``P @ values``. It sets the allowance for rounding.
    """

    start = 0
    # Where the start is drawn at random, the probability of each state. `start` is then the first that is possible.
    start_probabilities: Floats | None = None
    # True where the costs are the negatives of rewards, in which the results are to be given.
    has_rewards = False
    action_name = "action"
    least_duration = 1.0
    has_durations = False
    # False where the states were truncated to a range that is not known to be wide enough.
    is_complete = True
    # True where `whole_bounds` can bound the effect of that truncation.
    can_bracket = False
    # A bound on the rounding error of a cost whose terms may have cancelled, so that its own size does not show it.
    cost_error = 0.0
    # How many calls of Python functions it took to build, where that is not told by its size.
    python_calls = 0
    # The values from which value iteration starts, if not from zeros.
    first_values: Floats | None = None
    # For a process in continuous time, the rate of its steps. Its costs are then per unit of time.
    uniformisation_rate: float | None = None

    def __init__(self, states: States | Sequence[StateLabel], most_actions: int, row_length: int) -> None:
        self.states = states if isinstance(states, States) else States(states)
        self.most_actions = most_actions
        self.row_length = row_length

    @abstractmethod
    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        """Write the least Bellman residual of each state into `out`."""

    @abstractmethod
    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        """Do as `best_rates`, and return for each state the first action within `slack` of the least residual."""

    @abstractmethod
    def action_counts(self) -> Integers:
        """The number of actions in each state."""

    @abstractmethod
    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        """The transitions and costs of these states, each under its choice."""

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        """A function of the values and an output vector, which writes the residuals of the policy `choices`."""
        rows = self.rows(np.arange(len(self)), choices)
        return lambda values, out: np.copyto(out, rows.rates(values, values, discount))

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        """The actions that these choices stand for, as users write them."""
        return list(choices.tolist())

    def action_table(self, numbers: Integers, choices: Integers) -> dict[str, Any]:
        """The `actions`, with a column for each decision."""
        return {self.action_name: self.actions(numbers, choices)}

    def action_beyond(self, state: Any) -> Any:
        """The best action in a state outside the range, or None if it is not known."""
        return None

    def action_from(self, state: Any, policy: Callable[[Any], Any]) -> Any:
        """As `action_beyond`, for a process that works that action out from the `policy` within the range."""
        return self.action_beyond(state)

    def whole_bounds(self, problem: Problem, bounds: Interval, values: Floats, choices: Integers) -> Interval:
        """Given the solution within the range, bounds on the optimum with no truncation, and on the cost of `choices`.

        The lower one comes from an optimistic boundary, and the upper one from a pessimistic one.
        """
        return Interval(-np.inf, np.inf)

    def with_periods_left(self, periods: int) -> "Bellman":
        """The process for one period of a horizon, if the allowed actions depend on the time left. 1 is the last."""
        return self

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        """Which of these states lie far enough from the boundary of the range to be solved in this period."""
        return np.ones(len(numbers), dtype=bool)

    def covered(self, period: int) -> Integers:
        """The numbers of all the states that are solved in this period."""
        numbers = np.arange(len(self))
        return numbers[self.is_covered(numbers, period)]

    def __len__(self) -> int:
        return len(self.states)

    @property
    def choice_type(self) -> np.dtype[Any]:
        """The smallest integer type that holds any choice."""
        return np.min_scalar_type(self.most_actions)

    def rounding(self, values: Floats, rate: float) -> float:
        """A bound on the rounding error of residuals that are at most `rate` in size."""
        return rounding_error(self, max(map(abs, extremes(values))), rate)


def rounding_error(process: Bellman, largest_value: float, rate: float) -> float:
    """`Bellman.rounding` for values that are at most `largest_value` in size."""
    magnitude = 4 * largest_value / min(process.least_duration, 1) + rate
    return (process.row_length + 8) * EPSILON * magnitude + process.cost_error


def discounted_time(durations: Durations, discount: float) -> Durations:
    """The τ' of the module's formula: what a cost of 1 in each period of a duration is worth at its start."""
    if discount == 1:
        return durations
    if discount == 0:
        return durations * 0 + 1
    return -np.expm1(durations * np.log(discount)) / (1 - discount)  # type: ignore[no-any-return]
