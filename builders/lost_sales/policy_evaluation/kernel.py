"""Compiled policies: the orders of a lookahead, and the simulation of any built-in policy."""

from typing import Any

import numpy as np

from builders.lost_sales.menus.layout import state_index
from chains.arrays import Floats, Integers
from chains.running.compiled import at, inlined, kernel

BY_POSITION, BY_STATE, BY_RULE = range(3)

_menu_number = inlined(state_index)

Rule = tuple[Floats, Floats, float]


@kernel
def _look_ahead(state: Integers, rule: Rule, work: Floats) -> int:
    demands, costs, slack = rule
    room = costs.shape[1] - 1 - state.sum()
    if room <= 0:
        return 0
    left, following, means, top = work[0], work[1], work[2], 0
    left[0] = 1.0
    for index in range(len(state)):
        exactly, at_least, arriving = demands[min(index, 1), 0], demands[min(index, 1), 1], state[index]
        following[: top + arriving + 1] = 0.0
        for before in range(top + 1):
            chance, stock = left[at(before)], before + arriving
            following[0] += chance * at_least[at(stock)]
            for sold in range(stock):
                following[at(stock - sold)] += chance * exactly[at(sold)]
        left, following, top = following, left, top + arriving
    count = min(room + 1, costs.shape[0])
    for order in range(count):
        mean = 0.0
        for stock in range(top + 1):
            mean += costs[at(order), at(stock)] * left[at(stock)]
        means[order] = mean
    enough, order = means[:count].min() + slack, 0
    while means[order] > enough:
        order += 1
    return order


@kernel
def lookahead_orders(part: int, parts: int, pipelines: Integers, starts: Integers, rule: Rule, out: Integers) -> None:
    width = rule[1].shape[1]
    work, state = np.empty((3, width + 1)), np.empty(pipelines.shape[1] + 1, np.int64)
    for line in range(part, len(pipelines), parts):
        state[1:] = pipelines[line]
        for on_hand in range(width - pipelines[line].sum()):
            state[0] = on_hand
            out[starts[line] + on_hand] = _look_ahead(state, rule, work)


@inlined
def _number(state: Integers, below: Integers) -> int:
    number, room = int(state[0]), below.shape[1] - 1
    for index in range(1, len(state)):
        row = at(len(state) - 1 - index)
        number += below[row, at(room)] - below[row, at(room - state[at(index)])]
        room -= state[at(index)]
    return number


@kernel
def simulate_periods(
    demands: Integers,
    state: Integers,
    pipeline: Integers,
    clock: Integers,
    timing: tuple[int, int],
    kind: int,
    table: Integers,
    below: Integers,
    rule: Rule,
    menu: Any,
) -> tuple[int, int, int, int, int]:
    """Totals of lost sales, stock, stockouts, units ordered and orders. The state carries over between calls.

    `pipeline` is a ring of what arrives in each coming period. `clock` has the place in it, the periods until
    the next review, the stock on hand, and the position.
    `BY_RULE` follows the lookahead, unless `menu` is the layout of a table of menu orders.
    """
    lead_time, review_period = timing
    place, wait, on_hand, position = clock[0], clock[1], clock[2], clock[3]
    work = np.empty((3, rule[1].shape[1] + 1))
    if menu is not None:
        menu_orders, places, early, firsts, offsets = menu
    lost = held = stockouts = units = orders = 0
    for demand in demands:
        on_hand += pipeline[at(place)]
        pipeline[at(place)] = 0
        if not wait:
            if kind == BY_POSITION:
                order = int(table[at(min(position, len(table) - 1))])
            else:
                state[0] = on_hand
                for index in range(1, len(state)):
                    slot = place + lead_time - (len(state) - index) * review_period
                    state[at(index)] = pipeline[at(slot if slot <= lead_time else slot - lead_time - 1)]
                if kind == BY_STATE:
                    order = int(table[at(_number(state, below))])
                elif menu is not None:
                    number = _menu_number(state, menu_orders, places, early, firsts, offsets)
                    order = menu_orders[table[number] if number >= 0 else 0]
                else:
                    order = _look_ahead(state, rule, work)
            if lead_time:
                pipeline[at(place - 1 if place else lead_time)] = order
            else:
                on_hand += order
            position, units, orders, wait = position + order, units + order, orders + (order > 0), review_period
        sold = min(on_hand, demand)
        on_hand, position, wait = on_hand - sold, position - sold, wait - 1
        lost, held, stockouts = lost + demand - sold, held + on_hand, stockouts + (demand > sold)
        place = place + 1 if place < lead_time else 0
    clock[0], clock[1], clock[2], clock[3] = place, wait, on_hand, position
    return lost, held, stockouts, units, orders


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
