"""Picks an order of elimination that is affordable and that keeps the pivots within the range of a float."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.elimination.banded import BandedFactors
from chains.elimination.factors import Factors
from chains.errors import ConvergenceError
from chains.matrices.structure import row_of_entries
from chains.running.memory import too_large

_NARROW_BAND = 24

_PLAIN_COST_PER_STATE = 15_000
_MOST_PLAIN_COST = 300_000_000
_RETRIES = 3


class BeyondFloatRangeError(ConvergenceError):
    """Some states are left so rarely that the probability underflows. No other method would notice."""


def modest_work(jumps: Any) -> float:
    """The operations that elimination may take before iteration is likely to be quicker."""
    return float(max(5e9, 4e4 * jumps.nnz))


def bandwidth(matrix: Any, order: Integers | None = None) -> int:
    rows, columns = row_of_entries(matrix), matrix.indices
    if order is not None:
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        rows, columns = place[rows], place[columns]
    return int(np.abs(rows - columns).max(initial=0))


def is_narrow(matrix: Any) -> bool:
    """The first rows rule most matrices out at once."""
    return bandwidth(matrix[:1000]) <= _NARROW_BAND and bandwidth(matrix) <= _NARROW_BAND


def eliminate(jumps: Any, exits: Floats, available: int, most_work: float = math.inf) -> Factors | None:
    """Factors of ``I - jumps``, or None if they need more than `most_work` operations or `available` bytes."""
    is_closed = not exits.any()
    wells: list[int] = []
    for factors in _candidates(jumps, exits, available, most_work, wells):
        trapped = factors.trapped
        if len(trapped) == is_closed:
            return factors
        # A state that is all but never left does no harm as the very last pivot.
        wells[:] = dict.fromkeys(trapped[: len(trapped) - is_closed].tolist() + wells)
    if wells:
        raise BeyondFloatRangeError(
            "the chain leaves some of its states with a probability below 1e-280, which floating point cannot "
            "weigh. Treat those states as closed classes of their own."
        )
    return None


def require_factors(jumps: Any, exits: Floats, available: int) -> Factors:
    factors = eliminate(jumps, exits, available)
    if factors is None:
        size = jumps.shape[0]
        advice = "That is at most; raise max_memory."
        raise too_large("elimination", size, max(available, 8 * size * 2 * bandwidth(jumps)), available, advice)
    return factors


def _candidates(jumps: Any, exits: Floats, available: int, most_work: float, wells: list[int]) -> Iterator[Factors]:
    size = jumps.shape[0]
    natural = np.arange(size), bandwidth(jumps)
    if size * _PLAIN_COST_PER_STATE <= _MOST_PLAIN_COST:
        order, width = natural if size <= 64 else _narrowest(jumps, natural)
        cost = size * (_PLAIN_COST_PER_STATE + 2 * min(width**2, size**2 // 3))
        if cost <= _MOST_PLAIN_COST and 8 * size * min(size, 2 * width + 1) <= available:
            yield BandedFactors(jumps, exits, order, width)

    from chains.elimination.frontal import FrontalFactors, Plan, banded_plan, dissected_plan

    pattern = scipy.sparse.csr_array((np.ones(jumps.nnz, dtype=bool), jumps.indices, jumps.indptr), jumps.shape)
    links = pattern + pattern.T
    most_work = min(most_work, 30 * (available / 8) ** 1.5)

    def factored(plan: Plan | None) -> list[Factors]:
        return [FrontalFactors(jumps, exits, plan)] if plan and plan.bytes <= available else []

    if natural[1] <= _NARROW_BAND:
        yield from factored(banded_plan(links, *natural, most_work))
    for _ in range(1 if exits.any() else _RETRIES):
        yield from factored(dissected_plan(links, np.array(wells[::-1], dtype=np.int64), most_work))
        if not wells:
            return
    order, width = _narrowest(jumps, natural)
    for direction in (1, -1):
        yield from factored(banded_plan(links, order[::direction], width, most_work))


def _narrowest(jumps: Any, natural: tuple[Integers, int]) -> tuple[Integers, int]:
    order = scipy.sparse.csgraph.reverse_cuthill_mckee(jumps)
    return min(natural, (order, bandwidth(jumps, order)), key=lambda candidate: candidate[1])
