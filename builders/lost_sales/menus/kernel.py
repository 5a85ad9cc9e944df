"""The Bellman backup over a menu of orders, and one step under a given policy, without any matrix.

Notation
--------
As in `optimum/backup.py`: x is the stock on hand, q the oldest order, M the middle of the pipeline, and a the new
order. w is the line (M, a) of the values, discounted and averaged over the late demand. D is the early demand.

Array layout
------------
Vectors are as `layout.py` sets out, and one call takes one `LineGroup`. For each middle, the kernel reads the *source*
lines (M, a) and writes the *target* lines (q, M). Lines may have any length, even 0.

- ``line[z]`` is w[z]. Line 0 is truncated, so it is continued with its last value.
- ``sums[t]`` is the running sum for x + q = t.
- ``best[i, x]`` is the least Q so far, without the cycle's cost, where q is ``group.oldest[i]``.
- The `exactly` of each demand table comes from `with_padding`.

Recursion
---------
With z = x + q - d, the expectation in `optimum/backup.py` is

    Σ_{z > q} P(D = x + q - z) w[z] + P(D >= x) w[q].

For a fixed x + q the sum only gains terms as q falls. So one pass down a line, which stops at each q on the menu,
serves them all.

`optimum/bellman_kernel.py` cannot do this work. It relies on the orders being 0, 1, 2, ..., and on all lines of equal
headroom having equal lengths. To hold a menu it would need every pipeline, which is what a menu is there to avoid.
"""

import numpy as np

from builders.lost_sales.menus.layout import LineGroup
from builders.lost_sales.optimum.backup import BackupCosts, BackupSettings
from builders.lost_sales.review_cycle import DemandTable
from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

# The tasks of `sweep`.
BACKUP, BACKUP_AND_CHOOSE, EXPECT = range(3)

# `_add_terms` is unrolled to add this many terms in a pass.
_TERMS_PER_PASS = 4
_MIDDLES_AT_ONCE = 64


def with_padding(demand: DemandTable) -> DemandTable:
    """Put zeros around `exactly`, so that the unrolled loop needs no tests at its ends."""
    return demand._replace(exactly=np.pad(demand.exactly, _TERMS_PER_PASS - 1))


@inlined
def _add_terms(sums: Floats, line: Floats, length: int, exactly: Floats, span: int, high: int, low: int) -> None:
    """Add ``P(D = t - z) * line[z]`` to each ``sums[t]``, for low < z <= high. P(D = d) is ``exactly[d + 3]``."""
    for last in range(high, low, -_TERMS_PER_PASS):
        first = max(last - _TERMS_PER_PASS, low) + 1
        one = line[at(first)]
        two = line[at(first + 1)] if first + 1 <= last else 0.0
        three = line[at(first + 2)] if first + 2 <= last else 0.0
        four = line[at(first + 3)] if first + 3 <= last else 0.0
        for sold in range(min(length - first, span + _TERMS_PER_PASS - 1)):
            sums[at(first + sold)] += (
                one * exactly[at(sold + 3)]
                + two * exactly[at(sold + 2)]
                + three * exactly[at(sold + 1)]
                + four * exactly[at(sold)]
            )


@kernel
def sweep(
    part: int,
    parts: int,
    task: int,
    values: Floats,
    out: Floats,
    choices: Integers,
    line_starts: Integers,
    group: LineGroup,
    early: DemandTable,
    late: DemandTable,
    costs: BackupCosts,
    settings: BackupSettings,
) -> None:
    """Do one task for the states of a group. ``costs.cycle`` has a row for each of ``group.oldest``.

    - `BACKUP` writes the Bellman residuals into `out`.
    - `BACKUP_AND_CHOOSE` also writes the best actions into `choices`. A larger order displaces a smaller one only if
      it is better by more than the slack.
    - `EXPECT` writes ``P @ values`` under the actions in `choices`. It needs a discount of 1 and order costs of 0.
    """
    first_line, first_next_line, middle_count, oldest = group
    exactly, at_least, early_span = early
    late_exactly, late_at_least, late_span = late
    cycle_costs, order_costs = costs
    discount, per_period, slack = settings
    menu_size = len(order_costs)
    longest_line = len(at_least)
    line = np.empty(longest_line)
    sums = np.empty(longest_line)
    best = np.empty((len(oldest), longest_line))
    chosen_value = np.empty((len(oldest), longest_line))
    target_starts = np.empty(len(oldest), np.int64)
    target_lengths = np.empty(len(oldest), np.int64)

    for first_middle in range(part * _MIDDLES_AT_ONCE, middle_count, parts * _MIDDLES_AT_ONCE):
        for middle in range(first_middle, min(first_middle + _MIDDLES_AT_ONCE, middle_count)):
            # Locate the target lines, and find how much of a source line they can reach.
            needed_length = 0
            for place in range(len(oldest)):
                target_line = at(first_line + place * middle_count + middle)
                target_starts[place] = line_starts[target_line]
                target_lengths[place] = line_starts[target_line + at(1)] - line_starts[target_line]
                if target_lengths[place]:
                    needed_length = max(needed_length, target_lengths[place] + oldest[place])
                best[place, : target_lengths[place]] = np.inf
                if task == BACKUP_AND_CHOOSE:
                    chosen_value[place, : target_lengths[place]] = np.inf
            if not needed_length:
                continue

            for action in range(menu_size):
                # Gather w from the source line.
                source_line = first_next_line + middle * menu_size + action
                source = line_starts[at(source_line)]
                stored_length = min(line_starts[at(source_line + 1)] - source, needed_length)
                if not stored_length:
                    continue
                length = needed_length if source_line == 0 else stored_length
                for stock in range(stored_length):
                    line[at(stock)] = discount * values[at(source + stock)]
                line[stored_length:length] = line[stored_length - 1]
                if late_span:
                    sums[:length] = 0.0
                    _add_terms(sums, line, length, late_exactly, late_span, length - 1, 0)
                    if_sold_out = line[0]
                    for stock in range(length):
                        line[at(stock)] = sums[at(stock)] + late_at_least[at(stock)] * if_sold_out

                # Run the recursion, from the largest oldest order down.
                sums[:length] = order_costs[action]
                next_term = length - 1
                for place in range(len(oldest) - 1, -1, -1):
                    arriving = oldest[place]
                    target = target_starts[place]
                    count = min(target_lengths[place], length - arriving)
                    if count <= 0:
                        continue
                    _add_terms(sums, line, length, exactly, early_span, next_term, arriving)
                    next_term = arriving
                    if_sold_out = line[at(arriving)]
                    row = at(place)
                    if task == EXPECT:
                        for stock in range(count):
                            mean = sums[at(arriving + stock)] + at_least[at(stock)] * if_sold_out
                            is_taken = choices[at(target + stock)] == action
                            best[row, at(stock)] = mean if is_taken else best[row, at(stock)]
                        continue
                    for stock in range(count):
                        mean = sums[at(arriving + stock)] + at_least[at(stock)] * if_sold_out
                        least = best[row, at(stock)]
                        best[row, at(stock)] = mean if mean < least else least
                    if task == BACKUP_AND_CHOOSE:
                        for stock in range(count):
                            mean = sums[at(arriving + stock)] + at_least[at(stock)] * if_sold_out
                            if mean < chosen_value[row, at(stock)] - slack:
                                choices[at(target + stock)] = action
                                chosen_value[row, at(stock)] = mean

            # Scatter the results to the target lines.
            for place in range(len(oldest)):
                target = target_starts[place]
                row = at(place)
                if task == EXPECT:
                    for stock in range(target_lengths[place]):
                        out[at(target + stock)] = best[row, at(stock)]
                else:
                    for stock in range(target_lengths[place]):
                        total = cycle_costs[row, at(stock)] + best[row, at(stock)]
                        out[at(target + stock)] = per_period * (total - values[at(target + stock)])
