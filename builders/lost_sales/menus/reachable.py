"""The part of a table of menu orders that its policy reaches, which is all that an evaluation needs."""

import numpy as np

from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import BYTES_PER_LINE, MenuStates
from builders.lost_sales.menus.table import MenuTable, reachable_stock
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE
from builders.lost_sales.parameters import LostSalesParameters
from chains.arrays import Integers, counting_up
from chains.running.memory import require_memory

_LINES_AT_ONCE = 20_000


def reachable_part(model: LostSalesParameters, table: MenuTable, available: int) -> tuple[MenuProcess, Integers] | None:
    """With its choices. None if the policy leaves the table."""
    whole, max_stock = table.states, reachable_stock(model, table)
    if max_stock is None:
        return None
    lengths = _reached(table, [whole.truncation.start, model.start(None)], max_stock)
    size = int(lengths.sum())
    needed = BYTES_PER_LINE * len(lengths) + BYTES_PER_SOLVED_STATE * size
    require_memory("the chain of this policy", size, needed, available, "Raise max_memory.")
    choices = [
        _choices_at(table, np.repeat(lines, lengths[lines]), counting_up(lengths[lines]))
        for lines in _in_batches(np.flatnonzero(lengths))
    ]
    states = MenuStates(whole.truncation._replace(max_stock=max_stock), lengths)
    return MenuProcess(model, states), np.concatenate(choices)


def _reached(table: MenuTable, starts: list[tuple[int, ...]], max_stock: int) -> Integers:
    """How long each line must be, if any part of the stock may be sold."""
    states = table.states
    if not states.pending:
        return np.array([max_stock + 1])
    lengths, done = np.zeros((2, len(states.layout.offsets) - 1), np.int64)
    first = states.lines_of(np.array([states.number("start", start) for start in starts]))
    np.maximum.at(lengths, first, [start[0] + 1 for start in starts])
    while len(growing := np.flatnonzero(lengths > done)):
        for lines in _in_batches(growing):
            counts, (following, arriving) = lengths[lines] - done[lines], states.steps(lines)
            stocks = np.repeat(done[lines], counts) + counting_up(counts)
            done[lines] = lengths[lines]
            following = np.repeat(following, counts) + _choices_at(table, np.repeat(lines, counts), stocks)
            np.maximum.at(lengths, following, np.minimum(stocks + np.repeat(arriving, counts), max_stock) + 1)
    return np.asarray(lengths)


def _in_batches(lines: Integers) -> list[Integers]:
    return np.array_split(lines, -(-len(lines) // _LINES_AT_ONCE))


def _choices_at(table: MenuTable, lines: Integers, stocks: Integers) -> Integers:
    """The first line may have been made longer, and its last order is the least."""
    offsets = table.states.layout.offsets
    return np.asarray(table.choices[offsets[lines] + np.minimum(stocks, table.states.max_stock)])
