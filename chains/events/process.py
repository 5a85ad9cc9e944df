"""An event model as a decision process for the solvers, on the states that can be reached.

The solvers number the reached states by index, while the operator works on the whole grid in orders of its own. This
module translates between the two.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.problem import Problem
from chains.errors import InputError
from chains.events.grid import GridStates
from chains.events.operator import BYTES_PER_STATE, Operator
from chains.events.reachability import FOR_EVER, periods_to_go, reachable_states, safe_periods
from chains.events.tables import COST, Tables
from chains.events.transitions import transitions
from chains.running.memory import require_memory
from chains.states.labels import Action


class NoSafePolicyError(InputError):
    """From the start, every policy leaves the ranges or meets an infinite cost."""


class _Orders(NamedTuple):
    """The maps between the indices of the states and the orders of the operator.

    Attributes
    ----------
    output_positions : array
        The position of each state in the operator's output.
    input_indices : array
        The state at each position of the operator's input. With n states, the index n stands for a state that is
        not reached but safe for ever, and n + 1 for any other that is not reached.
    """

    output_positions: Integers
    input_indices: Integers


class EventProcess(Bellman):
    """The decision process of a period's tables.

    Unless it `is_complete`, the ranges are a truncation: an action is not taken if it may, now or later, force the
    state out of them.
    """

    states: GridStates
    # The periods of the horizon that are left, this one included.
    _periods_left = FOR_EVER

    def __init__(self, tables: Tables, start: tuple[int, ...], is_complete: bool, problem: Problem) -> None:
        self.tables = tables
        self.is_complete = is_complete
        self._max_memory = problem.max_memory
        grid = tables.grid
        advice = "Raise max_memory, or narrow the ranges of the variables."
        require_memory("a value for every state", grid.size, BYTES_PER_STATE * grid.size, self._max_memory, advice)
        self._action_sets = self._operator.action_sets

        start_keys = grid.keys(np.array([start]))
        start_key = int(start_keys[0])
        is_truncated = not is_complete
        self._horizon = periods_to_go(problem)
        self._safe_for = safe_periods(tables, self._operator, is_truncated, problem)
        if self._safe_for[start_key] < self._horizon:
            raise NoSafePolicyError(
                f"from the start {shown(start)}, every policy leaves the ranges or meets an infinite cost"
            )
        reached = reachable_states(tables, self._operator, self._safe_for, start_key, is_truncated, problem)
        self._margins = reached.margins

        kept = None if reached.is_reached.all() else np.flatnonzero(reached.is_reached)
        super().__init__(GridStates(grid, kept), self._action_sets.most_actions, tables.rounding_count)
        self.start = int(self.states.indices(start_keys)[0])
        self.cost_error = tables.cost_error
        self.python_calls = sum(map(len, tables.steps))
        # The indices of the states that are allowed only towards the end of a horizon, and their safe periods.
        safe_by_index = self._safe_for if kept is None else self._safe_for[kept]
        self._short_lived = np.flatnonzero(safe_by_index < FOR_EVER)
        self._short_lives = safe_by_index[self._short_lived]

    def __getstate__(self) -> dict[str, object]:
        """Leave out the large cached properties, which are built again when they are needed."""
        return {name: value for name, value in self.__dict__.items() if name not in ("_operator", "_orders")}

    def with_periods_left(self, periods: int) -> "EventProcess":
        if not len(self._short_lived):
            return self
        # Unlike a copy, this shares the large cached properties.
        this_period = object.__new__(EventProcess)
        vars(this_period).update(vars(self), _operator=self._operator, _orders=self._orders, _periods_left=periods)
        return this_period

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        backed_up = self._operator.minimise(self._next_values(values, discount))
        self._write_residuals(backed_up, values, out)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        grid_choices = np.zeros(self.tables.grid.size, np.int32)
        backed_up = self._operator.choose(self._next_values(values, discount), grid_choices, slack)
        self._write_residuals(backed_up, values, out)
        return grid_choices[self._orders.output_positions].astype(self.choice_type)

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        grid_choices = np.zeros(self.tables.grid.size, np.int32)
        grid_choices[self._orders.output_positions] = choices

        def policy_residuals(values: Floats, out: Floats) -> None:
            backed_up = self._operator.evaluate(self._next_values(values, discount), grid_choices)
            self._write_residuals(backed_up, values, out)

        return policy_residuals

    def action_counts(self) -> Integers:
        return self._action_sets.action_counts(self.states.keys(np.arange(len(self))))

    def action_table(self, numbers: Integers, choices: Integers) -> dict[str, Any]:
        if not self.tables.decisions:
            return {"action": [()] * len(numbers)}
        actions = self._action_sets.actions(self.states.keys(numbers), choices)
        return dict(zip(self.tables.decisions, actions.T, strict=True))

    def actions(self, numbers: Integers, choices: Integers) -> list[Action]:
        actions = self._action_sets.actions(self.states.keys(numbers), choices)
        if len(self.tables.decisions) == 1:
            return list(actions[:, 0].tolist())
        return list(map(tuple, actions.tolist()))

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        """The transitions and costs of these actions.

        An action that is forbidden, or may lead to a state that is not safe, costs infinitely much and stays where it
        is. A transition to a state that is not among these stays where it is too.
        """
        keys = self.states.keys(numbers)
        actions = self._action_sets.actions(keys, choices)
        found = transitions(self.tables, keys, actions, self._max_memory, is_strict=False)
        costs = found.amounts[:, COST]
        may_become_unsafe = found.matrix @ (self._safe_for[found.keys] < self._periods_after_this) > 0
        is_forbidden = may_become_unsafe | np.isinf(costs)
        if self._margins is not None:
            # No period of the horizon starts in a state with no margin, so any finite cost will do there.
            is_forbidden &= self._margins[keys] > 0

        entries = found.matrix.tocoo()
        targets = self.states.indices(found.keys)[entries.col]
        stays = (targets < 0) | is_forbidden[entries.row]
        targets = np.where(stays, numbers[entries.row], targets)
        matrix = scipy.sparse.csr_array((entries.data, (entries.row, targets)), (len(numbers), len(self)))
        return Rows(matrix, np.where(is_forbidden, np.inf, np.nan_to_num(costs, posinf=0)))

    def action_beyond(self, state: object) -> Action | None:
        """If no decision ever has more than one choice, that action holds outside the reached states too."""
        if any(self.tables.size([wire]) > 1 for wire in self.tables.decisions.values()):
            return None
        return self.actions(np.array([self.start]), np.zeros(1, int))[0]

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        keys = self.states.keys(numbers)
        periods_left = self._horizon - period
        is_covered = self._safe_for[keys] >= periods_left
        if self._margins is not None:
            is_covered &= self._margins[keys] >= periods_left
        return np.asarray(is_covered)

    @property
    def _periods_after_this(self) -> int:
        return FOR_EVER if self._periods_left == FOR_EVER else self._periods_left - 1

    @cached_property
    def _operator(self) -> Operator:
        return Operator(self.tables, not self.is_complete, self._max_memory)

    @cached_property
    def _orders(self) -> _Orders:
        count = len(self)
        keys = self.states.keys(np.arange(count))
        position_by_key = np.empty(self.tables.grid.size, np.int64)
        position_by_key[self._operator.state_keys] = np.arange(self.tables.grid.size)
        index_by_key = np.where(self._safe_for == FOR_EVER, count, count + 1)
        index_by_key[keys] = np.arange(count)
        return _Orders(position_by_key[keys], index_by_key[self._operator.next_keys])

    def _next_values(self, values: Floats, discount: float) -> Floats:
        """The operator's input: the discounted values, 0 at states that are not reached, infinity at unsafe ones."""
        count = len(self)
        padded = np.empty(count + 2)
        np.multiply(values, discount, out=padded[:count])
        padded[self._short_lived[self._short_lives < self._periods_after_this]] = np.inf
        padded[count] = 0
        padded[count + 1] = np.inf
        return padded.take(self._orders.input_indices)

    def _write_residuals(self, backed_up: Floats, values: Floats, out: Floats) -> None:
        # No position needs clipping, but in the default mode NumPy would write to a buffer first.
        backed_up.take(self._orders.output_positions, out=out, mode="clip")
        out -= values
        if len(self._short_lived):
            # A state that is not allowed in this period keeps its finite value, which nothing reads.
            out[np.isinf(out)] = 0
