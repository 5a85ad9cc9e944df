"""Where a state stands in a table of menu orders. Kernels compile this too, so it keeps to loops and arrays."""

from typing import Any, NamedTuple

from chains.arrays import Integers


class MenuLayout(NamedTuple):
    """A pipeline is a number, whose digits are the places of its orders on the menu.

    `early` holds the start's orders, as far as the last that is off the menu. While they last, a pipeline has fewer
    digits: `firsts[c]` is the line of the first pipeline that has c, or -1. Those that have them all come first.
    `places` has the place on the menu of each quantity that is on it, and `offsets` the first state of each line.
    """

    orders: Integers
    places: Integers
    early: Integers
    firsts: Integers
    offsets: Integers


def state_index(state: Any, orders: Any, places: Any, early: Any, firsts: Any, offsets: Any) -> int:
    """-1 outside the table. The `MenuLayout` comes in pieces, since compiled code would count references to a tuple's."""
    pending, digits, line, weight, is_known = len(state) - 1, 0, 0, 1, True
    for age in range(pending, 0, -1):
        place = places[min(state[age], len(places) - 1)]
        if digits == pending - age and orders[place] == state[age]:
            line, weight, digits = line + weight * place, weight * len(orders), digits + 1
        else:
            is_known = is_known and firsts[digits] >= 0 and state[age] == early[age + digits - pending - 1]
    line = line + firsts[digits] if is_known else 0
    return int(offsets[line] + state[0]) if is_known and state[0] < offsets[line + 1] - offsets[line] else -1
