"""The Bellman backup over every order up to a limit, and one step under a given policy, without any matrix.

Notation
--------
As in `backup.py`: x is the stock on hand, q the oldest order, M the middle of the pipeline, and a the new order. w is
the line (M, a) of the values, discounted and averaged over the late demand. D is the early demand.

Array layout
------------
Vectors are in the order of `AllOrdersStates`. For each middle, the kernels read the *source* lines (M, a) and write the
*target* lines (q, M), which `MiddleOrders` locates. Lines are short. So `backup` takes a *batch* of middles with the
same headroom, whose lines have the same lengths, and interleaves them as *lanes*, which makes every inner loop long:

- ``line[y * lanes + lane]`` is w[y].
- ``running_sums[t * lanes + lane]`` is the running sum for x + q = t.
- ``best[x * stride + q * lanes + lane]`` is the least Q so far, without the cycle's cost. `chosen` and `chosen_value`
  are laid out alike.

Recursion
---------
For each new order a, start every S[t] at the cost of that order. Then for x = 0, 1, ..., and all q at once,

    best[x, q] ← min(best[x, q], S[x + q] + P(D >= x) w[q]),
    S[x + q]   ← S[x + q] + P(D = x) w[q].

So each pair of state and order takes two multiplications.

The menu kernel, with every order on its menu, computes the same. This one is kept apart because it is faster on large
tables with a review period of 1, and `expect` is faster throughout: it takes the chosen order alone, not every order.
"""

import numpy as np

from builders.lost_sales.optimum.all_orders_states import MiddleOrders
from builders.lost_sales.optimum.backup import BackupCosts, BackupSettings
from builders.lost_sales.review_cycle import DemandTable
from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

LANES = 16


@inlined
def _average_over_late_demand(line: Floats, length: int, lanes: int, late: DemandTable) -> None:
    """Replace each value by its mean after the late demand. Going down the line lets this work in place."""
    for stock in range(length - 1, 0, -1):
        own = stock * lanes
        no_sale = late.exactly[0]
        sold_out = late.at_least[at(stock)]
        for lane in range(lanes):
            line[at(own + lane)] = no_sale * line[at(own + lane)] + sold_out * line[at(lane)]
        for sold in range(1, min(stock, late.span)):
            probability = late.exactly[at(sold)]
            after_sale = own - sold * lanes
            for lane in range(lanes):
                line[at(own + lane)] += probability * line[at(after_sale + lane)]


@kernel
def backup(
    part: int,
    parts: int,
    values: Floats,
    residuals: Floats,
    choices: Integers,
    middles: MiddleOrders,
    batch_starts: Integers,
    early: DemandTable,
    late: DemandTable,
    costs: BackupCosts,
    settings: BackupSettings,
) -> None:
    """Write the Bellman residuals, and the best orders unless `choices` is empty.

    A larger order displaces a smaller one only if it is better by more than the slack.
    """
    headrooms, sources, targets = middles
    exactly, at_least, _ = early
    cycle_costs, order_costs = costs
    discount, per_period, slack = settings
    max_order = cycle_costs.shape[0] - 1
    longest_line = cycle_costs.shape[1]
    is_choosing = len(choices) > 0
    line = np.empty(longest_line * LANES)
    running_sums = np.empty(longest_line * LANES)
    best = np.empty((max_order + 1) * longest_line * LANES)
    chosen = np.empty(len(best) if is_choosing else 0)
    chosen_value = np.empty(len(chosen))

    for batch in range(part, len(batch_starts) - 1, parts):
        first_middle = batch_starts[batch]
        lanes = batch_starts[batch + 1] - first_middle
        headroom = headrooms[first_middle]
        largest_order = min(max_order, headroom)
        stride = (largest_order + 1) * lanes
        best[: (headroom + 1) * stride] = np.inf
        chosen_value[: (headroom + 1) * stride] = np.inf
        line_offset = 0
        for order in range(largest_order + 1):
            # Gather w from the source lines.
            length = headroom - order + 1
            for lane in range(lanes):
                source = sources[at(first_middle + lane)] + line_offset
                for stock in range(length):
                    line[at(stock * lanes + lane)] = discount * values[at(source + stock)]
            line_offset += length
            if late.span:
                _average_over_late_demand(line, length, lanes, late)

            # Run the recursion. A `column` is q * lanes + lane.
            running_sums[: length * lanes] = order_costs[order]
            for stock in range(length):
                probability = exactly[at(stock)]
                sold_out = at_least[at(stock)]
                first_sum = stock * lanes
                row = stock * stride
                sum_count = (length - stock) * lanes
                if is_choosing:
                    for column in range(min(sum_count, stride)):
                        cell = at(row + column)
                        candidate = running_sums[at(first_sum + column)] + sold_out * line[at(column)]
                        is_better = candidate < chosen_value[cell] - slack
                        chosen[cell] = order if is_better else chosen[cell]
                        chosen_value[cell] = candidate if is_better else chosen_value[cell]
                for column in range(min(sum_count, stride)):
                    candidate = running_sums[at(first_sum + column)] + sold_out * line[at(column)]
                    least = best[at(row + column)]
                    best[at(row + column)] = candidate if candidate < least else least
                if probability:
                    for column in range(sum_count):
                        running_sums[at(first_sum + column)] += probability * line[at(column)]

        # Scatter the results to the target lines.
        for oldest in range(largest_order + 1):
            for lane in range(lanes):
                target = targets[first_middle + lane, oldest]
                column = oldest * lanes + lane
                for stock in range(headroom - oldest + 1):
                    total = cycle_costs[at(oldest), at(stock)] + best[at(column + stock * stride)]
                    residuals[at(target + stock)] = per_period * (total - values[at(target + stock)])
                if is_choosing:
                    for stock in range(headroom - oldest + 1):
                        choices[at(target + stock)] = chosen[at(column + stock * stride)]


@kernel
def expect(
    part: int,
    parts: int,
    values: Floats,
    out: Floats,
    choices: Integers,
    middles: MiddleOrders,
    early: DemandTable,
    late: DemandTable,
) -> None:
    """Write ``P @ values`` into `out`, under the orders in `choices`.

    It takes one middle at a time. ``lines[a]`` is w for the new order a, and ``running_sums[a, t]`` holds the first
    ``terms_added[a, t]`` terms of the sum for x + q = t. A sum is extended only when some state chooses its order.
    """
    headrooms, sources, targets = middles
    exactly, at_least, early_span = early
    max_order = targets.shape[1] - 1
    shape = max_order + 1, len(exactly)
    lines = np.empty(shape)
    running_sums = np.empty(shape)
    terms_added = np.empty(shape, np.int64)

    for middle in range(part, len(headrooms), parts):
        headroom = headrooms[middle]
        largest_order = min(max_order, headroom)
        source = sources[middle]
        for order in range(largest_order + 1):
            length = headroom - order + 1
            for stock in range(length):
                lines[at(order), at(stock)] = values[at(source + stock)]
                running_sums[at(order), at(stock)] = 0.0
                terms_added[at(order), at(stock)] = 0
            source += length
            if late.span:
                _average_over_late_demand(lines[order], length, 1, late)

        # As q falls, the x of each sum rises, so a sum only ever gains terms.
        for oldest in range(largest_order, -1, -1):
            target = targets[middle, oldest]
            for stock in range(headroom - oldest + 1):
                choice = at(choices[at(target + stock)])
                total = stock + oldest
                running_sum = running_sums[choice, at(total)]
                for sold in range(terms_added[choice, at(total)], min(stock, early_span)):
                    running_sum += exactly[at(sold)] * lines[choice, at(total - sold)]
                running_sums[choice, at(total)] = running_sum
                terms_added[choice, at(total)] = stock
                out[at(target + stock)] = running_sum + at_least[at(stock)] * lines[choice, at(oldest)]
