"""Orders by rule: the best for the periods that the order covers, at a lower price on shortage; or for a target."""

from functools import reduce

import numpy as np

from builders.lost_sales.rolling_horizon.projection import Projection
from chains.arrays import Floats
from chains.distributions.convolution import convolve, mean_left, mean_short, padded

# Both are fitted to optimal costs of stationary models. `benchmarks/order_rule.py` measures the gap on other cases.
_GROWTH = 0.375
_SPARED_RATIO = 0.25


def order_by_rule(projection: Projection) -> int:
    outlook, length = projection.outlook, len(projection.left) + projection.length
    cost = _cycle_cost(projection, _shortage_ratio(projection), length)
    by_order = projection.by_order(_with_later_cycles(projection, cost))
    best = int(by_order.argmin()) * projection.unit
    reach = (projection.length - 1) * projection.unit

    def cost_of(order: int) -> float:
        return projection.at(order, by_order) + outlook.review_period * max(order - reach, 0) / projection.unit

    return min(outlook.allowed_below(best), outlook.allowed_above(best), key=cost_of)


def order_for_target(projection: Projection, name: str, share: float) -> int:
    """The least order that reaches a fill rate or a service level in the periods that it covers."""
    outlook = projection.outlook
    mean = sum(outlook.means[outlook.lead_time : outlook.span])
    missed = projection.lost() / (mean or 1) if name == "fill_rate" else projection.short_periods()
    enough = int(np.argmax(missed <= 1 - share))
    if not enough:
        return 0
    fraction = (missed[enough - 1] - 1 + share) / (missed[enough - 1] - missed[enough])
    return outlook.allowed_above(projection.unit * (enough - 1 + fraction))


def _shortage_ratio(projection: Projection) -> float:
    """The price of a shortage, in holding costs, at which the myopic order comes closest to the optimal one.

    A spare unit stays until the next stock-out. Later orders cannot make room for it at once, so the stay is longer
    than the myopic order assumes, and more so the more orders are on their way. The ratio at which stock just begins
    to pay does not depend on the lead time, so that part of it is spared. And a lost sale lengthens the life of a
    large pack, which the cost of one period leaves out.
    """
    outlook, cycle = projection.outlook, projection.outlook.review_period
    mean = sum(outlook.means[outlook.lead_time : outlook.span])
    ratio = outlook.shortage_cost / outlook.holding_cost
    if not mean:
        return ratio
    none = float(projection.totals[-1][0])
    lasts = max((outlook.least_order - 1) / mean, 1)
    spared = min(ratio, cycle * (none / max(1 - none, 1e-12) + _SPARED_RATIO))
    lowered = spared + (ratio - spared) / (1 + outlook.lead_time / (cycle * lasts)) ** _GROWTH
    return float(lowered + min(cycle * (lasts - 1) / 2, ratio))


def _cycle_cost(projection: Projection, ratio: float, length: int) -> Floats:
    held = sum(mean_left(padded(total, length)) for total in projection.totals)
    return np.asarray(held + ratio * padded(mean_short(projection.totals[-1]), length))


def _with_later_cycles(projection: Projection, cost: Floats) -> Floats:
    """Add what leftover stock costs later on, beyond what it would cost if demand did not fall."""
    outlook, cycle, length = projection.outlook, projection.outlook.review_period, len(cost)
    if len(set(outlook.means[outlook.lead_time :])) == 1:
        return cost
    starts = range(outlook.lead_time, len(outlook.means), cycle)
    coming = [reduce(convolve, projection.demands[start : start + cycle]) for start in starts]
    ratio = outlook.shortage_cost / outlook.holding_cost

    def carried(demands: list[Floats]) -> Floats:
        value = np.zeros(length)
        for demand, before in zip(demands[:0:-1], demands[-2::-1], strict=True):
            own = cycle * mean_left(padded(demand, length)) + ratio * padded(mean_short(demand), length)
            topped_up = np.minimum.accumulate((own + value)[::-1])[::-1]
            value = convolve(topped_up - topped_up[0], before, length)
        return value

    extra = carried(coming) - carried(coming[:1] * len(coming))
    return np.asarray(cost + np.cumsum(np.diff(extra, prepend=0).clip(0)))
