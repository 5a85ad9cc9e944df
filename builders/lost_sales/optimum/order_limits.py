"""The orders and positions beyond which ordering does not pay."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from builders.lost_sales.optimum.all_orders_states import count_states
from builders.lost_sales.parameters import LostSalesParameters, pending_orders
from chains import Problem
from chains.arrays import Floats
from chains.distributions.convolution import convolution_power, convolve, padded, tail_sums
from chains.running.memory import fits
from chains.ties import FORMULA_TIE

BYTES_PER_SOLVED_STATE = 28
_MOST_CYCLES = 1_000


def newsvendor_level(model: LostSalesParameters, wait: int, penalty: float) -> int:
    """The least stock whose next unit costs more to hold, in the cycle after `wait` periods, than it saves."""
    totals = [model.demand.sum_of(wait + 1)]
    for _ in range(model.review_period - 1):
        totals.append(totals[-1] + model.demand)
    exceeds = np.array([padded(tail_sums(total.probabilities)[1:], totals[-1].max + 1) for total in totals])
    return int(
        np.count_nonzero(penalty * exceeds[-1] > model.holding_cost * (1 - exceeds).sum(axis=0) * (1 + FORMULA_TIE))
    )


def myopic_limits(model: LostSalesParameters) -> tuple[int, int]:
    margin = (model.shortage_cost or 0) - model.unit_cost
    return newsvendor_level(model, 0, margin), newsvendor_level(model, model.lead_time, margin)


def economic_order_quantity(model: LostSalesParameters) -> int:
    """The economic order quantity."""
    return math.ceil(math.sqrt(2 * model.fixed_cost * model.demand.mean / model.holding_cost))


def optimal_limits(model: LostSalesParameters, problem: Problem, bytes_each: int) -> tuple[int, int, bool]:
    """The greatest order and position to consider, and whether they are known to hold an optimal policy.

    The newsvendor quantities bound the optimum when the review period is 1 and there is no fixed cost. Otherwise they
    are a guess, for where the proven limits do not fit. Nothing is proven under a terminal value.
    """
    is_proven = model.review_period == 1 and not model.fixed_cost
    if not (is_proven or hasattr(problem.terminal_value, "items")):
        proven = proven_limits(model, problem)
        if fits(bytes_each * count_states(pending_orders(model), *proven), problem.max_memory):
            return *_for_the_problem(proven, problem), problem.terminal_value is None
    return *heuristic_limits(model, problem), is_proven and problem.terminal_value is None


def heuristic_limits(model: LostSalesParameters, problem: Problem) -> tuple[int, int]:
    penalty = (model.shortage_cost or 0) - (model.unit_cost if problem.is_average else 0)
    limits = [newsvendor_level(model, wait, penalty) + economic_order_quantity(model) for wait in (0, model.lead_time)]
    return _for_the_problem(limits, problem)


def _for_the_problem(limits: Sequence[int], problem: Problem) -> tuple[int, int]:
    start = problem.start or (0,)
    order, position = max(limits[0], *start[1:], 0), max(limits[1], sum(start))
    extra = (2**problem.widening - 1) * max(2, order // 5)
    return order + extra, position + extra


def proven_limits(model: LostSalesParameters, problem: Problem) -> tuple[int, int]:
    """Unit j of a position is held at least until j units have been demanded; so is unit j of an order once it is in.

    Such a unit is better dropped if that holding costs more than a lost sale. And the last units are better put off
    by k cycles if their holding outweighs one more fixed cost and the risk of a loss meanwhile.
    """
    if not model.demand.mean:
        return 0, 0
    order, position = (last_unit_that_pays(model, problem, wait) for wait in (0, model.lead_time))
    most, mean = max(position, sum(problem.start or ())), model.demand.mean
    # A unit that was put off, and whose sale was lost, is spare until a later order or sale absorbs it.
    spare = 2 * model.review_period + model.lead_time + (2 * most + mean + model.demand.variance / mean) / mean
    penalty = (model.shortage_cost or 0) + (model.holding_cost * spare if model.lead_time else 0)
    position = _last_unit_not_put_off(model, problem, model.lead_time, position, penalty)
    return min(_last_unit_not_put_off(model, problem, 0, order, penalty), position), position


def _idle(model: LostSalesParameters, wait: int, units: int) -> Iterator[Floats]:
    """For each period from its arrival on, the chance that each unit is still unsold at the end."""
    total = convolution_power(model.demand.probabilities, wait, units)
    while True:
        total = convolve(total, model.demand.probabilities, units)
        yield np.cumsum(total).clip(max=1)


def last_unit_that_pays(model: LostSalesParameters, problem: Problem, wait: int, least: int = 0) -> int:
    """By Wald's identity, unit j is held for j / μ - wait - 1 periods or more on average.

    It is held until the next lost sale, which comes that much later if every later order is at least `least`.

    A discount or a horizon needs more than the mean. A unit that outlasts l / h + 1 periods loses h or more, any other
    gains l at most, and Cantelli's inequality bounds the chance of that.
    """
    ratio, demand = (model.shortage_cost or 0) / model.holding_cost, model.demand
    if problem.is_average:
        inflow, periods_paid = least / model.review_period, max(ratio - model.unit_cost / model.holding_cost, 0)
        return math.floor(demand.mean * (wait + 1 + periods_paid) - inflow * periods_paid + least - inflow)
    periods = wait + math.ceil(ratio) + 2
    return math.ceil(periods * demand.mean + math.sqrt(periods * demand.variance * ratio))


def _last_unit_not_put_off(model: LostSalesParameters, problem: Problem, wait: int, most: int, penalty: float) -> int:
    """An order that is put off whole takes its fixed cost along. A horizon may end after the first period's holding."""
    best, held, first = most, np.zeros(most + 1), None
    fixed, per_period = model.fixed_cost, model.holding_cost * problem.discount**model.lead_time
    periods = model.review_period * (1 + math.ceil(min(most / model.demand.mean, _MOST_CYCLES)))
    for period, idle in enumerate(islice(_idle(model, wait, most + 1), periods)):
        first = idle if first is None else first
        held += per_period * problem.discount**period * idle
        if (period + 1) % model.review_period:
            continue
        risk = penalty * problem.discount**model.lead_time * (1 - idle)
        gains = np.where(per_period * first < risk, -1, held - risk) if problem.horizon else held - risk
        kept = int(np.count_nonzero(gains < 0))
        if kept >= best or (period >= model.review_period and not fixed):
            return best
        best = min(best, kept + int(np.count_nonzero(np.cumsum(gains[kept:]) < fixed)))
    return best
