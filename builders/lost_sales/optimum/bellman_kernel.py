"""The Bellman operator of the lost-sales model, and one step under a table of orders, without any matrix.

With stock x and oldest order q, the next value is ``sum(p[d] * v[x + q - d] for d < x) + at_least[x] * v[q]`` along
one line of v. For a fixed x + q that is a running sum, so each pair of state and order takes two multiplications.
Lines are short, so those of the same shape are interleaved as *lanes*, which makes every inner loop long.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

LANES = 16

Demand = tuple[Floats, Floats]


@inlined
def _sell_late(line: Floats, length: int, lanes: int, late: Demand, span: int) -> None:
    """Replace each value by its mean after the demand that follows the arrival."""
    for stock in range(length - 1, 0, -1):
        own, none, everything = stock * lanes, late[0][0], late[1][at(stock)]
        for lane in range(lanes):
            line[at(own + lane)] = none * line[at(own + lane)] + everything * line[at(lane)]
        for sold in range(1, min(stock, span)):
            chance, other = late[0][at(sold)], own - sold * lanes
            for lane in range(lanes):
                line[at(own + lane)] += chance * line[at(other + lane)]


@kernel
def minimise(
    part: int,
    parts: int,
    values: Floats,
    rates: Floats,
    choices: Integers,
    middles: tuple[Integers, Integers, Integers],
    batches: Integers,
    early: Demand,
    late: Demand,
    spans: tuple[int, int],
    costs: tuple[Floats, Floats],
    factors: tuple[float, float, float],
) -> None:
    """Write the best rates; and, unless `choices` is empty, the first order within the slack of the best."""
    room, sources, targets = middles
    exactly, at_least = early
    cycle_costs, order_costs = costs
    discount, per_period, slack = factors
    max_order, width = cycle_costs.shape[0] - 1, cycle_costs.shape[1]
    is_choosing = len(choices) > 0
    line, running = np.empty(width * LANES), np.empty(width * LANES)
    best = np.empty((max_order + 1) * width * LANES)
    chosen, chosen_value = np.empty(len(best) * is_choosing), np.empty(len(best) * is_choosing)
    for batch in range(part, len(batches) - 1, parts):
        first, lanes = batches[batch], batches[batch + 1] - batches[batch]
        space = room[first]
        top = min(max_order, space)
        stride = (top + 1) * lanes
        best[: (space + 1) * stride] = np.inf
        chosen_value[: (space + 1) * stride] = np.inf
        offset = 0
        for order in range(top + 1):
            length = space - order + 1
            for lane in range(lanes):
                source = sources[at(first + lane)] + offset
                for stock in range(length):
                    line[at(stock * lanes + lane)] = discount * values[at(source + stock)]
            offset += length
            if spans[1]:
                _sell_late(line, length, lanes, late, spans[1])
            running[: length * lanes] = order_costs[order]
            for stock in range(length):
                chance, rest = exactly[at(stock)], at_least[at(stock)]
                shift, cell, count = stock * lanes, stock * stride, (length - stock) * lanes
                if is_choosing:
                    for place in range(min(count, stride)):
                        candidate = running[at(shift + place)] + rest * line[at(place)]
                        is_better = candidate < chosen_value[at(cell + place)] - slack
                        chosen[at(cell + place)] = order if is_better else chosen[at(cell + place)]
                        chosen_value[at(cell + place)] = candidate if is_better else chosen_value[at(cell + place)]
                for place in range(min(count, stride)):
                    candidate, least = running[at(shift + place)] + rest * line[at(place)], best[at(cell + place)]
                    best[at(cell + place)] = candidate if candidate < least else least
                for place in range(count if chance else 0):
                    running[at(shift + place)] += chance * line[at(place)]
        for oldest in range(top + 1):
            for lane in range(lanes):
                target, cell = targets[first + lane, oldest], oldest * lanes + lane
                for stock in range(space - oldest + 1):
                    total = cycle_costs[at(oldest), at(stock)] + best[at(cell + stock * stride)]
                    rates[at(target + stock)] = per_period * (total - values[at(target + stock)])
                if is_choosing:
                    for stock in range(space - oldest + 1):
                        choices[at(target + stock)] = chosen[at(cell + stock * stride)]


@kernel
def expect(
    part: int,
    parts: int,
    values: Floats,
    out: Floats,
    choices: Integers,
    middles: tuple[Integers, Integers, Integers],
    early: Demand,
    late: Demand,
    spans: tuple[int, int],
) -> None:
    """``out = P @ values`` under the orders in `choices`."""
    room, sources, targets = middles
    exactly, at_least = early
    max_order, width = targets.shape[1] - 1, len(exactly)
    lines, running = np.empty((max_order + 1, width)), np.empty((max_order + 1, width))
    reached = np.empty((max_order + 1, width), np.int64)
    for middle in range(part, len(room), parts):
        space, source = room[middle], sources[middle]
        top = min(max_order, space)
        for order in range(top + 1):
            for stock in range(space - order + 1):
                lines[at(order), at(stock)] = values[at(source + stock)]
                running[at(order), at(stock)] = 0.0
                reached[at(order), at(stock)] = 0
            source += space - order + 1
            if spans[1]:
                _sell_late(lines[order], space - order + 1, 1, late, spans[1])
        # States that share an order and a total share their running sum, which grows with the stock.
        for oldest in range(top, -1, -1):
            target = targets[middle, oldest]
            for stock in range(space - oldest + 1):
                order, total = at(choices[at(target + stock)]), stock + oldest
                so_far = running[order, at(total)]
                for sold in range(reached[order, at(total)], min(stock, spans[0])):
                    so_far += exactly[at(sold)] * lines[order, at(total - sold)]
                running[order, at(total)], reached[order, at(total)] = so_far, stock
                out[at(target + stock)] = so_far + at_least[at(stock)] * lines[order, at(oldest)]
