"""The orders and positions beyond which ordering does not pay."""

import math

import numpy as np

from builders.lost_sales.parameters import LostSalesParameters
from chains import Problem
from chains.distributions.convolution import padded, tail_sums
from chains.distributions.pmf import TIE


def newsvendor_level(model: LostSalesParameters, wait: int, penalty: float) -> int:
    """The least stock whose next unit costs more to hold, in the cycle after `wait` periods, than it saves."""
    totals = [model.demand.sum_of(wait + 1)]
    for _ in range(model.review_period - 1):
        totals.append(totals[-1] + model.demand)
    exceeds = np.array([padded(tail_sums(total.probabilities)[1:], totals[-1].max + 1) for total in totals])
    return int(np.count_nonzero(penalty * exceeds[-1] > model.holding_cost * (1 - exceeds).sum(axis=0) * (1 + TIE)))


def myopic_limits(model: LostSalesParameters) -> tuple[int, int]:
    margin = (model.shortage_cost or 0) - model.unit_cost
    return newsvendor_level(model, 0, margin), newsvendor_level(model, model.lead_time, margin)


def batch_size(model: LostSalesParameters) -> int:
    """The economic order quantity."""
    return math.ceil(math.sqrt(2 * model.fixed_cost * model.demand.mean / model.holding_cost))


def optimal_limits(model: LostSalesParameters, problem: Problem) -> tuple[int, int, bool]:
    """The greatest order and position to consider, and whether they are known to hold an optimal policy.

    The newsvendor quantities bound the optimum when the review period is 1 and there is no fixed cost.
    """
    penalty = (model.shortage_cost or 0) - (model.unit_cost if problem.is_average else 0)
    limits = [newsvendor_level(model, wait, penalty) + batch_size(model) for wait in (0, model.lead_time)]
    extra = (2**problem.widening - 1) * max(2, limits[0] // 5)
    is_proven = model.review_period == 1 and not model.fixed_cost and problem.terminal_value is None
    return limits[0] + extra, limits[1] + extra, is_proven
