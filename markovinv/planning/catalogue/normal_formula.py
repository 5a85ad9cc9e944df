"""The textbook policy that `plan` is compared with: mean demand over the protection interval plus a safety stock.

If demand over that interval has the mean m and the standard deviation d, the level is ``m + z * d``, rounded up. For
a service level, the safety factor z is that quantile of the standard normal distribution. For a fill rate, it solves
``d * G(z) = (1 - fill rate) * mean demand per review period``, where G is the standard normal loss function.
"""

import math
from statistics import NormalDist

import scipy

from builders import BaseStock, ReorderPoint
from builders.core.service import Target
from chains import Pmf
from markovinv.planning.item_parameters import ItemParameters

_NORMAL = NormalDist()
# A level that exceeds a whole number by less than this is not rounded up.
_ROUNDING_ERROR = 1e-9
# A target of 1 is missed by this much, so that the safety factor is finite.
_LEAST_SHORTFALL = 1e-12
_GREATEST_SAFETY_FACTOR = 40


def normal_policy(demand: Pmf, parameters: ItemParameters) -> BaseStock | ReorderPoint:
    """Return the base-stock policy at the formula's level.

    With a fixed cost, return the (s, S) policy that orders below that level, with the economic order quantity as S - s.
    """
    periods = parameters.protection_interval
    demand_per_review = parameters.review_period * demand.mean
    level = normal_level(periods * demand.mean, periods * demand.variance, demand_per_review, parameters)
    if not (parameters.fixed_cost and parameters.holding_cost and demand.max):
        return BaseStock(level)
    order_quantity = math.sqrt(2 * parameters.fixed_cost * demand.mean / parameters.holding_cost)
    return ReorderPoint(level - 1, level - 1 + max(round(order_quantity), 1))


def normal_level(mean: float, variance: float, demand_per_review: float, parameters: ItemParameters) -> int:
    """Return the formula's level, where `mean` and `variance` are those of the demand that it must cover."""
    measure, share = parameters.target or _critical_ratio_target(parameters)
    deviation = math.sqrt(variance)
    if not share:
        return 0
    if not deviation:
        return math.ceil(mean - _ROUNDING_ERROR)
    if measure == "service_level":
        safety_factor = _NORMAL.inv_cdf(min(share, 1 - _LEAST_SHORTFALL))
    else:
        safety_factor = _inverse_loss(max(1 - share, _LEAST_SHORTFALL) * demand_per_review / deviation)
    return max(math.ceil(mean + safety_factor * deviation - _ROUNDING_ERROR), 0)


def _critical_ratio_target(parameters: ItemParameters) -> Target:
    """Return the newsvendor's critical ratio as a service level.

    A lost sale is paid for once, so it is set against holding a unit for a whole review cycle. A backorder is paid for
    in each period, and is set against one period's holding cost.
    """
    shortage_cost = parameters.shortage_cost or 0
    periods_held = 1 if parameters.backorders else parameters.review_period
    return Target("service_level", shortage_cost / (shortage_cost + parameters.holding_cost * periods_held))


def _inverse_loss(loss: float) -> float:
    """Return the z at which the standard normal loss function G(z) has this value."""

    def excess(z: float) -> float:
        return _NORMAL.pdf(z) - z * _NORMAL.cdf(-z) - loss

    return float(scipy.optimize.brentq(excess, -loss - 1, _GREATEST_SAFETY_FACTOR))
