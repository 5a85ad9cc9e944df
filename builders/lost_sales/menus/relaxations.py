"""Lower bounds on the optimal cost, from relaxations: models that cost no more and are small enough to solve.

*Work* is counted in states, and a state whose backup takes unusually long counts for more.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from builders.core.regimes.demand import SeasonalDemand
from builders.lost_sales.changing_demand import ChangingLostSalesWithKernel
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, optimal_limits
from builders.lost_sales.parameters import LostSalesParameters, pending_orders, with_pending_orders
from chains import Bellman, ConvergenceError, Problem, TooLargeError
from chains.decisions.solving import solve

# A relaxation falls short by far more than this.
_TOLERANCE = 5e-4
_TERMS_OF_A_TYPICAL_STATE = 40
# A cycle of seasons takes about this many times the iterations.
_SLOWNESS_OF_SEASONS = 2
_SLOWNESS_WITH_NO_KERNEL = 16


class Relaxation(NamedTuple):
    process: Bellman
    work: float
    name: str
    is_exact: bool = False  # Whether it is the model itself.


def optimum_bound(model: LostSalesParameters, problem: Problem, max_work: float) -> tuple[float, str]:
    """Return the best lower bound from the largest affordable relaxation of each kind, and that relaxation's name."""
    problem = replace(problem, is_optimising=True)
    shorter = _largest_affordable(shorter_lead_times(model, problem), max_work)
    relaxations = [shorter]
    if shorter is None or not shorter.is_exact:
        relaxations.append(_largest_affordable(merged_periods(model, problem), max_work))
    bounds = [(least_cost(one, problem), one.name) for one in relaxations if one is not None]
    return max(bounds, default=(0.0, "no cost at all"))


def least_cost(relaxation: Relaxation, problem: Problem) -> float:
    """Return a lower bound on the optimal cost of the relaxation, even if its solve does not converge."""
    tolerance = problem.tolerance if relaxation.is_exact else _TOLERANCE
    try:
        return solve(relaxation.process, replace(problem, tolerance=tolerance)).bounds.lower
    except ConvergenceError as error:
        return error.bracket.lower if error.bracket else 0.0


def shorter_lead_times(model: LostSalesParameters, problem: Problem) -> Iterator[Relaxation]:
    """Yield the model with 0, 1, ... pending orders, up to the model itself, for as long as its limits are proven.

    With a lead time that is some reviews shorter, any policy can be copied by placing each order that much later.
    """
    for pending in range(pending_orders(model) + 1):
        shorter = with_pending_orders(model, pending)
        limits, is_proven = optimal_limits(shorter, problem, BYTES_PER_SOLVED_STATE)
        if not is_proven:
            return
        states = AllOrdersStates(pending, *limits, BYTES_PER_SOLVED_STATE, problem.max_memory)
        process = AllOrdersProcess(shorter, states)
        is_exact = shorter.lead_time == model.lead_time
        name = "the optimum" if is_exact else f"the optimum at a lead time of {shorter.lead_time}"
        yield Relaxation(process, _work(process, pending), name, is_exact)


def merged_periods(model: LostSalesParameters, problem: Problem) -> Iterator[Relaxation]:
    """Yield the model with every L + 1 periods merged into n blocks, for n = 1, ..., L.

    All of a block's orders arrive at its start. The same orders then lose no more sales, and leave no more stock at the
    end of a block. They are all known n - 1 blocks ahead, so that is the lead time. Over the L + 1 shifts of the
    pattern, every period ends a block equally often, so the stock at those ends stands for the mean stock.

    Nothing is yielded unless the review period is 1 and there is no fixed cost.
    """
    if model.review_period != 1 or model.fixed_cost:
        return
    span = model.lead_time + 1
    for blocks in range(1, span):
        # Blocks are as equal as they can be. Their lengths repeat, which makes the demand seasonal.
        seasons = blocks // math.gcd(span, blocks)
        lengths = np.diff([span * block // blocks for block in range(seasons + 1)])
        demand = SeasonalDemand([model.demand.sum_of(length) for length in lengths.tolist()])
        merged = replace(
            model,
            demand=demand,  # type: ignore[arg-type]
            lead_time=blocks - 1,
            shortage_cost=(model.shortage_cost or 0) * blocks / span,
            unit_cost=model.unit_cost * blocks / span,
        )
        process = ChangingLostSalesWithKernel(merged).bellman_operator(problem)
        work = _work(process, pending_orders(merged))
        if seasons > 1:
            work *= _SLOWNESS_OF_SEASONS
        yield Relaxation(process, work, f"the optimum with every {span} periods merged into {blocks}")


def _largest_affordable(relaxations: Iterator[Relaxation], max_work: float) -> Relaxation | None:
    """Return the last of these relaxations before the first that takes too much work or memory."""
    largest = None
    with suppress(TooLargeError):
        for relaxation in relaxations:
            if relaxation.work > max_work:
                break
            largest = relaxation
    return largest


def _work(process: Bellman, pending: int) -> float:
    terms_per_state = process.most_actions + process.row_length / 4
    if not pending:
        terms_per_state *= _SLOWNESS_WITH_NO_KERNEL
    return len(process) * max(terms_per_state / _TERMS_OF_A_TYPICAL_STATE, 1)
