"""Lower bounds on the optimal cost, from models that are easier to run and small enough to solve."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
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
_TERMS_OF_A_PLAIN_STATE = 40
# A cycle of seasons takes about this many times the iterations.
_SLOWNESS_OF_SEASONS = 2
_SLOWNESS_WITH_NO_KERNEL = 16


class Relaxation(NamedTuple):
    process: Bellman
    work: float
    name: str
    is_exact: bool = False


def optimum_bound(model: LostSalesParameters, problem: Problem, most_work: float) -> tuple[float, str]:
    """With where it comes from. Work counts in states."""
    problem = replace(problem, is_optimising=True)
    found = _largest(shorter_lead_times(model, problem), most_work)
    if not (found and found[0].is_exact):
        found += _largest(merged_periods(model, problem), most_work)
    return max(((least_cost(one, problem), one.name) for one in found), default=(0.0, "no cost at all"))


def least_cost(relaxation: Relaxation, problem: Problem) -> float:
    tolerance = problem.tolerance if relaxation.is_exact else _TOLERANCE
    try:
        return solve(relaxation.process, replace(problem, tolerance=tolerance)).bounds.lower
    except ConvergenceError as error:
        return error.bracket.lower if error.bracket else 0.0


def shorter_lead_times(model: LostSalesParameters, problem: Problem) -> Iterator[Relaxation]:
    """With a lead time that is some reviews shorter, any policy can be copied by placing each order that much later."""
    for pending in range(pending_orders(model) + 1):
        shorter = with_pending_orders(model, pending)
        order, position, is_proven = optimal_limits(shorter, problem, BYTES_PER_SOLVED_STATE)
        if not is_proven:
            return
        process = AllOrdersProcess(
            shorter, AllOrdersStates(pending, order, position, BYTES_PER_SOLVED_STATE, problem.max_memory)
        )
        is_exact = shorter.lead_time == model.lead_time
        name = "the optimum" + f" at a lead time of {shorter.lead_time}" * (not is_exact)
        yield Relaxation(process, _work(process, pending), name, is_exact)


def merged_periods(model: LostSalesParameters, problem: Problem) -> Iterator[Relaxation]:
    """Cut every L + 1 periods into n blocks, and let all of a block's orders arrive at its start.

    The same orders then lose no more sales, and leave no more stock at the end of a block. They are all known n - 1
    blocks ahead, so that is the lead time. Over the L + 1 shifts of the pattern, every period ends a block equally
    often, so the stock at those ends stands for the mean stock.
    """
    span = model.lead_time + 1
    for blocks in range(1, span if model.review_period == 1 and not model.fixed_cost else 0):
        lengths = np.diff([span * block // blocks for block in range(blocks // math.gcd(span, blocks) + 1)])
        merged = replace(
            model,
            demand=SeasonalDemand([model.demand.sum_of(length) for length in lengths.tolist()]),  # type: ignore[arg-type]
            lead_time=blocks - 1,
            shortage_cost=(model.shortage_cost or 0) * blocks / span,
            unit_cost=model.unit_cost * blocks / span,
        )
        process = ChangingLostSalesWithKernel(merged).bellman_operator(problem)
        work = _work(process, pending_orders(merged)) * (_SLOWNESS_OF_SEASONS if len(lengths) > 1 else 1)
        yield Relaxation(process, work, f"the optimum with every {span} periods merged into {blocks}")


def _largest(ladder: Iterator[Relaxation], most_work: float) -> list[Relaxation]:
    """One or none."""
    found = []
    with suppress(TooLargeError):
        for relaxation in takewhile(lambda one: one.work <= most_work, ladder):
            found = [relaxation]
    return found


def _work(process: Bellman, pending: int) -> float:
    terms = (process.most_actions + process.row_length / 4) * (1 if pending else _SLOWNESS_WITH_NO_KERNEL)
    return len(process) * max(terms / _TERMS_OF_A_PLAIN_STATE, 1)
