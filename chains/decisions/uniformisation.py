"""Continuous time, by uniformisation (Puterman 1994, section 11.5).

A process is looked at, at the ticks of a Poisson clock whose rate Λ is at least that of any state. From tick to tick it
is a process in discrete time, whose costs are the rates of cost. Its average cost is that per unit of time.

A discount β for one unit of time is an interest rate r = -ln β. A tick then discounts by Λ / (Λ + r), and a rate of
cost counts for a time of 1 / (Λ + r).
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from chains.arrays import EPSILON, Integers, SparseMatrix
from chains.decisions.problem import Criterion, Problem
from chains.decisions.residual_bounds import SolverResult
from chains.errors import InputError
from chains.interval import widened
from chains.matrices.forms import row_sums
from chains.matrices.structure import row_of_entries, scaled_rows


def uniformised_rows(rates: SparseMatrix, own_states: Integers) -> tuple[SparseMatrix, float]:
    """The transition probabilities of a tick, and Λ. A rate from a row's own state to itself changes nothing."""
    moves = rates.copy()
    moves.data[moves.indices == own_states[row_of_entries(moves)]] = 0
    outflows = row_sums(moves)
    rate = float(outflows.max()) or 1.0
    stays = scipy.sparse.csr_array((rate - outflows, own_states, np.arange(len(own_states) + 1)), moves.shape)
    return scaled_rows(scipy.sparse.csr_array(moves + stays), np.full(len(outflows), rate)), rate


def per_tick(problem: Problem, rate: float | None) -> Problem:
    """The problem with the discount of a tick. With no rate, time is discrete, and it is the problem itself."""
    if rate is None:
        return problem
    if problem.criterion is Criterion.FINITE_HORIZON:
        raise InputError("a horizon counts periods, and continuous time has none; use discount= instead")
    if problem.criterion is not Criterion.DISCOUNTED:
        return problem
    discount = rate * _time_of_a_tick(problem, rate)
    if discount >= 1:
        raise InputError(
            f"a discount of {problem.discount!r} is too close to 1 to tell apart at rates of up to {rate:g}"
        )
    return replace(problem, discount=discount)


def in_continuous_time(result: SolverResult, problem: Problem, rate: float) -> SolverResult:
    """The result of the problem `per_tick`, with its totals over time and not over ticks."""
    time = _time_of_a_tick(problem, rate)
    values = time * result.values
    if problem.criterion is Criterion.AVERAGE:
        return replace(result, values=values)
    # The discount of a tick was rounded, and a total magnifies that by the number of ticks that count.
    ticks = 1 / (1 - per_tick(problem, rate).discount) if problem.criterion is Criterion.DISCOUNTED else 1
    lower, upper = time * result.bounds.lower, time * result.bounds.upper
    largest = max(float(np.abs(values[np.isfinite(values)]).max()), -lower, upper)
    return replace(result, bounds=widened(lower, upper, 4 * EPSILON * ticks * largest), values=values)


def require_discrete_time(rate: float | None, problem: Problem) -> None:
    """Refuse to simulate a total. Runs from tick to tick would have the right mean, but not the right distribution."""
    per_tick(problem, rate)
    if rate is not None:
        raise InputError("in continuous time only the long run is simulated; call evaluate with discount= for a total")


def _time_of_a_tick(problem: Problem, rate: float) -> float:
    return 1 / (rate - math.log(problem.discount)) if problem.discount else 0.0
