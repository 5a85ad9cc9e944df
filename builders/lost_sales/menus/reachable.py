"""The part of a table of menu orders that its policy reaches, which is all that an evaluation needs."""

import numpy as np

from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.menus.table import MenuTable, reachable_stock
from builders.lost_sales.menus.truncation import BYTES_PER_LINE
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE
from builders.lost_sales.parameters import LostSalesParameters, ReviewState
from chains.arrays import Integers, concatenated_ranges
from chains.running.memory import require_memory

_LINES_AT_ONCE = 20_000


def reachable_part(
    model: LostSalesParameters, table: MenuTable, max_memory: int
) -> tuple[MenuProcess, Integers] | None:
    """Return the process on the reachable states and the policy's action in each, or None if it leaves its table."""
    max_stock = reachable_stock(model, table)
    if max_stock is None:
        return None
    truncation = table.states.truncation
    lengths = _reachable_lengths(table, [truncation.start, model.start(None)], max_stock)
    size = int(lengths.sum())
    needed = BYTES_PER_LINE * len(lengths) + BYTES_PER_SOLVED_STATE * size
    require_memory("the chain of this policy", size, needed, max_memory, "Raise max_memory.")
    choices = [
        _choices_at(table, np.repeat(lines, lengths[lines]), concatenated_ranges(lengths[lines]))
        for lines in _in_batches(np.flatnonzero(lengths))
    ]
    states = MenuStates(truncation._replace(max_stock=max_stock), lengths)
    return MenuProcess(model, states), np.concatenate(choices)


def _reachable_lengths(table: MenuTable, starts: list[ReviewState], max_stock: int) -> Integers:
    """Return how long each line must be to hold all that can be reached from the starts.

    Any part of the stock may be sold, so a line is needed from 0 up to the highest stock that is reached with no sales.
    """
    states = table.states
    if not states.pending:
        return np.array([max_stock + 1])
    line_count = len(states.layout.line_starts) - 1
    lengths = np.zeros(line_count, np.int64)
    visited = np.zeros(line_count, np.int64)  # By line, how many of its states have had their successors added.
    start_lines = states.lines_of(np.array([states.number("start", start) for start in starts]))
    np.maximum.at(lengths, start_lines, [start[0] + 1 for start in starts])
    while len(grown := np.flatnonzero(lengths > visited)):
        for lines in _in_batches(grown):
            counts = lengths[lines] - visited[lines]
            stocks = np.repeat(visited[lines], counts) + concatenated_ranges(counts)
            visited[lines] = lengths[lines]
            after_least_order, arriving = states.line_transitions(lines)
            next_lines = np.repeat(after_least_order, counts) + _choices_at(table, np.repeat(lines, counts), stocks)
            next_stocks = np.minimum(stocks + np.repeat(arriving, counts), max_stock)
            np.maximum.at(lengths, next_lines, next_stocks + 1)
    return lengths


def _in_batches(lines: Integers) -> list[Integers]:
    return np.array_split(lines, -(-len(lines) // _LINES_AT_ONCE))


def _choices_at(table: MenuTable, lines: Integers, stocks: Integers) -> Integers:
    """Return the table's actions. Past the end of the first line, its last action goes on, which is the least order."""
    line_starts = table.states.layout.line_starts
    return np.asarray(table.choices[line_starts[lines] + np.minimum(stocks, table.states.max_stock)])
