"""What is known about the long-run cost of the perishable model as a function of the base-stock level.

The notation is m for the lifetime, L for the lead time, R for the level and D for a period's demand.
"""

import math
from functools import partial

import numpy as np

from builders.core.theory import CostShape
from builders.perishable.parameters import PerishableParameters
from chains import InputError
from chains.arrays import Floats

# A lower bound is reduced by this share, so that rounding cannot lift it above the cost.
_ROUNDING_MARGIN = 2e-11


def cost_shape(model: PerishableParameters) -> CostShape:
    guess = (model.lead_time + 1) * model.demand.mean
    highest_level = None
    if model.max_order is not None:
        # An order counts towards the inventory position for at most m + L periods.
        highest_level = (model.lifetime + model.lead_time) * model.max_order
        guess = min(guess, highest_level)
    return CostShape(
        is_convex=_is_convex(model),
        highest_level=highest_level,
        floor=partial(_cost_lower_bounds, model),
        guess=lambda *_: round(guess),
    )


def _is_convex(model: PerishableParameters) -> bool:
    """Whether the cost is known to be convex in the level.

    With no lead time and no limit on orders, every period starts with R on hand. Lost sales are then (D - R)⁺, and
    what is unsold is either kept or wasted. If m = 1 it is all wasted, and the cost is that of a newsvendor.

    If the oldest units are sold first, total waste obeys ``W(t) = max(W(t - 1), W(t - m) + R - sales of the last m
    periods)``, so it is convex in R (Chazan and Gal 1977). The cost is a linear term plus multiples of lost sales and
    of waste, so it is convex if neither multiple is negative.
    """
    if model.lead_time > 0 or model.max_order is not None:
        return False
    if model.lifetime == 1:
        return True
    lost_sales_add_cost = model.holding_cost + model.shortage_cost >= model.unit_cost
    waste_adds_cost = model.unit_cost + model.waste_cost >= model.holding_cost
    return model.issue == "oldest" and lost_sales_add_cost and waste_adds_cost


def _cost_lower_bounds(model: PerishableParameters, ceiling: float) -> Floats:
    """Lower bounds on the cost of the levels 0, 1, ..., as far as any level could cost less than `ceiling`.

    Let a level order r units and keep k units per period, on average. The flow of units limits both:

    - At least (r - E[D])⁺ units are wasted, and at least (E[D] - r)⁺ are lost.
    - The inventory position after ordering is (L + 1)·r + k on average. It is at most R, and it falls short of R by at
      most (R - max_order)⁺ / max_order for each unit ordered.
    - A wasted unit was kept m - 1 times, and no unit is kept more often.

    The least cost that these allow is piecewise linear in r, so its minimum is at one of the breakpoints.
    """
    mean_demand = model.demand.mean
    periods_on_order = model.lead_time + 1
    most_periods_kept = model.lifetime - 1
    highest_rate = _highest_order_rate(model, ceiling)
    levels = np.arange(math.floor((periods_on_order + most_periods_kept) * highest_rate) + 1)

    # With this, R <= level_per_unit·r + k.
    level_per_unit: Floats | int = periods_on_order
    if model.max_order is not None:
        level_per_unit = periods_on_order + (levels - model.max_order).clip(0) / (model.max_order or 1)

    least_rates = levels / (level_per_unit + most_periods_kept)
    greatest_rates = np.minimum(levels / periods_on_order, highest_rate).clip(least_rates)
    breakpoints = [
        least_rates,  # Every unit is kept m - 1 times.
        levels / level_per_unit,  # The level alone forces nothing to be kept.
        (levels + most_periods_kept * mean_demand) / (level_per_unit + most_periods_kept),  # The bounds on k meet.
        np.full(len(levels), mean_demand),  # Lost sales end and waste begins.
    ]
    rates = np.clip(breakpoints, least_rates, greatest_rates)

    wasted = (rates - mean_demand).clip(0)
    lost = (mean_demand - rates).clip(0)
    kept = np.maximum(levels - level_per_unit * rates, most_periods_kept * wasted)
    costs = model.unit_cost * rates + model.holding_cost * kept + model.waste_cost * wasted + model.shortage_cost * lost
    return np.asarray(costs.min(axis=0) * (1 - _ROUNDING_MARGIN))


def _highest_order_rate(model: PerishableParameters, ceiling: float) -> float:
    """The `max_order`, or else the mean order per period at which waste alone costs as much as `ceiling`."""
    if model.max_order is not None:
        return model.max_order
    cost_per_wasted_unit = model.unit_cost + model.waste_cost + (model.lifetime - 1) * model.holding_cost
    if not cost_per_wasted_unit:
        raise InputError("spare stock costs nothing, so there is no finite best level; give a cost or a max_order")
    return model.demand.mean + ceiling / cost_per_wasted_unit
