"""The base-stock chain as a stored sparse matrix."""

from functools import cache

import numpy as np
import scipy

from builders.lost_sales.base_stock import state_order
from builders.lost_sales.review_cycle import ReviewCycle
from chains.arrays import Integers, SparseMatrix
from chains.states.exploration import explore


def transition_count(cycle: ReviewCycle) -> int:
    """Return an upper bound on the number of entries in the matrix over all states."""
    level = cycle.max_stock
    states = state_order.state_count(level, cycle.outstanding)
    # A row has one entry more than there are units to sell, and a slot holds level / (m + 1) units on average.
    sellable_slots = 2 if cycle.late_periods else 1
    return states + states * level * sellable_slots // (cycle.outstanding + 1)


def full_matrix(cycle: ReviewCycle) -> tuple[SparseMatrix, Integers]:
    """Return the matrix over all states, and those states as rows of `state_order.compositions`."""
    level = cycle.max_stock
    slots = cycle.outstanding + 1
    states = state_order.compositions(level, slots)
    on_hand = states[:, -1]
    oldest = states[:, 0]
    counts, sales, probabilities = cycle.sales_table(on_hand, oldest)

    # The next state lies on one line, and each unit that is sold moves it one place back along that line.
    next_if_unsold = np.column_stack([states[:, 1:-1], np.zeros_like(oldest), on_hand + oldest])
    column_if_unsold = state_order.composition_indices(next_if_unsold, state_order.block_starts(level, slots))
    columns = np.repeat(column_if_unsold, counts) - sales

    index_type = np.int32 if len(columns) < 2**31 else np.int64
    row_starts: Integers = np.append(0, np.cumsum(counts)).astype(index_type)
    shape = len(states), len(states)
    matrix = scipy.sparse.csr_array((probabilities, columns.astype(index_type), row_starts), shape)
    matrix.eliminate_zeros()
    return matrix, states


def explored_matrix(cycle: ReviewCycle, max_states: int, max_memory: int) -> tuple[SparseMatrix, list[tuple[int, ...]]]:
    """Return the matrix over the states reachable from an empty pipeline, and the outstanding orders of each.

    The empty pipeline comes first.
    """

    @cache
    def possible_sales(on_hand: int, oldest: int) -> list[tuple[int, float]]:
        probabilities = cycle.sales(on_hand, oldest)
        return [(int(sold), float(probabilities[sold])) for sold in np.flatnonzero(probabilities)]

    def successors(orders: tuple[int, ...]) -> list[tuple[tuple[int, ...], float]]:
        on_hand = cycle.max_stock - sum(orders)
        younger = orders[1:]
        return [((*younger, sold), probability) for sold, probability in possible_sales(on_hand, orders[0])]

    return explore((0,) * cycle.outstanding, successors, max_states, max_memory)
