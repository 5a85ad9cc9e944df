"""Compiled policies: the orders of a `Lookahead`, and the simulation of any built-in policy.

Notation
--------
A state at a review is (x, q₁, ..., qₚ): the stock on hand and the pending orders, oldest first. L is the lead time
and T the review period.

Array layout
------------
- ``state`` is that tuple as an array.
- ``arrivals`` is a circular buffer of L + 1 periods: entry (now + k) mod (L + 1) arrives k periods from now.
- ``clock`` has the entries `NOW`, `UNTIL_REVIEW`, `ON_HAND` and `POSITION`. With `arrivals`, it carries a simulation
  over from one call to the next.
- ``work`` has three rows of scratch space for `_lookahead_order`.

Recursion
---------
The lookahead starts from Y = 0 and, for each part r of the state in turn, takes Y ← (Y + r - D)⁺, where D is the demand
until the next arrival. It keeps the whole distribution of Y, and orders the a with the least E costs[a, Y].

A simulated period receives what is due, orders if it is a review, and then sells what it can of its demand.
"""

from typing import NamedTuple

import numpy as np

from builders.lost_sales.lookahead import LookaheadTables
from builders.lost_sales.menus.layout import MenuLayout, state_index
from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

# The kinds of `CompiledPolicy`.
BY_POSITION, BY_STATE, BY_MENU, BY_LOOKAHEAD = range(4)
# The entries of the clock.
NOW, UNTIL_REVIEW, ON_HAND, POSITION = range(4)

_menu_state_index = inlined(state_index)


class CompiledPolicy(NamedTuple):
    """A policy as arrays. Those that its `kind` does not use are empty.

    - `BY_POSITION`: `table` has the order by inventory position, and its last entry serves all higher ones.
    - `BY_STATE`: `table` has the order by state of an `AllOrdersStates`, whose `cumulative_counts` index it.
    - `BY_MENU`: `table` has the place on the menu by state of a `MenuLayout`, which is passed beside the policy.
    - `BY_LOOKAHEAD`: each order is worked out from `lookahead`.
    """

    kind: int
    table: Integers = np.zeros(0, np.int64)
    cumulative_counts: Integers = np.zeros((0, 0), np.int64)
    lookahead: LookaheadTables = LookaheadTables(np.zeros((0, 0, 0)), np.zeros((0, 0)), 0.0)


@kernel
def _lookahead_order(state: Integers, tables: LookaheadTables, work: Floats) -> int:
    """Return the order that `Lookahead` places in this state."""
    demands, costs, slack = tables
    max_position = costs.shape[1] - 1
    headroom = max_position - state.sum()
    if headroom <= 0:
        return 0
    left, next_left, means = work[0], work[1], work[2]
    left[0] = 1.0
    max_left = 0
    for index in range(len(state)):
        exactly = demands[min(index, 1), 0]
        at_least = demands[min(index, 1), 1]
        arriving = state[index]
        next_left[: max_left + arriving + 1] = 0.0
        for before in range(max_left + 1):
            probability = left[at(before)]
            stock = before + arriving
            next_left[0] += probability * at_least[at(stock)]
            for sold in range(stock):
                next_left[at(stock - sold)] += probability * exactly[at(sold)]
        left, next_left = next_left, left
        max_left += arriving

    order_count = min(headroom + 1, costs.shape[0])
    for order in range(order_count):
        mean = 0.0
        for stock in range(max_left + 1):
            mean += costs[at(order), at(stock)] * left[at(stock)]
        means[order] = mean
    good_enough = means[:order_count].min() + slack
    order = 0
    while means[order] > good_enough:
        order += 1
    return order


@kernel
def lookahead_orders(
    part: int, parts: int, pipelines: Integers, line_starts: Integers, tables: LookaheadTables, out: Integers
) -> None:
    """Write the order of every state into `out`. The states of each pipeline begin at its entry of `line_starts`."""
    position_count = tables.costs.shape[1]
    work = np.empty((3, position_count + 1))
    state = np.empty(pipelines.shape[1] + 1, np.int64)
    for line in range(part, len(pipelines), parts):
        state[1:] = pipelines[line]
        for on_hand in range(position_count - pipelines[line].sum()):
            state[0] = on_hand
            out[line_starts[line] + on_hand] = _lookahead_order(state, tables, work)


@inlined
def _all_orders_state_index(state: Integers, cumulative_counts: Integers) -> int:
    """Return what `AllOrdersStates.locate` does, for a state that is known to be in the table."""
    index = int(state[0])
    limit = cumulative_counts.shape[1] - 1
    for age in range(1, len(state)):
        younger = at(len(state) - 1 - age)
        index += cumulative_counts[younger, at(limit)] - cumulative_counts[younger, at(limit - state[at(age)])]
        limit -= state[at(age)]
    return index


@kernel
def simulate_periods(
    demands: Integers,
    state: Integers,
    arrivals: Integers,
    clock: Integers,
    lead_time: int,
    review_period: int,
    policy: CompiledPolicy,
    menu: MenuLayout | None,
) -> tuple[int, int, int, int, int]:
    """Simulate a period for each demand, and update `arrivals` and `clock`. `state` is scratch space.

    It returns the totals of lost sales, stock held, stockouts, units ordered and orders placed. That tuple is a plain
    one because numba is slow to return a named one, and a search makes many short calls.

    `menu` is an argument of its own so that, where it is None, numba leaves the code for it out.
    """
    kind, table, cumulative_counts, lookahead = policy
    if menu is not None:
        menu_orders, digits, initial_orders, first_lines, line_starts = menu
    work = np.empty((3, lookahead.costs.shape[1] + 1))
    now = clock[NOW]
    until_review = clock[UNTIL_REVIEW]
    on_hand = clock[ON_HAND]
    position = clock[POSITION]
    lost = held = stockouts = units_ordered = orders_placed = 0

    for demand in demands:
        on_hand += arrivals[at(now)]
        arrivals[at(now)] = 0
        if not until_review:
            if kind == BY_POSITION:
                order = int(table[at(min(position, len(table) - 1))])
            else:
                state[0] = on_hand
                for age in range(1, len(state)):
                    due = now + lead_time - (len(state) - age) * review_period
                    state[at(age)] = arrivals[at(due if due <= lead_time else due - lead_time - 1)]
                if kind == BY_STATE:
                    order = int(table[at(_all_orders_state_index(state, cumulative_counts))])
                elif menu is not None:
                    index = _menu_state_index(state, menu_orders, digits, initial_orders, first_lines, line_starts)
                    # Past the end of the first line, the policy places the least order.
                    order = menu_orders[table[index] if index >= 0 else 0]
                else:
                    order = _lookahead_order(state, lookahead, work)
            if lead_time:
                arrivals[at(now - 1 if now else lead_time)] = order
            else:
                on_hand += order
            position += order
            units_ordered += order
            orders_placed += 1 if order > 0 else 0
            until_review = review_period
        sold = min(on_hand, demand)
        on_hand -= sold
        position -= sold
        lost += demand - sold
        held += on_hand
        stockouts += 1 if demand > sold else 0
        until_review -= 1
        now = now + 1 if now < lead_time else 0

    clock[NOW] = now
    clock[UNTIL_REVIEW] = until_review
    clock[ON_HAND] = on_hand
    clock[POSITION] = position
    return lost, held, stockouts, units_ordered, orders_placed


@kernel
def draw(uniforms: Floats, cumulative: Floats, guide: Integers) -> Integers:
    """Invert the distribution function, starting from the value that `guide` has for each slice of [0, 1)."""
    values = np.empty(len(uniforms), np.int64)
    for index, uniform in enumerate(uniforms):
        value = guide[at(uniform * len(guide))]
        while cumulative[at(value)] <= uniform:
            value += 1
        values[index] = value
    return values
