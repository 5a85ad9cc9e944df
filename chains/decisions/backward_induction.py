"""Finite horizons."""

from collections.abc import Callable

import numpy as np

from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman
from chains.decisions.problem import Problem
from chains.decisions.residual_bounds import Answer
from chains.errors import InputError
from chains.interval import widened
from chains.running.memory import require_memory
from chains.running.progress import Progress


def backward_induction(process: Bellman, problem: Problem, terminal: Floats) -> Answer:
    horizon = problem.horizon or 0
    needed = horizon * (len(process) * np.dtype(process.choice_type).itemsize + 200)
    require_memory(
        f"a policy for {horizon:,} periods",
        len(process),
        needed,
        problem.max_memory,
        "Shorten the horizon, or pass discount= in its place.",
    )
    values, rates = terminal.copy(), np.empty(len(process))
    choices: list[Integers] = []
    process.best_rates(values, problem.discount, rates)
    error = 0.0
    with Progress("Solving", "periods", horizon) as progress:
        for _ in range(horizon):
            # The size of the last period's rates stands in for this one's when ties are told from rounding.
            slack = 2 * process.rounding(values, float(np.abs(rates).max()))
            choices.append(process.choose(values, problem.discount, rates, slack))
            error = problem.discount * error + slack + process.rounding(values, float(np.abs(rates).max()))
            values += rates
            progress.advance()
    cost = float(values[process.start])
    return Answer(widened(cost, cost, error), values, choices[::-1], "backward-induction", horizon)


def follow_back(
    process: Bellman, discount: float, terminal: Floats, periods: range, choices_in: Callable[[int], Integers]
) -> tuple[Floats, float]:
    """The cost of given actions from the first of the periods on, and a bound on its error."""
    values, rates, error = terminal.copy(), np.empty(len(process)), 0.0
    with Progress("Evaluating", "periods", len(periods)) as progress:
        for period in reversed(periods):
            process.follower(choices_in(period), discount)(values, rates)
            error = discount * error + process.rounding(values, float(np.abs(rates).max()))
            values += rates
            progress.advance()
    return values, error


def terminal_values(process: Bellman, problem: Problem) -> Floats:
    if process.has_durations:
        raise InputError("a horizon counts periods, so it needs every duration to be 1; use discount= instead")
    given = problem.terminal_value
    return np.zeros(len(process)) if given is None else process.states.complete_values("terminal_value", given)
