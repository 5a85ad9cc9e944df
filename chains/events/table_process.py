"""What the decision processes of event models share: their actions, their rows, and the calls of their operator."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from chains.arrays import Flags, Floats, Integers, SparseMatrix
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.problem import Problem
from chains.events.actions import action_count, decision_values, requests_of
from chains.events.backup.clock import Clock
from chains.events.backup.operator import Operator
from chains.events.backup.plan import backups_per_slice, make_plan
from chains.events.grid import GridStates, require_state_memory
from chains.events.reachability import FOR_EVER
from chains.events.tables import COST, Tables
from chains.events.transitions import transitions
from chains.matrices.structure import row_of_entries
from chains.states.labels import Action


class TableProcess(Bellman):
    """The decision process of a period's tables.

    Unless it `is_complete`, the ranges are a truncation: an action is not taken if it may, now or later, force the
    state out of them.
    """

    states: GridStates
    # The cached properties that are too large to pickle. They are built again when they are needed.
    _LARGE: tuple[str, ...] = ("operator",)
    # The periods of the horizon that are left, this one included.
    _periods_left = FOR_EVER

    def __init__(self, clock: Clock, is_complete: bool, problem: Problem) -> None:
        """A subclass goes on to find its states, and calls `_set_states`."""
        self.clock = clock
        self.tables = clock.tables
        self.is_complete = is_complete
        self.uniformisation_rate = self.tables.rate
        self.cost_error = self.tables.cost_error
        self.python_calls = sum(map(len, self.tables.steps))
        self.most_actions = action_count(self.tables)
        self._max_memory = problem.max_memory
        self._backups_per_slice = backups_per_slice(clock, problem)
        require_state_memory(clock.cell_count * (len(clock) if clock.slots else 1), self._max_memory)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in self.__dict__.items() if name not in self._LARGE}

    @cached_property
    def operator(self) -> Operator:
        plan = make_plan(self.clock, not self.is_complete, self._backups_per_slice, self._max_memory)
        return Operator(plan, self._max_memory)

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        backed = self.operator.back_up(self._next_values(values, discount), self._readings)
        # No position needs clipping, but in the default mode NumPy would write to a buffer first.
        self._make_residuals(backed.values.take(self._output_positions, out=out, mode="clip"), values)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        backed = self.operator.back_up(self._next_values(values, discount), self._readings, slack)
        self._make_residuals(backed.values.take(self._output_positions, out=out, mode="clip"), values)
        return backed.choices.astype(self.choice_type)[self._output_positions]

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        codes = dict(enumerate(self.tables.grid.codes(self.states.keys(np.arange(len(self))))))
        slices = self._output_positions // self.operator.output_size
        follow = self.operator.follower(self._readings, slices, codes, choices)

        def policy_residuals(values: Floats, out: Floats) -> None:
            out[:] = follow(self._next_values(values, discount))
            self._make_residuals(out, values)

        return policy_residuals

    def action_counts(self) -> Integers:
        return np.full(len(self), self.most_actions)

    def action_table(self, numbers: Integers, choices: Integers) -> dict[str, Any]:
        return dict(decision_values(self.tables, choices)) or {"action": [()] * len(numbers)}

    def actions(self, numbers: Integers, choices: Integers) -> list[Action]:
        columns = [values.tolist() for values in decision_values(self.tables, choices).values()]
        if len(columns) == 1:
            return list(columns[0])
        return list(zip(*columns, strict=True)) if columns else [()] * len(numbers)

    def action_beyond(self, state: object) -> Action | None:
        """If no decision ever has more than one choice, that action holds outside the reached states too."""
        return self.actions(np.array([self.start]), np.zeros(1, int))[0] if self.most_actions == 1 else None

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        """The transitions and costs of these actions.

        An action that is not offered, is forbidden, or may lead to a state that is not safe, costs infinitely much and
        stays where it is. A transition to a state that is not among these stays where it is too.
        """
        keys, tables = self.states.keys(numbers), self._present_tables
        found = transitions(tables, keys, requests_of(tables, choices), self._max_memory, is_strict=False)
        costs = found.amounts[:, COST]
        may_become_unsafe = found.matrix @ ~self._is_safe_next(found.keys) > 0
        is_forbidden = (may_become_unsafe | np.isinf(costs)) & self._may_begin_a_period(numbers)

        sources = row_of_entries(found.matrix)
        targets = self.states.indices(found.keys)[found.matrix.indices]
        targets = np.where((targets < 0) | is_forbidden[sources], numbers[sources], targets)
        arrays = found.matrix.data, targets, found.matrix.indptr
        matrix: SparseMatrix = scipy.sparse.csr_array(arrays, (len(numbers), len(self)))
        matrix.sum_duplicates()
        return Rows(matrix, np.where(is_forbidden, np.inf, np.nan_to_num(costs, posinf=0)))

    def _set_states(self, kept: Integers | None, start: tuple[int, ...]) -> None:
        grid = self.tables.grid
        super().__init__(GridStates(grid, kept), self.most_actions, self.tables.rounding_count)
        self.start = int(self.states.indices(grid.keys(np.array([start])))[0])

    def _in_period(self, periods_left: int) -> Self:
        """Unlike a copy, this shares the large cached properties."""
        shared = {name: getattr(self, name) for name in self._LARGE}
        this_period = object.__new__(type(self))
        vars(this_period).update(vars(self), **shared, _periods_left=periods_left)
        return this_period

    def _make_residuals(self, backed_up: Floats, values: Floats) -> None:
        backed_up -= values
        if self._periods_left != FOR_EVER:
            # A state that is not allowed in this period keeps its finite value, which nothing reads.
            backed_up[np.isinf(backed_up)] = 0

    @property
    def _present_tables(self) -> Tables:
        return self.tables

    @property
    @abstractmethod
    def _readings(self) -> Integers:
        """The readings whose slices hold the states."""

    @property
    @abstractmethod
    def _output_positions(self) -> Integers:
        """The position of each state in the operator's output for those readings."""

    @abstractmethod
    def _next_values(self, values: Floats, discount: float) -> Floats:
        """The operator's input: the discounted values, 0 at states that are not reached, infinity at unsafe ones."""

    @abstractmethod
    def _is_safe_next(self, keys: Integers) -> Flags:
        """Whether the next period may begin in the states with these keys."""

    @abstractmethod
    def _may_begin_a_period(self, numbers: Integers) -> Flags:
        """False for states in which the horizon can only end, so that any finite cost will do for their actions."""
