"""The base-stock chain as a stored sparse matrix."""

from functools import cache
from typing import Any

import numpy as np
import scipy

from builders.lost_sales.base_stock import state_order
from builders.lost_sales.review_cycle import Cycle
from chains.arrays import Integers
from chains.states.exploration import explore


def transition_count(cycle: Cycle) -> int:
    """An upper bound on the entries of the matrix over all states."""
    level, orders = cycle.max_stock, cycle.outstanding
    states = state_order.state_count(level, orders)
    return states + states * level * (2 if cycle.late_periods else 1) // (orders + 1)


def full_matrix(cycle: Cycle) -> tuple[Any, Integers]:
    """The matrix over all states in lattice order, and the states as rows of orders and stock on hand."""
    level, orders = cycle.max_stock, cycle.outstanding
    states = state_order.compositions(level, orders + 1)
    on_hand, oldest = states[:, -1], states[:, 0]
    counts, sales, probabilities = cycle.sales_table(on_hand, oldest)
    if_unsold = np.column_stack([states[:, 1:-1], np.zeros_like(oldest), on_hand + oldest])
    columns = np.repeat(state_order.positions(if_unsold, state_order.block_starts(level, orders + 1)), counts) - sales
    index_type = np.int32 if len(columns) < 2**31 else np.int64
    pointers = np.append(0, np.cumsum(counts)).astype(index_type)
    matrix = scipy.sparse.csr_array((probabilities, columns.astype(index_type), pointers), (len(states),) * 2)
    matrix.eliminate_zeros()
    return matrix, states


def explored_matrix(cycle: Cycle, max_states: int, max_memory: int) -> tuple[Any, list[tuple[int, ...]]]:
    """The matrix over the states reachable from an empty pipeline, which comes first, and their orders."""

    @cache
    def sales(on_hand: int, oldest: int) -> list[tuple[int, float]]:
        probabilities = cycle.sales(on_hand, oldest)
        return [(int(sold), float(probabilities[sold])) for sold in np.flatnonzero(probabilities)]

    def successors(orders: tuple[int, ...]) -> list[tuple[tuple[int, ...], float]]:
        younger = orders[1:]
        return [((*younger, sold), chance) for sold, chance in sales(cycle.max_stock - sum(orders), orders[0])]

    return explore((0,) * cycle.outstanding, successors, max_states, max_memory)
