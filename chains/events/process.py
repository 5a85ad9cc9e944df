"""An event model as a decision process for the solvers, on the states that can be reached.

The solvers number the reached states by index, while the operator works on whole slices in orders of its own. This
module translates between the two.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from chains.arrays import Flags, Floats, Integers, index_type
from chains.decisions.problem import Problem
from chains.decisions.slices import SlicedProcess
from chains.events.backup import kernel
from chains.events.backup.clock import clock_of_slots
from chains.events.backup.stages import pointers_of
from chains.events.reachability import FOR_EVER, no_safe_policy, periods_to_go, reachable_states, safe_periods
from chains.events.table_process import TableProcess
from chains.events.tables import Tables

# In place of an index, for a state that is not reached: it is safe for ever, or it is not. See `kernel.gather`.
_SAFE, _UNSAFE = -1, -2


class _Orders(NamedTuple):
    """The maps between the indices of the states and the orders of the operator.

    Attributes
    ----------
    output_positions : array
        The position of each state in the operator's output for all the readings.
    input_indices : array
        For each reading, the state at each position of the operator's input.
    by_slice, slice_starts : array
        The states of reading r are ``by_slice[slice_starts[r] : slice_starts[r + 1]]``.
    """

    output_positions: Integers
    input_indices: Integers
    by_slice: Integers
    slice_starts: list[int]


class EventProcess(TableProcess, SlicedProcess):
    """The process of tables that are the same in every period."""

    _LARGE = ("operator", "_orders")

    def __init__(self, tables: Tables, start: tuple[int, ...], is_complete: bool, problem: Problem) -> None:
        start_codes = tables.grid.codes_of(start)
        clock = clock_of_slots(tables, start_codes)
        super().__init__(clock, is_complete, problem)
        self.following = clock.following.tolist()
        self.clock_parts = clock.slots
        self._horizon = periods_to_go(problem)
        start_cell = clock.cell_of(start_codes)
        safe_for = safe_periods(self.operator, problem)
        if safe_for[0, start_cell] < self._horizon:
            raise no_safe_policy(start)
        self._is_reached, margins = reachable_states(self.operator, safe_for, start_cell, problem)

        keys = clock.keys()[self._is_reached]
        by_key = np.argsort(keys, kind="stable") if clock.slots else slice(None)
        self._set_states(None if len(keys) == tables.grid.size else keys[by_key], start)
        self._margins = None if margins is None else margins[self._is_reached][by_key]
        self._safe_for = safe_for
        # The safe periods of each state, if some are allowed only towards the end of a horizon.
        lives = safe_for[self._is_reached][by_key]
        depends_on_period = (lives if margins is None else safe_for).min() < FOR_EVER
        self._lives = lives if depends_on_period else lives[:0].copy()

    def with_periods_left(self, periods: int) -> Self:
        return self._in_period(periods) if len(self._lives) else self

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        is_covered = np.ones(len(numbers), dtype=bool)
        if len(self._lives):
            is_covered &= self._lives[numbers] >= self._horizon - period
        if self._margins is not None:
            is_covered &= self._margins[numbers] >= self._horizon - period
        return is_covered

    def slice_states(self, reading: int) -> Integers:
        orders = self._orders
        return orders.by_slice[orders.slice_starts[reading] : orders.slice_starts[reading + 1]]

    def back_up_slice(
        self, reading: int, values: Floats, discount: float, slack: float | None = None
    ) -> tuple[Floats, Integers]:
        next_values = self._gathered(values, discount, self._orders.input_indices[reading])
        backed = self.operator.back_up(next_values, np.array([reading]), slack)
        positions = self._output_positions[self.slice_states(reading)] - reading * self.operator.output_size
        backed_up = backed.values[positions]
        if len(self._lives):
            # A state that is not allowed in this period gets a finite value, which nothing reads.
            backed_up[np.isinf(backed_up)] = 0
        return backed_up, backed.choices if slack is None else backed.choices[positions]

    @property
    def _readings(self) -> Integers:
        return np.arange(len(self.clock))

    @property
    def _output_positions(self) -> Integers:
        return self._orders.output_positions

    def _next_values(self, values: Floats, discount: float) -> Floats:
        return self._gathered(values, discount, self._orders.input_indices.ravel())

    def _gathered(self, values: Floats, discount: float, indices: Integers) -> Floats:
        next_values = np.empty(len(indices))
        kernel.gather(values, indices, float(discount), self._lives, self._periods_after_this, next_values)
        return next_values

    def _is_safe_next(self, keys: Integers) -> Flags:
        return np.asarray(self._safe_for[self.clock.readings_and_cells(keys)] >= self._periods_after_this)

    def _may_begin_a_period(self, numbers: Integers) -> Flags:
        return np.ones(len(numbers), dtype=bool) if self._margins is None else self._margins[numbers] > 0

    @property
    def _periods_after_this(self) -> int:
        return FOR_EVER if self._periods_left == FOR_EVER else self._periods_left - 1

    @cached_property
    def _orders(self) -> _Orders:
        operator, is_reached = self.operator, self._is_reached
        by_slice = self.states.indices(self.clock.keys()[is_reached]).astype(index_type(len(self)))
        indices = np.where(self._safe_for == FOR_EVER, _SAFE, _UNSAFE).astype(by_slice.dtype)
        indices[is_reached] = by_slice
        input_indices = indices[self.clock.following].take(operator.next_cells, axis=1)
        output_positions = np.empty(len(self), np.int64)
        output_positions[by_slice] = np.add.outer(self._readings * operator.output_size, operator.cell_positions)[
            is_reached
        ]
        return _Orders(output_positions, input_indices, by_slice, pointers_of(is_reached.sum(axis=1)).tolist())
