"""The costs of a base-stock level, in terms of lost sales alone.

Every unit of the level is on the shelf, on its way, or sold and not yet reordered. So with mean demand μ and λᵢ
units lost in period i of a cycle, mean stock is ``R - (L + (T + 1) / 2)·μ + (L + 1)·lost + waiting``, where
``lost`` is the mean of λᵢ and ``waiting`` the mean of ``(T - i)·λᵢ``.

Each λᵢ falls as R rises (Proposition 3 of Xu et al.). Cumulative sales obey
``S(t) = min(S(t - 1) + D(t), R + S(s))``, with s the review whose order came last: a minimum of functions linear
in R. So ``lost`` is convex in R for every T, and the cost is a convex part plus ``h·waiting``, which falls.

One more unit of level is always in just one place, so no period sells less, and the chance of an order rises with R.
That unit saves one lost sale for each stay on the shelf, and the stay ends once the demand of one cycle exceeds R. So
if a lost sale cost enough more to pay for such a stay, the cost would fall all the way to R.
"""

import math

import numpy as np

from builders.core.parameters import require_trade_off
from builders.core.service import cost_measures, service_measures
from builders.lost_sales.parameters import LostSalesParameters
from chains.arrays import EPSILON, Floats
from chains.averages.measures import Measure
from chains.distributions.convolution import convolution_power, convolve, mean_left

_LONGEST_TABLE_FOR_A_GUESS = 300_000


def base_stock_measures(model: LostSalesParameters, level: int) -> dict[str, Measure]:
    mean, holding, penalty = model.demand.mean, model.holding_cost, model.shortage_cost or 0.0
    lost = Measure.of("lost")
    waiting = Measure.of("waiting") if model.review_period > 1 else Measure()
    on_hand = (model.lead_time + 1) * lost + waiting + level - _periods_unavailable(model) * mean
    shortage, buying = penalty * lost, model.unit_cost * (mean - lost)
    rising = holding * on_hand + buying + model.fixed_cost * _fewest_orders(model)
    floor = rising + shortage
    measures = cost_measures(on_hand, holding * on_hand, shortage, buying + model.fixed_cost * Measure.of("orders"))
    measures |= service_measures(lost, mean) | {"mean_on_hand": on_hand.within(0, level)}
    measures |= {"rising_part": rising.within(0), "falling_part": measures["shortage_cost"]}
    if floor.weights.get("lost", 0) >= 0:
        measures |= {"convex_part": floor - holding * waiting, "falling_remainder": (holding * waiting).within(0)}
    if model.fixed_cost and (others := holding * (on_hand - waiting) + buying + shortage).weights["lost"] >= 0:
        measures |= {"other_convex_part": others, "rising_remainder": model.fixed_cost * Measure.of("orders")}
        measures["falling_remainder"] = (holding * waiting).within(0)
    if model.review_period > 1:
        measures |= {"convex_loss": lost, "rising_remainder": model.fixed_cost * Measure.of("orders")}
        if math.isfinite(stay := _longest_stay(model, level)):
            measures["surcharge"] = Measure() + max(holding * stay - penalty + model.unit_cost, 0)
    return measures


def cost_floor(model: LostSalesParameters, ceiling: float) -> Floats:
    """Lower bounds on the cost of levels 0, 1, ..., as far as any could cost less than `ceiling`.

    Stock is never below what it would be with backorders. And from a review to the end of its order's cycle at
    most R units are sold, in a span that overlaps m + 1 cycles.
    """
    mean, holding, periods = model.demand.mean, model.holding_cost, model.review_period
    margin = (model.shortage_cost or 0.0) - model.unit_cost
    orders = model.fixed_cost * _fewest_orders(model)
    margin += orders.weights.get("lost", 0.0)
    least_other_cost = (model.unit_cost + min(margin, 0)) * mean + orders.constant
    highest = _periods_unavailable(model) * mean + max(ceiling - least_other_cost, 0) / holding
    levels = np.arange(int(min(highest + 1, sufficient_level(model))) + 1)
    _, cycle_left, last_left = _left_over(model, len(levels))
    span = model.lead_time + periods
    lost = (span * mean - levels + last_left).clip(0) / (-(-span // periods) * periods)
    on_hand = np.maximum(cycle_left, levels - _periods_unavailable(model) * mean + (model.lead_time + 1) * lost)
    return np.asarray(least_other_cost + holding * on_hand + max(margin, 0) * lost)


def first_level(model: LostSalesParameters, measure: str, target: float) -> int:
    """A guess at the best level, from the backorder model scaled so that its stock adds up to R."""
    if measure == "cost":
        require_trade_off(model)
    mean, periods = model.demand.mean, model.review_period
    span = model.lead_time + periods
    margin = (model.shortage_cost or 0.0) - model.unit_cost
    if not mean or (measure == "cost" and margin <= 0):
        return 0
    ample = span * mean + 8 * math.sqrt(span * model.demand.variance) + model.demand.max
    highest = int(min(ample, sufficient_level(model)))
    if highest > _LONGEST_TABLE_FOR_A_GUESS:
        return round(span * mean)
    first_left, cycle_left, last_left = _left_over(model, highest + 2)
    sold = (first_left - last_left) / periods
    accounted = last_left + span * sold
    levels = np.arange(highest + 2)
    is_known = accounted > 1e-9
    scale = np.divide(levels, accounted, out=np.zeros(len(levels)), where=is_known)
    sales = np.where(is_known, scale * sold, levels / span)
    if measure == "cost":
        return min(int(np.argmin(model.holding_cost * scale * cycle_left - margin * sales)), highest)
    reached = sales / mean if measure == "fill_rate" else np.diff(cycle_left, append=math.inf)
    return min(int(np.argmax(np.append(reached >= target, True))), highest)


def sufficient_level(model: LostSalesParameters) -> int:
    return (model.lead_time + model.review_period) * model.demand.max


def _fewest_orders(model: LostSalesParameters) -> Measure:
    """A lower bound on orders per period: a cycle with demand but no sale loses all demand before the arrival."""
    none, mean = float(model.demand.probabilities[0]), model.demand.mean
    early = (model.lead_time - 1) % model.review_period + 1
    per_unit_lost = (1 - none**early) / (early * mean) if mean else 0.0
    return (1 - none**model.review_period) / model.review_period - per_unit_lost * Measure.of("lost")


def _longest_stay(model: LostSalesParameters, level: int) -> float:
    """A bound on the mean number of ends of periods that any of the first `level` units spends on the shelf."""
    demand, unsold = np.ones(1), []
    for _ in range(model.review_period if level else 0):
        demand = convolve(demand, model.demand.probabilities, level)
        unsold.append(float(demand.sum()) * (1 + 8 * model.review_period * EPSILON))
    return math.fsum(unsold) / (1 - unsold[-1]) if level and unsold[-1] < 1 - 1e-6 else math.inf


def _periods_unavailable(model: LostSalesParameters) -> float:
    """For how many ends of periods a sold unit is missing from the shelf, on average."""
    return model.lead_time + (model.review_period + 1) / 2


def _left_over(model: LostSalesParameters, length: int) -> tuple[Floats, Floats, Floats]:
    """E(R - demand over k periods)⁺ by R: for k = L, averaged over L < k <= L + T, and for k = L + T."""
    demand = convolution_power(model.demand.probabilities, model.lead_time, length)
    first, total = mean_left(demand), np.zeros(length)
    for _ in range(model.review_period):
        demand = convolve(demand, model.demand.probabilities, length)
        total += demand
    return first, mean_left(total / model.review_period), mean_left(demand)
