"""Where a state stands in a table of menu orders. Kernels compile this too, so it keeps to loops and arrays."""

from typing import Any, NamedTuple

from chains.arrays import Integers


class Layout(NamedTuple):
    """A pipeline is a number, whose digits are the places of its orders on the menu.

    `early` holds the start's orders, as far as the last that is off the menu. While they last, a pipeline has fewer
    digits: `firsts[c]` is the line of the first pipeline that has c, or -1. Those that have them all come first.
    `nearest` has the place of the nearest order to each quantity, and `offsets` the first state of each line.
    """

    orders: Integers
    nearest: Integers
    early: Integers
    firsts: Integers
    offsets: Integers


def number_of(state: Any, layout: Any) -> int:
    """-1 outside the table."""
    orders, nearest, early, firsts, offsets = layout
    pending, digits, line, weight = len(state) - 1, 0, 0, 1
    while digits < pending:
        order = state[pending - digits]
        if order >= len(nearest) or orders[nearest[order]] != order:
            break
        line, weight, digits = line + weight * nearest[order], weight * len(orders), digits + 1
    if firsts[digits] < 0:
        return -1
    for age in range(pending - digits):
        if state[pending - digits - age] != early[len(early) - 1 - age]:
            return -1
    line += firsts[digits]
    return int(offsets[line] + state[0]) if state[0] < offsets[line + 1] - offsets[line] else -1
