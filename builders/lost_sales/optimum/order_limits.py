"""The orders and positions beyond which ordering does not pay.

Most bounds here serve both. With the model's lead time, a bound limits the inventory position. With a lead time of 0,
it limits a single order, counted from its arrival. Below, h is the holding cost, l the shortage cost and μ the mean
demand.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from builders.core.salvage import may_reward_stock
from builders.lost_sales.optimum.all_orders_states import count_states
from builders.lost_sales.parameters import LostSalesParameters, ReviewState, net_shortage_cost, pending_orders
from chains import Problem
from chains.arrays import Floats
from chains.decisions.problem import Criterion, period_count
from chains.distributions.convolution import convolution_power, convolve, padded, tail_sums
from chains.running.memory import fits
from chains.ties import FORMULA_TIE
from chains.truncation.widening import extra_range

BYTES_PER_SOLVED_STATE = 28
_MOST_CYCLES = 1_000


class OrderLimits(NamedTuple):
    """The greatest order and inventory position to consider."""

    max_order: int
    max_position: int

    def orders_in(self, state: ReviewState) -> range:
        headroom = max(self.max_position - sum(state), 0)
        return range(min(self.max_order, headroom) + 1)


def optimal_limits(model: LostSalesParameters, problem: Problem, bytes_per_state: int) -> tuple[OrderLimits, bool]:
    """Return the limits to solve within, and whether they are known to hold an optimal policy.

    Where the newsvendor quantities are not known to bound the optimum, they serve as a guess if the proven limits do
    not fit in memory. Nothing is proven under a terminal value that may reward stock.
    """
    can_be_proven = not may_reward_stock(problem, model.unit_cost)
    if newsvendor_bounds_optimum(model):
        return heuristic_limits(model, problem), can_be_proven
    if not model.holding_cost:
        # Free stock needs a horizon, and no more can be sold in it than this.
        most_sold = period_count(problem) * model.demand.max
        return _widened_for(problem, OrderLimits(most_sold, most_sold)), can_be_proven
    has_terminal_table = hasattr(problem.terminal_value, "items")
    if not has_terminal_table:
        proven = proven_limits(model, problem)
        if fits(bytes_per_state * count_states(pending_orders(model), *proven), problem.max_memory):
            return _widened_for(problem, proven), can_be_proven
    return heuristic_limits(model, problem), False


def newsvendor_bounds_optimum(model: LostSalesParameters) -> bool:
    """Return whether no optimal order or position exceeds its newsvendor quantity (Morton 1969)."""
    return model.review_period == 1 and not model.fixed_cost


def newsvendor_level(model: LostSalesParameters, lead_time: int, shortage_cost: float) -> int:
    """Return the least stock whose next unit costs more to hold than it saves, in the cycle after this lead time."""
    totals = [model.demand.sum_of(lead_time + 1)]
    for _ in range(model.review_period - 1):
        totals.append(totals[-1] + model.demand)
    # Entry [i, y] is the probability that unit y + 1 has been demanded by the end of period i of that cycle.
    is_sold = np.array([padded(tail_sums(total.probabilities)[1:], totals[-1].max + 1) for total in totals])
    saving = shortage_cost * is_sold[-1]
    holding = model.holding_cost * (1 - is_sold).sum(axis=0)
    return int(np.count_nonzero(saving > holding * (1 + FORMULA_TIE)))


def newsvendor_limits(model: LostSalesParameters, lead_time: int, shortage_cost: float) -> OrderLimits:
    return OrderLimits(newsvendor_level(model, 0, shortage_cost), newsvendor_level(model, lead_time, shortage_cost))


def myopic_limits(model: LostSalesParameters) -> OrderLimits:
    """Return the greatest order and position of the `Myopic` policy."""
    return newsvendor_limits(model, model.lead_time, net_shortage_cost(model))


def shortage_cost_for_limits(model: LostSalesParameters, problem: Problem) -> float:
    """Return the most that avoiding a lost sale is taken to save. The unit cost is deducted only in the long run."""
    return net_shortage_cost(model) if problem.criterion is Criterion.AVERAGE else model.shortage_cost or 0.0


def economic_order_quantity(model: LostSalesParameters) -> int:
    """Return the economic order quantity, or 0 where stock is free to hold and there is none."""
    if not model.holding_cost:
        return 0
    return math.ceil(math.sqrt(2 * model.fixed_cost * model.demand.mean / model.holding_cost))


def heuristic_limits(model: LostSalesParameters, problem: Problem) -> OrderLimits:
    """Return the newsvendor quantities plus the economic order quantity, widened for the problem."""
    max_order, max_position = newsvendor_limits(model, model.lead_time, shortage_cost_for_limits(model, problem))
    batch = economic_order_quantity(model)
    return _widened_for(problem, OrderLimits(max_order + batch, max_position + batch))


def _widened_for(problem: Problem, limits: OrderLimits) -> OrderLimits:
    """Widen the limits to take in the problem's start, and further for each time that they were found too narrow."""
    start = problem.start or (0,)
    max_order = max(limits.max_order, *start[1:], 0)
    max_position = max(limits.max_position, sum(start))
    extra = extra_range(problem, max(2, max_order // 5))
    return OrderLimits(max_order + extra, max_position + extra)


def proven_limits(model: LostSalesParameters, problem: Problem) -> OrderLimits:
    """Return limits that hold an optimal policy for any review period and fixed cost.

    Unit j of a position is held at least until j units have been demanded; so is unit j of an order once it is in.
    Such a unit is better dropped if that holding costs more than a lost sale. And the last units are better postponed
    by k cycles if their holding outweighs one more fixed cost and the risk of a loss meanwhile.
    """
    mean = model.demand.mean
    if not mean:
        return OrderLimits(0, 0)
    max_order = last_unit_that_pays(model, problem, 0)
    max_position = last_unit_that_pays(model, problem, model.lead_time)

    cost_of_a_loss = model.shortage_cost or 0.0
    if model.lead_time:
        # A unit that was postponed, and whose sale was lost, is spare until a later order or sale absorbs it.
        highest = max(max_position, sum(problem.start or ()))
        periods_to_sell = (2 * highest + mean + model.demand.variance / mean) / mean
        spare_periods = 2 * model.review_period + model.lead_time + periods_to_sell
        cost_of_a_loss += model.holding_cost * spare_periods

    max_position = _last_unit_not_postponed(model, problem, model.lead_time, max_position, cost_of_a_loss)
    max_order = _last_unit_not_postponed(model, problem, 0, max_order, cost_of_a_loss)
    return OrderLimits(min(max_order, max_position), max_position)


def last_unit_that_pays(model: LostSalesParameters, problem: Problem, lead_time: int, least_order: int = 0) -> int:
    """Return a number of units beyond which each one costs more to hold than the lost sale that it saves.

    By Wald's identity, unit j is held for j / μ - lead_time - 1 periods or more on average. It is held until the next
    lost sale, which comes later still if every later order is at least `least_order`.

    A discount or a horizon needs more than the mean. A unit that outlasts l / h + 1 periods loses h or more, any other
    gains l at most, and Cantelli's inequality bounds the probability of that.
    """
    demand = model.demand
    cost_ratio = (model.shortage_cost or 0) / model.holding_cost
    if problem.criterion is Criterion.AVERAGE:
        periods_paid_for = max(cost_ratio - model.unit_cost / model.holding_cost, 0)
        inflow = least_order / model.review_period
        demanded = demand.mean * (lead_time + 1 + periods_paid_for)
        return math.floor(demanded - inflow * periods_paid_for + least_order - inflow)
    periods = lead_time + math.ceil(cost_ratio) + 2
    return math.ceil(periods * demand.mean + math.sqrt(periods * demand.variance * cost_ratio))


def _last_unit_not_postponed(
    model: LostSalesParameters, problem: Problem, lead_time: int, max_units: int, cost_of_a_loss: float
) -> int:
    """Return a number of units, at most `max_units`, beyond which the last ones are better ordered some cycles later.

    It tries a delay of 1, 2, ... cycles for as long as that helps. An order that is postponed whole takes its fixed
    cost along, so without a fixed cost one cycle is enough.
    """
    discount_to_arrival = problem.discount**model.lead_time
    holding_cost = model.holding_cost * discount_to_arrival
    cycles = 1 + math.ceil(min(max_units / model.demand.mean, _MOST_CYCLES))
    unsold_by_period = islice(_unsold_probabilities(model, lead_time, max_units + 1), cycles * model.review_period)

    limit = max_units
    holding_saved = np.zeros(max_units + 1)
    for period, unsold in enumerate(unsold_by_period):
        if period == 0:
            saved_in_first_period = holding_cost * unsold
        holding_saved += holding_cost * problem.discount**period * unsold
        if (period + 1) % model.review_period:
            continue
        risk = cost_of_a_loss * discount_to_arrival * (1 - unsold)
        gains = holding_saved - risk
        if problem.criterion is Criterion.FINITE_HORIZON:
            # The horizon may end after the first period's holding.
            gains = np.where(saved_in_first_period < risk, -1, gains)
        units_kept = int(np.count_nonzero(gains < 0))
        if units_kept >= limit or (period >= model.review_period and not model.fixed_cost):
            return limit
        too_few_to_pay_fixed_cost = int(np.count_nonzero(np.cumsum(gains[units_kept:]) < model.fixed_cost))
        limit = min(limit, units_kept + too_few_to_pay_fixed_cost)
    return limit


def _unsold_probabilities(model: LostSalesParameters, lead_time: int, units: int) -> Iterator[Floats]:
    """Yield, for each period from the arrival on, the probability that each unit is still unsold at its end."""
    demand_so_far = convolution_power(model.demand.probabilities, lead_time, units)
    while True:
        demand_so_far = convolve(demand_so_far, model.demand.probabilities, units)
        yield np.cumsum(demand_so_far).clip(max=1)
