"""Compiled elimination of large sparse chains, in a banded or a nested-dissection order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.elimination import frontal_kernel
from chains.elimination.dissection import dissect, find_boundaries
from chains.elimination.factors import LEAST_PIVOT, relative_error
from chains.elimination.frontal_kernel import Fronts, Rows
from chains.running.progress import Progress

# Kernels cannot be interrupted, so they return to Python after about this many operations.
_WORK_PER_CALL = 2e9


@dataclass(frozen=True)
class Plan:
    """An order of elimination, cut into fronts."""

    method: str
    order: Integers
    place: Integers
    fronts: Fronts
    stack_size: int

    @property
    def bytes(self) -> int:
        widest = int((np.diff(self.fronts.starts) + np.diff(self.fronts.boundary_ends)).max())
        return 8 * (int(self.fronts.offsets[-1]) + self.stack_size + widest**2)


def banded_plan(links: Any, order: Integers, width: int, most_work: float) -> Plan | None:
    starts = np.arange(0, len(order), max(width, 4))
    return _plan("gth-banded", links, order, starts, np.zeros_like(starts), most_work)


def dissected_plan(links: Any, last: Integers, most_work: float) -> Plan | None:
    """Hubs, which would make every level set wide, are eliminated at the end, and then the states in `last`."""
    size = links.shape[0]
    is_late = np.diff(links.indptr) > max(64, 5 * math.sqrt(size))
    is_late[last] = True
    early = np.flatnonzero(~is_late)
    order = np.concatenate([early, np.setdiff1d(np.flatnonzero(is_late), last), last]).astype(links.indices.dtype)
    subtrees = np.full(size + 1, -1)
    subtrees[len(early)] = 0
    if not dissect(links.indptr, links.indices, order, len(early), float(most_work), subtrees):
        return None
    starts = np.flatnonzero(subtrees[:size] >= 0)
    return _plan("gth-sparse", links, order, starts, subtrees[starts], most_work)


def _plan(
    method: str, links: Any, order: Integers, starts: Integers, subtrees: Integers, most_work: float
) -> Plan | None:
    order = order.astype(links.indices.dtype)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    starts = np.append(starts, len(order))
    ends, boundaries, children, stack_size = find_boundaries(
        links.indptr, links.indices, order, place, starts, subtrees, float(most_work)
    )
    if stack_size < 0:
        return None
    own, border = np.diff(starts), np.diff(ends)
    offsets = np.append(0, np.cumsum(own * (own + 2 * border)))
    return Plan(method, order, place, Fronts(starts, ends, boundaries, children, offsets), stack_size)


class FrontalFactors:
    def __init__(self, jumps: Any, exits: Floats, plan: Plan) -> None:
        self.method, self._plan = plan.method, plan
        size, fronts = len(plan.order), plan.fronts
        rows = jumps[plan.order]
        rows = scipy.sparse.csr_array((rows.data, plan.place[rows.indices], rows.indptr), rows.shape)
        outgoing, incoming = (Rows(part.indptr, part.indices, part.data) for part in (rows, rows.tocsc()))
        self._kept, self._pivots = np.empty(fronts.offsets[-1]), np.empty(size)
        scratch = (
            np.empty(size, np.int64),
            np.empty(plan.stack_size),
            np.empty(len(fronts.children), np.int64),
        )
        arguments = fronts, outgoing, incoming, exits[plan.order], self._kept, self._pivots, *scratch

        own, border = np.diff(fronts.starts), np.diff(fronts.boundary_ends)
        self.error = relative_error(np.repeat(own + border, own))
        batches = np.cumsum((own + 30.0) * (own + border) ** 2) // _WORK_PER_CALL
        cuts = [0, *(np.flatnonzero(np.diff(batches)) + 1).tolist(), len(own)]
        extent = 0, 0
        with Progress("Eliminating", "batches", len(cuts) - 1) as progress:
            for batch in range(len(cuts) - 1):
                extent = frontal_kernel.eliminate(cuts[batch], cuts[batch + 1], *arguments, *extent)
                progress.advance()

    @property
    def trapped(self) -> Integers:
        return self._plan.order[self._pivots <= LEAST_PIVOT]

    def solve(self, vector: Floats) -> Floats:
        return self._substitute(frontal_kernel.solve, vector)

    def solve_left(self, vector: Floats) -> Floats:
        return self._substitute(frontal_kernel.solve_left, vector)

    def null_vector(self) -> tuple[Floats, Integers]:
        mantissas, powers = np.zeros(len(self._pivots)), np.zeros(len(self._pivots), np.int64)
        frontal_kernel.null_vector(self._plan.fronts, self._kept, self._pivots, mantissas, powers)
        return mantissas[self._plan.place], powers[self._plan.place]

    def _substitute(self, kernel: Callable[..., None], vector: Floats) -> Floats:
        x = vector[self._plan.order]
        kernel(self._plan.fronts, self._kept, self._pivots, x)
        return x[self._plan.place]
