"""Today's order by rule, for the least cost or for a service target.

The rule for cost is myopic: it minimises the cost of the periods that the order covers. It comes closer to the optimum
by adjusting the price of a shortage, and by charging for stock that falling demand will leave over. Costs here are in
multiples of the holding cost, and a *shortage ratio* is a shortage cost in those multiples.
"""

from functools import reduce
from itertools import pairwise

import numpy as np

from builders.lost_sales.rolling_horizon.projection import Projection
from chains.arrays import Floats
from chains.distributions.convolution import complementary_loss_function, convolve, loss_function, padded

# Both are fitted to optimal costs of stationary models. `benchmarks/order_rule.py` measures the gap on other cases.
_STAY_EXPONENT = 0.375
_EXEMPT_RATIO_PER_PERIOD = 0.25


def order_by_rule(projection: Projection) -> int:
    """Return the order, among those that the supplier takes, with the least adjusted myopic cost."""
    outlook = projection.outlook
    stock_count = len(projection.left) + projection.order_count
    by_stock = _covered_cost(projection, _adjusted_shortage_ratio(projection), stock_count)
    by_order = projection.by_order(_with_later_cycles(projection, by_stock))
    best = int(by_order.argmin()) * projection.unit
    largest_tabulated = (projection.order_count - 1) * projection.unit

    def cost_of(order: int) -> float:
        # A unit beyond the table is held through all the covered periods.
        beyond_table = outlook.review_period * max(order - largest_tabulated, 0) / projection.unit
        return projection.at(order, by_order) + beyond_table

    return min(outlook.allowed_below(best), outlook.allowed_above(best), key=cost_of)


def order_for_target(projection: Projection, name: str, share: float) -> int:
    """Return the least order that reaches a fill rate or a service level in the periods that it covers."""
    outlook = projection.outlook
    mean_demand = sum(outlook.means[outlook.covered_periods])
    missed = projection.lost() / (mean_demand or 1) if name == "fill_rate" else projection.short_periods()
    enough = int(np.argmax(missed <= 1 - share))
    if not enough:
        return 0
    # Orders are tabulated in multiples of the unit, so interpolate between the two around the target.
    fraction = (missed[enough - 1] - 1 + share) / (missed[enough - 1] - missed[enough])
    return outlook.allowed_above(projection.unit * (enough - 1 + fraction))


def _adjusted_shortage_ratio(projection: Projection) -> float:
    """Return the shortage ratio at which the myopic order comes closest to the optimal one.

    A spare unit stays until the next stock-out. Later orders cannot make room for it at once, so the stay is longer
    than the myopic order assumes, and more so the more orders are on their way. That lowers the ratio. The ratio at
    which stock just begins to pay does not depend on the lead time, so that part of it is exempt. And a lost sale
    lengthens the life of a large pack, which the cost of one period leaves out. That raises the ratio.
    """
    outlook = projection.outlook
    review_period = outlook.review_period
    mean_demand = sum(outlook.means[outlook.covered_periods])
    ratio = outlook.shortage_cost / outlook.holding_cost
    if not mean_demand:
        return ratio
    no_demand = float(projection.covered_demand[0])
    odds_of_no_demand = no_demand / max(1 - no_demand, 1e-12)
    exempt = min(ratio, review_period * (odds_of_no_demand + _EXEMPT_RATIO_PER_PERIOD))
    cycles_per_order = max((outlook.least_order - 1) / mean_demand, 1)
    orders_on_their_way = outlook.lead_time / (review_period * cycles_per_order)
    lowered = exempt + (ratio - exempt) / (1 + orders_on_their_way) ** _STAY_EXPONENT
    for_large_packs = min(review_period * (cycles_per_order - 1) / 2, ratio)
    return float(lowered + for_large_packs)


def _covered_cost(projection: Projection, shortage_ratio: float, stock_count: int) -> Floats:
    """Return the cost of the covered periods, by the stock just after the arrival."""
    held = sum(complementary_loss_function(padded(total, stock_count)) for total in projection.cumulative_demands)
    lost = padded(loss_function(projection.covered_demand), stock_count)
    return np.asarray(held + shortage_ratio * lost)


def _with_later_cycles(projection: Projection, cost: Floats) -> Floats:
    """Add to a cost by stock what leftover stock costs later on, beyond what it would cost if demand did not fall."""
    outlook = projection.outlook
    is_steady = len(set(outlook.means[outlook.lead_time :])) == 1
    if is_steady:
        return cost
    starts = range(outlook.lead_time, len(outlook.means), outlook.review_period)
    cycle_demands = [reduce(convolve, projection.demands[start : start + outlook.review_period]) for start in starts]
    as_forecast = _cost_of_leftovers(projection, cycle_demands, len(cost))
    if_steady = _cost_of_leftovers(projection, [cycle_demands[0]] * len(cycle_demands), len(cost))
    extra_per_unit = np.diff(as_forecast - if_steady, prepend=0).clip(0)
    return np.asarray(cost + np.cumsum(extra_per_unit))


def _cost_of_leftovers(projection: Projection, cycle_demands: list[Floats], stock_count: int) -> Floats:
    """Return, by the stock at the start of the first cycle, what its leftovers add to the cost of the later cycles.

    It is a backward induction in which each later cycle can raise its stock at once to any level.
    """
    outlook = projection.outlook
    shortage_ratio = outlook.shortage_cost / outlook.holding_cost
    later_cost = np.zeros(stock_count)
    for demand, previous_demand in pairwise(reversed(cycle_demands)):
        held = outlook.review_period * complementary_loss_function(padded(demand, stock_count))
        own_cost = held + shortage_ratio * padded(loss_function(demand), stock_count)
        after_topping_up = np.minimum.accumulate((own_cost + later_cost)[::-1])[::-1]
        later_cost = convolve(after_topping_up - after_topping_up[0], previous_demand, stock_count)
    return later_cost
