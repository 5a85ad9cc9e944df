"""Backward induction for a sliced process, in which each period is solved on its own slice alone."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chains.arrays import Floats, Integers
from chains.decisions.backward_induction import backward_induction, require_policy_memory
from chains.decisions.bellman import rounding_error
from chains.decisions.problem import Problem, period_count
from chains.decisions.residual_bounds import SolverResult
from chains.decisions.slices import SlicedProcess
from chains.interval import widened
from chains.running.progress import Progress


class SlicedChoices(Sequence[Integers]):
    """The choices of all the states in each period.

    Only those of the period's own slice are at hand. A user may also ask about the others, as if the horizon had begun
    on another day. The whole process is then solved in every period.
    """

    def __init__(self, process: SlicedProcess, problem: Problem, terminal: Floats, by_period: list[Integers]) -> None:
        self._process = process
        self._discount = problem.discount
        self._max_memory = problem.max_memory
        self._terminal = terminal
        self._by_period = by_period

    def __len__(self) -> int:
        return len(self._by_period)

    def __getitem__(self, period: Any) -> Any:
        return self._whole.choices[period]

    def of_states(self, numbers: Integers, period: int) -> Integers:
        own_states = self._process.slice_states(self._process.reading_in(period))
        places = np.searchsorted(own_states, numbers).clip(max=len(own_states) - 1)
        if (own_states[places] == numbers).all():
            return self._by_period[period].take(places)
        return self._whole.choices[period].take(numbers)

    def whole_values(self, period: int) -> Floats:
        """The values of all the states in a period."""
        if period == len(self):
            return self._terminal
        return self._solved(len(self) - period).values if period else self._whole.values

    @cached_property
    def _whole(self) -> SolverResult:
        return self._solved(len(self))

    def _solved(self, periods: int) -> SolverResult:
        problem = Problem(self._discount, periods, max_memory=self._max_memory)
        return backward_induction(self._process, problem, self._terminal)


def choices_of_states(by_period: Sequence[Integers], numbers: Integers, period: int) -> Integers:
    return by_period.of_states(numbers, period) if isinstance(by_period, SlicedChoices) else by_period[period][numbers]


def sliced_induction(process: SlicedProcess, problem: Problem, terminal: Floats) -> SolverResult:
    """The optimal choices. The values are those of each state in the first period in which its slice comes up."""
    horizon = period_count(problem)
    slice_sizes = [len(process.slice_states(reading)) for reading in range(len(process.following))]
    require_policy_memory(process, max(slice_sizes), problem)
    choice_type = process.choice_type
    values = terminal.copy()
    last_values, _ = process.with_periods_left(1).back_up_slice(
        process.reading_in(horizon - 1), values, problem.discount
    )
    largest = max(float(np.abs(terminal).max()), float(np.abs(last_values).max()))
    choices_from_the_end: list[Integers] = []
    error = 0.0
    with Progress("Solving", "periods", horizon) as progress:
        for period in reversed(range(horizon)):
            # Actions are tied if they differ by rounding alone. The values so far stand in for the size of the next.
            slack = 2 * rounding_error(process, largest, largest)
            reading = process.reading_in(period)
            this_period = process.with_periods_left(horizon - period)
            own_values, choices = this_period.back_up_slice(reading, values, problem.discount, slack)
            values[process.slice_states(reading)] = own_values
            choices_from_the_end.append(choices.astype(choice_type))
            largest = max(largest, float(np.abs(own_values).max()))
            error = problem.discount * error + slack + rounding_error(process, largest, largest)
            progress.advance()
    cost = float(values[process.start])
    choices_by_period = SlicedChoices(process, problem, terminal, choices_from_the_end[::-1])
    return SolverResult(widened(cost, cost, error), values, choices_by_period, "backward-induction", horizon)
