"""Picks an order of elimination that is affordable and that keeps the pivots within the range of a float.

A pivot is the probability that the chain goes from its state to a later one, or exits, before it returns. It underflows
if the state lies at the bottom of a deep well of probability and the later states lie outside. Such a *trapped* state
does no harm as the very last pivot of a closed chain, so further orders put the trapped states at the end.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.elimination.banded import BandedFactors
from chains.elimination.factors import Factors
from chains.errors import ConvergenceError
from chains.matrices.structure import row_of_entries
from chains.running.memory import too_large

NARROW_BAND = 24
_ROWS_TO_SAMPLE = 1000
# Elimination is modest if it takes no more operations than this, in all or for each jump.
_MODEST_WORK = 5e9
_MODEST_WORK_PER_JUMP = 4e4
# The cost of plain NumPy, counted in operations: its overhead for each state, and the most that it may take in all.
_PLAIN_COST_PER_STATE = 15_000
_MOST_PLAIN_COST = 300_000_000
_MOST_STATES_UNORDERED = 64
# Factors of n numbers are taken to need at most this many times n ** 1.5 operations. An order is given up beyond that.
_WORK_TO_MEMORY = 30
_MOST_DISSECTIONS = 3


class BeyondFloatRangeError(ConvergenceError):
    """Some states are left so rarely that the probability underflows. No other method would notice."""


class _Band(NamedTuple):
    """An order of the states, and the most positions that a jump spans in it."""

    order: Integers
    width: int


def eliminate(jumps: SparseMatrix, exits: Floats, max_memory: int, most_work: float = math.inf) -> Factors | None:
    """Factors of ``I - jumps``, or None if they need more than `most_work` operations or `max_memory` bytes."""
    # The last pivot of a closed chain is 0 in any order.
    harmless = 0 if exits.any() else 1
    trapped_so_far: list[int] = []
    for factors in _candidates(jumps, exits, max_memory, most_work, trapped_so_far):
        trapped = factors.trapped
        if len(trapped) == harmless:
            return factors
        harmful = trapped[: len(trapped) - harmless].tolist()
        trapped_so_far[:] = dict.fromkeys(harmful + trapped_so_far)
    if trapped_so_far:
        raise BeyondFloatRangeError(
            "the chain leaves some of its states with a probability below 1e-280, which floating point cannot "
            "weigh. Treat those states as closed classes of their own."
        )
    return None


def require_factors(jumps: SparseMatrix, exits: Floats, max_memory: int) -> Factors:
    """Factors of ``I - jumps``, however much work they take. It raises `TooLargeError` if they do not fit."""
    factors = eliminate(jumps, exits, max_memory)
    if factors is None:
        size = jumps.shape[0]
        band_bytes = 8 * size * 2 * bandwidth(jumps)
        advice = "That is at most; raise max_memory."
        raise too_large("elimination", size, max(max_memory, band_bytes), max_memory, advice)
    return factors


def modest_work(jumps: SparseMatrix) -> float:
    """The operations that elimination may take before iteration is likely to be quicker."""
    return float(max(_MODEST_WORK, _MODEST_WORK_PER_JUMP * jumps.nnz))


def bandwidth(matrix: SparseMatrix, order: Integers | None = None) -> int:
    """The greatest distance of an entry from the diagonal, with the states in `order` if one is given."""
    rows: Integers = row_of_entries(matrix)
    columns: Integers = matrix.indices
    if order is not None:
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        rows, columns = position[rows], position[columns]
    return int(np.abs(rows - columns).max(initial=0))


def is_narrow(matrix: SparseMatrix) -> bool:
    """Whether the matrix has a narrow band as it stands."""
    # The first rows rule most matrices out at once.
    return bandwidth(matrix[:_ROWS_TO_SAMPLE]) <= NARROW_BAND and bandwidth(matrix) <= NARROW_BAND


def _candidates(
    jumps: SparseMatrix, exits: Floats, max_memory: int, most_work: float, trapped: list[int]
) -> Iterator[Factors]:
    """Yield the factors of one affordable order after another.

    Between them, the caller puts the states that it has found trapped at the front of `trapped`.
    """
    natural = _Band(np.arange(jumps.shape[0]), bandwidth(jumps))
    band = _band_for_plain_numpy(jumps, natural, max_memory)
    if band is not None:
        yield BandedFactors(jumps, exits, band.order, band.width)

    # This imports numba, which small chains do without.
    from chains.elimination.frontal import FrontalFactors, Plan, adjacency, banded_plan, dissected_plan

    graph = adjacency(jumps)
    most_work = min(most_work, _WORK_TO_MEMORY * (max_memory / 8) ** 1.5)

    def factors_if_affordable(plan: Plan | None) -> Iterator[Factors]:
        if plan is not None and plan.bytes <= max_memory:
            yield FrontalFactors(jumps, exits, plan)

    if natural.width <= NARROW_BAND:
        yield from factors_if_affordable(banded_plan(graph, natural.order, natural.width, most_work))
    dissections = 1 if exits.any() else _MOST_DISSECTIONS
    for _ in range(dissections):
        eliminated_last = np.array(trapped[::-1], dtype=np.int64)
        yield from factors_if_affordable(dissected_plan(graph, eliminated_last, most_work))
        if not trapped:
            # No order so far was affordable. Those below are only for pivots that vanished.
            return
    band = _narrowest_band(jumps, natural)
    for order in (band.order, band.order[::-1]):
        yield from factors_if_affordable(banded_plan(graph, order, band.width, most_work))


def _band_for_plain_numpy(jumps: SparseMatrix, natural: _Band, max_memory: int) -> _Band | None:
    """The order in which to eliminate without compiled code, or None if that would be too slow or too large."""
    size = jumps.shape[0]
    if size * _PLAIN_COST_PER_STATE > _MOST_PLAIN_COST:
        return None
    band = natural if size <= _MOST_STATES_UNORDERED else _narrowest_band(jumps, natural)
    updates_per_state = min(band.width**2, size**2 // 3)
    cost = size * (_PLAIN_COST_PER_STATE + 2 * updates_per_state)
    needed = 8 * size * min(size, 2 * band.width + 1)
    return band if cost <= _MOST_PLAIN_COST and needed <= max_memory else None


def _narrowest_band(jumps: SparseMatrix, natural: _Band) -> _Band:
    """The reverse Cuthill-McKee order if it gives a narrower band, and otherwise the natural one."""
    order = scipy.sparse.csgraph.reverse_cuthill_mckee(jumps)
    width = bandwidth(jumps, order)
    return _Band(order, width) if width < natural.width else natural
