"""The Bellman operator over a menu of orders, and one step under a table of them, without any matrix.

With stock x and oldest order q, the next value is ``sum(p[x + q - z] * v[z] for z > q) + at_least[x] * v[q]`` along one
line of v. The sum grows as q falls, so one pass down a line serves every oldest order.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

LEAST, CHOOSE, FOLLOW = range(3)
# A pass adds this many terms of the sum, so the chances come with one zero fewer before them, and after.
TERMS = 4
_MIDDLES_AT_ONCE = 64


@inlined
def _add_terms(sums: Floats, line: Floats, length: int, chances: Floats, span: int, high: int, low: int) -> None:
    """Add ``p[y - z] * line[z]`` to each ``sums[y]``, for low < z <= high."""
    for top in range(high, low, -TERMS):
        first = max(top - TERMS, low) + 1
        one = line[at(first)]
        two = line[at(first + 1)] if first + 1 <= top else 0.0
        three = line[at(first + 2)] if first + 2 <= top else 0.0
        four = line[at(first + 3)] if first + 3 <= top else 0.0
        for sold in range(min(length - first, span + TERMS - 1)):
            sums[at(first + sold)] += (
                one * chances[at(sold + 3)]
                + two * chances[at(sold + 2)]
                + three * chances[at(sold + 1)]
                + four * chances[at(sold)]
            )


@kernel
def sweep(
    part: int,
    parts: int,
    task: int,
    vectors: tuple[Floats, Floats, Integers],
    offsets: Integers,
    level: tuple[int, int, int, Integers],
    early: tuple[Floats, Floats, int],
    late: tuple[Floats, Floats, int],
    costs: tuple[Floats, Floats],
    factors: tuple[float, float, float],
) -> None:
    """Write the best rates, and to `CHOOSE` also the first order within the slack; or to `FOLLOW`, ``P @ values``."""
    values, out, choices = vectors
    first, following, middles, oldest = level
    cycle_costs, order_costs = costs
    discount, per_period, slack = factors
    at_least, width = early[1], len(early[1])
    line, sums = np.empty(width), np.empty(width)
    best, chosen_value = np.empty((len(oldest), width)), np.empty((len(oldest), width))
    starts, lengths = np.empty(len(oldest), np.int64), np.empty(len(oldest), np.int64)
    for block in range(part * _MIDDLES_AT_ONCE, middles, parts * _MIDDLES_AT_ONCE):
        for middle in range(block, min(block + _MIDDLES_AT_ONCE, middles)):
            most = 0
            for place in range(len(oldest)):
                target = at(first + place * middles + middle)
                starts[place], lengths[place] = offsets[target], offsets[target + at(1)] - offsets[target]
                most = max(most, lengths[place] + oldest[place] if lengths[place] else 0)
                best[place, : lengths[place]] = np.inf
                if task == CHOOSE:
                    chosen_value[place, : lengths[place]] = np.inf
            for choice in range(len(order_costs) if most else 0):
                source = following + middle * len(order_costs) + choice
                start, stored = offsets[at(source)], min(offsets[at(source + 1)] - offsets[at(source)], most)
                if not stored:
                    continue
                length = stored if source else most
                for stock in range(stored):
                    line[at(stock)] = discount * values[at(start + stock)]
                line[stored:length] = line[stored - 1]
                if late[2]:
                    sums[:length] = 0.0
                    _add_terms(sums, line, length, late[0], late[2], length - 1, 0)
                    empty = line[0]
                    for stock in range(length):
                        line[at(stock)] = sums[at(stock)] + late[1][at(stock)] * empty
                sums[:length] = order_costs[choice]
                added = length - 1
                for place in range(len(oldest) - 1, -1, -1):
                    arriving, target = oldest[place], starts[place]
                    count = min(lengths[place], length - arriving)
                    if count <= 0:
                        continue
                    _add_terms(sums, line, length, early[0], early[2], added, arriving)
                    added, sold_out, row = arriving, line[at(arriving)], at(place)
                    if task == FOLLOW:
                        for stock in range(count):
                            mean = sums[at(arriving + stock)] + at_least[at(stock)] * sold_out
                            is_taken = choices[at(target + stock)] == choice
                            best[row, at(stock)] = mean if is_taken else best[row, at(stock)]
                        continue
                    for stock in range(count):
                        mean, least = sums[at(arriving + stock)] + at_least[at(stock)] * sold_out, best[row, at(stock)]
                        best[row, at(stock)] = mean if mean < least else least
                    for stock in range(count if task == CHOOSE else 0):
                        mean = sums[at(arriving + stock)] + at_least[at(stock)] * sold_out
                        if mean < chosen_value[row, at(stock)] - slack:
                            choices[at(target + stock)], chosen_value[row, at(stock)] = choice, mean
            for place in range(len(oldest)):
                target, row = starts[place], at(place)
                if task == FOLLOW:
                    for stock in range(lengths[place]):
                        out[at(target + stock)] = best[row, at(stock)]
                else:
                    for stock in range(lengths[place]):
                        total = cycle_costs[row, at(stock)] + best[row, at(stock)]
                        out[at(target + stock)] = per_period * (total - values[at(target + stock)])
