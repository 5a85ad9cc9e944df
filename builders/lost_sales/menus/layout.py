"""Where a state stands in a table of menu orders.

Notation
--------
The menu has k orders, and p orders are pending. The *digit* of an order is its place on the menu. The start may have
orders that are not on the menu: its *initial orders* are its pending orders up to the last of those.

Array layout
------------
Each pipeline has a *line* of states, by rising stock on hand. A pipeline of p menu orders is read as a number in base
k, with the oldest order as its leading digit, and that number is the index of its line. So line 0 has the least order
throughout.

While initial orders are on their way, a pipeline is the last few of them followed by c < p menu orders, so it has only
c digits. These lines come after the others, by falling c. Thus

    line = first_lines[c] + the number that the c digits make,
    index of the state = line_starts[line] + stock on hand.

The simulator compiles `state_index`, so it keeps to loops and arrays. This module does not import numba.
"""

from typing import NamedTuple

from builders.lost_sales.parameters import ReviewState
from chains.arrays import Integers


class MenuLayout(NamedTuple):
    orders: Integers  # The menu, rising.
    digits: Integers  # By quantity up to the largest order, the digit of the least order that is no smaller.
    initial_orders: Integers
    first_lines: Integers  # By number of digits, the first line that has so many, or -1 if there is none.
    line_starts: Integers  # By line, the index of its first state; and then the number of states.


class LineGroup(NamedTuple):
    """The lines that have the same number of digits, which the kernel takes in one call.

    Line ``first_line + i * middle_count + m`` has the oldest order ``oldest[i]``, and then the middle m. After the
    order with digit a, it leads to line ``first_next_line + m * k + a``.
    """

    first_line: int
    first_next_line: int
    middle_count: int
    oldest: Integers


def state_index(
    state: ReviewState | Integers,
    orders: Integers,
    digits: Integers,
    initial_orders: Integers,
    first_lines: Integers,
    line_starts: Integers,
) -> int:
    """Return the index of a state, or -1 if it is outside the table.

    The `MenuLayout` comes in pieces, because compiled code would count references to the arrays of a tuple.
    """
    pending = len(state) - 1
    digit_count = 0
    number = 0
    weight = 1
    is_known = True
    # From the newest order back, menu orders are digits. All before the first other one must be initial orders.
    for age in range(pending, 0, -1):
        digit = digits[min(state[age], len(digits) - 1)]
        if digit_count == pending - age and orders[digit] == state[age]:
            number += weight * digit
            weight *= len(orders)
            digit_count += 1
        else:
            from_end = age + digit_count - pending - 1
            is_known = is_known and first_lines[digit_count] >= 0 and state[age] == initial_orders[from_end]
    line = first_lines[digit_count] + number if is_known else 0
    is_in_table = is_known and state[0] < line_starts[line + 1] - line_starts[line]
    return int(line_starts[line] + state[0]) if is_in_table else -1
