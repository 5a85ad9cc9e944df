"""Backward induction over a finite horizon (Puterman 1994, sections 4.2 and 4.5)."""

from collections.abc import Callable

import numpy as np

from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman
from chains.decisions.problem import Problem, period_count
from chains.decisions.residual_bounds import SolverResult
from chains.decisions.starts import value_at_start
from chains.decisions.uniformisation import per_tick
from chains.errors import InputError
from chains.interval import widened
from chains.running.memory import require_memory
from chains.running.progress import Progress

_BYTES_PER_ARRAY = 200


def backward_induction(process: Bellman, problem: Problem, terminal: Floats) -> SolverResult:
    """The optimal choices of every period, and the values of the first."""
    horizon = period_count(problem)
    require_policy_memory(process, len(process), problem)
    values = terminal.copy()
    residuals = np.empty(len(process))
    process.with_periods_left(1).best_rates(values, problem.discount, residuals)
    choices_from_the_end: list[Integers] = []
    error = 0.0
    with Progress("Solving", "periods", horizon) as progress:
        for periods_left in range(1, horizon + 1):
            # Actions are tied if they differ by rounding alone. This period's residuals are not known yet, so those
            # that were computed last stand in for their size.
            slack = 2 * _rounding(process, values, residuals)
            this_period = process.with_periods_left(periods_left)
            choices_from_the_end.append(this_period.choose(values, problem.discount, residuals, slack))
            error = problem.discount * error + slack + _rounding(process, values, residuals)
            values += residuals
            progress.advance()
    cost = value_at_start(process, values)
    return SolverResult(widened(cost, cost, error), values, choices_from_the_end[::-1], "backward-induction", horizon)


def require_policy_memory(process: Bellman, states_per_period: int, problem: Problem) -> None:
    horizon = period_count(problem)
    require_memory(
        f"a policy for {horizon:,} periods",
        len(process),
        horizon * (states_per_period * np.dtype(process.choice_type).itemsize + _BYTES_PER_ARRAY),
        problem.max_memory,
        "Shorten the horizon, or pass discount= in its place.",
    )


def evaluate_backward(
    process: Bellman,
    discount: float,
    terminal: Floats,
    periods: range,
    choices_in: Callable[[int], Integers],
    record: Callable[[int, Floats], None] | None = None,
) -> tuple[Floats, float]:
    """The values of given choices in the first of the horizon's last `periods`, and a bound on their rounding error.

    `record` is shown the values of each period on the way.
    """
    values = terminal.copy()
    residuals = np.empty(len(process))
    error = 0.0
    with Progress("Evaluating", "periods", len(periods)) as progress:
        for period in reversed(periods):
            write_residuals = process.with_periods_left(periods.stop - period).follower(choices_in(period), discount)
            write_residuals(values, residuals)
            error = discount * error + _rounding(process, values, residuals)
            values += residuals
            if record is not None:
                record(period, values)
            progress.advance()
    return values, error


def terminal_values(process: Bellman, problem: Problem) -> Floats:
    """The cost of ending the horizon in each state."""
    per_tick(problem, process.uniformisation_rate)  # This refuses continuous time.
    if process.has_durations:
        raise InputError("a horizon counts periods, so it needs every duration to be 1; use discount= instead")
    if problem.terminal_value is None:
        return np.zeros(len(process))
    values = process.states.complete_values("terminal_value", problem.terminal_value)
    return -values if process.has_rewards else values


def _rounding(process: Bellman, values: Floats, residuals: Floats) -> float:
    return process.rounding(values, float(np.abs(residuals).max()))
