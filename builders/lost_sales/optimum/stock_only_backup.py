"""The Bellman backup where no order is pending at a review, because the lead time is at most the review period.

The notation is that of `backup.py`. The state is the stock on hand x alone, so the vector is a single line. The order
that arrives in the cycle is the order a that has just been placed, and takes the role of q:

    Q(x; a) = cycle cost(a, x) + order cost(a) + Σ_{d < x} P(D = d) w[x + a - d] + P(D >= x) w[a].

One pass over falling a keeps the sum for every x + a. With no lead time the order is on the shelf before any demand, so
all demand counts as late, and the last two terms are just w[x + a].

This is in NumPy, and apart from the kernels, so that these small models never load numba. The menu kernel can do the
same backup, and is several times faster once loaded, but loading it takes longer than a whole solve.
"""

import numpy as np

from builders.lost_sales.optimum.backup import BackupCosts
from builders.lost_sales.optimum.state_table import StateTable
from builders.lost_sales.review_cycle import ReviewCycle
from chains.arrays import Floats


def action_values(
    cycle: ReviewCycle, states: StateTable, costs: BackupCosts, values: Floats, discount: float
) -> Floats:
    """Return Q by action and stock on hand. It is infinite where an order is not allowed."""
    exactly, at_least, _ = cycle.early
    after_arrival = _values_after_arrival(cycle, values, discount)
    width = len(after_arrival)
    actions = {order: action for action, order in enumerate(states.orders.tolist())}
    totals = np.full((len(actions), len(states)), np.inf)
    running_sums = np.zeros(width)
    for order in range(width - 1, -1, -1):
        action = actions.get(order)
        if action is not None:
            # The least order is allowed in every state.
            count = max(states.max_position - order + 1, 0) if action else len(states)
            with_order = slice(order, order + count)
            if cycle.outstanding:
                future = running_sums[with_order] + at_least[:count] * after_arrival[order]
            else:
                future = after_arrival[with_order]
            totals[action, :count] = future + costs.cycle[action, :count] + costs.order[action]
        running_sums[order:] += exactly[: width - order] * after_arrival[order]
    return totals


def _values_after_arrival(cycle: ReviewCycle, values: Floats, discount: float) -> Floats:
    """Return w. Stock beyond the truncation has the value of the last state."""
    width = cycle.max_stock + 1
    discounted = discount * np.pad(values, (0, width - len(values)), "edge")
    if cycle.outstanding and not cycle.late_periods:
        return discounted
    demand = cycle.late if cycle.outstanding else cycle.early
    if_stock_is_left = np.convolve(np.append(0.0, discounted[1:]), demand.exactly)[:width]
    return np.asarray(if_stock_is_left + demand.at_least * discounted[0])
