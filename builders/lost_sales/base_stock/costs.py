"""The costs of a base-stock level, in terms of lost sales alone, and the bounds that guide the search for the best.

Every unit of the level is on the shelf, on its way, or sold and not yet reordered. So with mean demand μ and λᵢ
units lost in period i of a cycle, mean stock is ``R - (L + (T + 1) / 2)·μ + (L + 1)·lost + waiting``, where
``lost`` is the mean of λᵢ and ``waiting`` the mean of ``(T - i)·λᵢ``.

Each λᵢ falls as R rises (Proposition 3 of Xu et al.). Cumulative sales obey
``S(t) = min(S(t - 1) + D(t), R + S(s))``, with s the review whose order came last: a minimum of functions linear
in R. So ``lost`` is convex in R for every T, and the cost is a convex part plus ``h·waiting``, which falls.

One more unit of level is always in just one place, so no period sells less, and the probability of an order rises
with R. That unit saves one lost sale for each stay on the shelf, and the stay ends once the demand of one cycle exceeds
R. So if the shortage cost had a *surcharge* large enough to pay for such a stay, the cost would fall all the way to R.
"""

import math
from typing import NamedTuple

import numpy as np

from builders.core.parameters import free_stock_error, require_trade_off
from builders.core.service import cost_measures, service_measures
from builders.lost_sales.parameters import LostSalesParameters, net_shortage_cost
from chains.arrays import EPSILON, Floats
from chains.averages.measures import Measure
from chains.distributions.convolution import complementary_loss_function, convolution_power, convolve

_LONGEST_TABLE_FOR_A_GUESS = 300_000
_DEVIATIONS_FOR_A_GUESS = 8
_NEGLIGIBLE_STOCK = 1e-9
# Below this probability that a cycle's demand reaches the level, a stay on the shelf counts as endless.
_LEAST_SELLING_PROBABILITY = 1e-6


def base_stock_measures(model: LostSalesParameters, level: int) -> dict[str, Measure]:
    """Return the costs and service of a level, as linear functions of the averages of `Cycle.REWARDS`.

    Beside what an evaluation reports, they hold the ways to split the cost into parts of known shape, from which
    the search bounds the cost of other levels.
    """
    mean_demand = model.demand.mean
    holding_cost = model.holding_cost
    shortage_cost = model.shortage_cost or 0.0
    lost = Measure.of("lost")
    waiting = Measure.of("waiting") if model.review_period > 1 else Measure()
    on_hand = (model.lead_time + 1) * lost + waiting + level - _periods_off_shelf(model) * mean_demand
    shortage = shortage_cost * lost
    purchases = model.unit_cost * (mean_demand - lost)
    fixed_costs = model.fixed_cost * Measure.of("orders")

    measures = cost_measures(on_hand, holding_cost * on_hand, shortage, purchases + fixed_costs)
    measures |= service_measures(lost, mean_demand)
    measures["mean_on_hand"] = on_hand.within(0, level)

    rising = holding_cost * on_hand + purchases + model.fixed_cost * _fewest_orders(model)
    measures["rising_part"] = rising.within(0)
    measures["falling_part"] = measures["shortage_cost"]

    # Since `lost` is convex in the level, so is any part that gives it a weight of at least 0.
    lower_bound = rising + shortage
    waiting_cost = holding_cost * waiting
    if lower_bound.weights.get("lost", 0) >= 0:
        measures["convex_part"] = lower_bound - waiting_cost
        measures["falling_remainder"] = waiting_cost.within(0)
    if model.fixed_cost:
        without_fixed_costs = holding_cost * (on_hand - waiting) + purchases + shortage
        if without_fixed_costs.weights["lost"] >= 0:
            measures["other_convex_part"] = without_fixed_costs
            measures["rising_remainder"] = fixed_costs
            measures["falling_remainder"] = waiting_cost.within(0)
    if model.review_period > 1:
        measures["convex_loss"] = lost
        measures["rising_remainder"] = fixed_costs
        stay = _longest_stay(model, level)
        if math.isfinite(stay):
            measures["surcharge"] = Measure() + max(holding_cost * stay - shortage_cost + model.unit_cost, 0)
    return measures


def cost_floor(model: LostSalesParameters, ceiling: float) -> Floats:
    """Return lower bounds on the cost of levels 0, 1, ..., as far as any could cost less than `ceiling`.

    Stock is never below what it would be with backorders. And from a review to the end of its order's cycle at
    most R units are sold, in a span that overlaps m + 1 cycles.
    """
    mean_demand = model.demand.mean
    fixed_costs = model.fixed_cost * _fewest_orders(model)
    cost_per_unit_lost = net_shortage_cost(model) + fixed_costs.weights.get("lost", 0.0)
    least_other_cost = (model.unit_cost + min(cost_per_unit_lost, 0)) * mean_demand + fixed_costs.constant
    off_shelf = _periods_off_shelf(model) * mean_demand
    if model.holding_cost:
        highest = off_shelf + max(ceiling - least_other_cost, 0) / model.holding_cost
    elif net_shortage_cost(model) > 0 and model.demand.is_truncated:
        raise free_stock_error()
    else:
        highest = math.inf
    levels = np.arange(int(min(highest + 1, sufficient_level(model))) + 1)

    stock = _backorder_stock(model, len(levels))
    span = model.lead_time + model.review_period
    overlapped_cycles = -(-span // model.review_period)
    lost_in_span = (span * mean_demand - levels + stock.at_cycle_end).clip(0)
    lost = lost_in_span / (overlapped_cycles * model.review_period)
    on_hand = np.maximum(stock.cycle_mean, levels - off_shelf + (model.lead_time + 1) * lost)
    return np.asarray(least_other_cost + model.holding_cost * on_hand + max(cost_per_unit_lost, 0) * lost)


def guess_level(model: LostSalesParameters, measure: str, target: float) -> int:
    """Guess the level with the least ``"cost"``, or the least level whose service `measure` reaches the target.

    The guess comes from the backorder model, scaled so that its stock on the shelf and on order adds up to R.
    """
    if measure == "cost":
        require_trade_off(model)
    mean_demand = model.demand.mean
    if not mean_demand or (measure == "cost" and net_shortage_cost(model) <= 0):
        return 0
    span = model.lead_time + model.review_period
    ample = span * mean_demand + _DEVIATIONS_FOR_A_GUESS * math.sqrt(span * model.demand.variance) + model.demand.max
    highest = int(min(ample, sufficient_level(model)))
    if highest > _LONGEST_TABLE_FOR_A_GUESS:
        return round(span * mean_demand)

    levels = np.arange(highest + 2)
    stock = _backorder_stock(model, len(levels))
    backorder_sales = (stock.at_arrival - stock.at_cycle_end) / model.review_period
    accounted_for = stock.at_cycle_end + span * backorder_sales
    can_scale = accounted_for > _NEGLIGIBLE_STOCK
    scale = np.divide(levels, accounted_for, out=np.zeros(len(levels)), where=can_scale)
    sales = np.where(can_scale, scale * backorder_sales, levels / span)
    if measure == "cost":
        costs = model.holding_cost * scale * stock.cycle_mean - net_shortage_cost(model) * sales
        return min(int(np.argmin(costs)), highest)
    service = sales / mean_demand if measure == "fill_rate" else np.diff(stock.cycle_mean, append=math.inf)
    first_to_reach_target = int(np.argmax(np.append(service >= target, True)))
    return min(first_to_reach_target, highest)


def sufficient_level(model: LostSalesParameters) -> int:
    """Return a level that never loses a sale."""
    return (model.lead_time + model.review_period) * model.demand.max


def _fewest_orders(model: LostSalesParameters) -> Measure:
    """Return a lower bound on the orders per period.

    A cycle with demand is followed by an order, unless it sells nothing. It then loses all of its early demand.
    """
    no_demand = float(model.demand.probabilities[0])
    mean_demand = model.demand.mean
    early_periods = (model.lead_time - 1) % model.review_period + 1
    cycles_with_demand = (1 - no_demand**model.review_period) / model.review_period
    saved_per_unit_lost = (1 - no_demand**early_periods) / (early_periods * mean_demand) if mean_demand else 0.0
    return cycles_with_demand - saved_per_unit_lost * Measure.of("lost")


def _longest_stay(model: LostSalesParameters, level: int) -> float:
    """Return a bound on the mean number of ends of periods that any of the first `level` units spends on the shelf."""
    if not level:
        return math.inf
    rounded_up = 1 + 8 * model.review_period * EPSILON
    demand_so_far = np.ones(1)
    unsold = []  # By period of a cycle, the probability that the demand so far is below the level.
    for _ in range(model.review_period):
        demand_so_far = convolve(demand_so_far, model.demand.probabilities, level)
        unsold.append(float(demand_so_far.sum()) * rounded_up)
    if unsold[-1] >= 1 - _LEAST_SELLING_PROBABILITY:
        return math.inf
    return math.fsum(unsold) / (1 - unsold[-1])


def _periods_off_shelf(model: LostSalesParameters) -> float:
    """Return for how many ends of periods a sold unit is missing from the shelf, on average."""
    return model.lead_time + (model.review_period + 1) / 2


class _BackorderStock(NamedTuple):
    """The mean stock on hand if demand were backordered, E(R - demand over k periods)⁺, by level R."""

    at_arrival: Floats  # k = L
    cycle_mean: Floats  # The mean over L < k <= L + T
    at_cycle_end: Floats  # k = L + T


def _backorder_stock(model: LostSalesParameters, level_count: int) -> _BackorderStock:
    demand_so_far = convolution_power(model.demand.probabilities, model.lead_time, level_count)
    at_arrival = complementary_loss_function(demand_so_far)
    summed = np.zeros(level_count)
    for _ in range(model.review_period):
        demand_so_far = convolve(demand_so_far, model.demand.probabilities, level_count)
        summed += demand_so_far
    return _BackorderStock(
        at_arrival,
        complementary_loss_function(summed / model.review_period),
        complementary_loss_function(demand_so_far),
    )
