"""The decision process of events that read the period of a horizon.

The period is the clock, and is no part of the state. So the states are the whole grid, and each period has a slice of
its own with all of them.
"""

from typing import NoReturn

import numpy as np

from chains.arrays import Flags, Floats, Integers
from chains.decisions.backward_induction import require_policy_memory
from chains.decisions.problem import Problem, period_count
from chains.events.backup.clock import clock_of_periods
from chains.events.reachability import may_be_unsafe, no_safe_policy, raise_fault
from chains.events.table_process import TableProcess
from chains.events.tables import Tables

# What lies ahead of a state in a period: nothing wrong; a fault, under some action that is allowed; or, under every
# policy, an infinite cost. `_VALUES` has the value by which a backup tells each of them.
_SOUND, _FAULTY, _UNSAFE = range(3)
_VALUES = np.array([0, -1, np.inf])


class TimedProcess(TableProcess):
    """Its backups and rows are those of the period that `with_periods_left` selects."""

    def __init__(self, tables: Tables, start: tuple[int, ...], is_complete: bool, problem: Problem) -> None:
        super().__init__(clock_of_periods(tables), is_complete, problem)
        self._set_states(None, start)
        self._horizon = self._periods_left = period_count(problem)
        self._outlooks = self._outlooks_by_period(problem)
        if self._outlooks[0][self.start] == _UNSAFE:
            raise no_safe_policy(start)
        if self._outlooks[0][self.start] == _FAULTY:
            self._raise_first_fault()

    def with_periods_left(self, periods: int) -> "TimedProcess":
        return self._in_period(periods)

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        return np.asarray(self._outlooks[period][numbers] == _SOUND)

    @property
    def _period(self) -> int:
        return self._horizon - self._periods_left

    @property
    def _present_tables(self) -> Tables:
        return self.tables.in_period(self._period)

    @property
    def _readings(self) -> Integers:
        return np.array([self._period])

    @property
    def _output_positions(self) -> Integers:
        return self.operator.cell_positions

    def _next_values(self, values: Floats, discount: float) -> Floats:
        is_unsafe = self._outlooks[self._period + 1] == _UNSAFE
        return np.where(is_unsafe, np.inf, discount * values)[self.operator.next_cells]

    def _is_safe_next(self, keys: Integers) -> Flags:
        return np.asarray(self._outlooks[self._period + 1][keys] != _UNSAFE)

    def _may_begin_a_period(self, numbers: Integers) -> Flags:
        return self.is_covered(numbers, self._period)

    def _outlooks_by_period(self, problem: Problem) -> list[Integers]:
        """The outlook of every state in each period, and at the end of the horizon."""
        operator = self.operator
        outlooks: list[Integers] = [np.full(len(self), _SOUND, np.uint8)] * (self._horizon + 1)
        if not (may_be_unsafe(operator) or any(table.faults for table in self.tables.steps)):
            return outlooks
        # The outlooks take no more than the policy will.
        require_policy_memory(self, 2 * len(self), problem)
        seek_faults = operator.fault_seeker()
        for period in reversed(range(self._horizon)):
            next_values = _VALUES[outlooks[period + 1]][operator.next_cells]
            values = seek_faults(next_values, np.array([period]), None).values[operator.cell_positions]
            outlooks[period] = np.select([values == np.inf, values < 0], [_UNSAFE, _FAULTY], _SOUND).astype(np.uint8)
        return outlooks

    def _raise_first_fault(self) -> NoReturn:
        """Follow the states with a fault ahead of them, until one may meet it in its own period."""
        operator = self.operator
        seek_faults = operator.fault_seeker()
        is_reached = np.arange(len(self)) == self.start
        for period in range(self._horizon):
            next_values = self.with_periods_left(self._horizon - period)._next_values(np.zeros(len(self)), 1)  # noqa: SLF001 (a view of itself)
            meets_fault = seek_faults(next_values, np.array([period]), None).values[operator.cell_positions] < 0
            if (is_faulty := is_reached & meets_fault).any():
                raise_fault(operator, next_values, period, int(is_faulty.argmax()), self._max_memory)
            is_reached = operator.successors(is_reached, period) & (self._outlooks[period + 1] == _FAULTY)
        raise AssertionError("no state meets a fault")
