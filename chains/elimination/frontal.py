"""Compiled elimination of large sparse chains, in a banded or a nested-dissection order.

A `Plan` is made from the graph of the chain alone, so its work and memory are known before any number is eliminated.
`dissection.py` defines fronts and their boundaries.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.elimination import frontal_kernel, substitution_kernel
from chains.elimination.dissection import UndirectedGraph, dissect, find_boundaries
from chains.elimination.factors import LEAST_PIVOT, relative_error
from chains.elimination.frontal_kernel import FactorArrays, FrontalWorkspace, Fronts, JumpArrays, OrderedChain
from chains.running.progress import Progress

# Kernels cannot be interrupted, so they return to Python after about this many operations.
_WORK_PER_CALL = 2e9
# To assemble and store a front counts as much as to eliminate this many further states of it.
_OVERHEAD_IN_PIVOTS = 30.0
_LEAST_BANDED_FRONT = 4
# A hub has more neighbours than this, and more than this many times the square root of the number of states.
_HUB_DEGREE = 64
_HUB_DEGREE_PER_ROOT = 5


@dataclass(frozen=True)
class Plan:
    """An order of elimination, divided into fronts.

    Attributes
    ----------
    method : str
        The name that results report.
    order, position : array
        The state at each position, and the position of each state.
    stack_size : int
        The most numbers that wait for a parent front at any time.
    """

    method: str
    order: Integers
    position: Integers
    fronts: Fronts
    stack_size: int

    @property
    def own_counts(self) -> Integers:
        return np.diff(self.fronts.starts)

    @property
    def front_sizes(self) -> Integers:
        """The number of states of each front, with its boundary."""
        return self.own_counts + np.diff(self.fronts.boundary_pointers)

    @property
    def bytes(self) -> int:
        """The memory for the factors, the stack and the largest frontal matrix."""
        factor_entries = int(self.fronts.factor_pointers[-1])
        return 8 * (factor_entries + self.stack_size + int(self.front_sizes.max()) ** 2)


def adjacency(jumps: SparseMatrix) -> UndirectedGraph:
    """The graph that links two states if the chain jumps between them in either direction."""
    pattern = scipy.sparse.csr_array((np.ones(jumps.nnz, dtype=bool), jumps.indices, jumps.indptr), jumps.shape)
    symmetric = pattern + pattern.T
    return UndirectedGraph(symmetric.indptr, symmetric.indices)


def banded_plan(graph: UndirectedGraph, order: Integers, width: int, most_work: float) -> Plan | None:
    """Divide a band into fronts, each the child of the next, or return None if that order is too much work."""
    starts = np.arange(0, len(order), max(width, _LEAST_BANDED_FRONT))
    return _plan("gth-banded", graph, order, starts, np.zeros_like(starts), most_work)


def dissected_plan(graph: UndirectedGraph, last: Integers, most_work: float) -> Plan | None:
    """Order the states by nested dissection, or return None if that order is too much work.

    Hubs, which would make every level set wide, are held back for a final front. It ends with the states in `last`.
    """
    degrees = np.diff(graph.pointers)
    size = len(degrees)
    is_held_back = degrees > max(_HUB_DEGREE, _HUB_DEGREE_PER_ROOT * math.sqrt(size))
    is_held_back[last] = True
    dissected = np.flatnonzero(~is_held_back)
    hubs = np.setdiff1d(np.flatnonzero(is_held_back), last)
    order = np.concatenate([dissected, hubs, last]).astype(graph.neighbours.dtype)
    # It stays -1 at each position where no front starts. The subtree of the final front is the whole graph.
    subtree_starts = np.full(size + 1, -1)
    subtree_starts[len(dissected)] = 0
    if not dissect(graph, order, len(dissected), float(most_work), subtree_starts):
        return None
    starts = np.flatnonzero(subtree_starts[:size] >= 0)
    return _plan("gth-sparse", graph, order, starts, subtree_starts[starts], most_work)


def _plan(
    method: str, graph: UndirectedGraph, order: Integers, starts: Integers, subtree_starts: Integers, most_work: float
) -> Plan | None:
    order = order.astype(graph.neighbours.dtype)
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    starts = np.append(starts, len(order))
    boundaries = find_boundaries(graph, order, position, starts, subtree_starts, float(most_work))
    if not boundaries.is_affordable:
        return None
    own_counts = np.diff(starts)
    factor_entries = own_counts * (own_counts + 2 * np.diff(boundaries.pointers))
    factor_pointers = np.append(0, np.cumsum(factor_entries))
    fronts = Fronts(starts, boundaries.pointers, boundaries.positions, boundaries.child_counts, factor_pointers)
    return Plan(method, order, position, fronts, boundaries.stack_size)


class FrontalFactors:
    """The `Factors` from carrying out a plan."""

    def __init__(self, jumps: SparseMatrix, exits: Floats, plan: Plan) -> None:
        self.method = plan.method
        self.error = relative_error(np.repeat(plan.front_sizes, plan.own_counts))
        self._plan = plan
        size = len(plan.order)
        chain = _ordered_chain(jumps, exits, plan)
        self._factors = FactorArrays(entries=np.empty(plan.fronts.factor_pointers[-1]), pivots=np.empty(size))
        workspace = FrontalWorkspace(
            local=np.empty(size, np.int64),
            updates=np.empty(plan.stack_size),
            waiting=np.empty(len(plan.fronts.child_counts), np.int64),
        )
        batches = _batches(plan)
        height = top = 0
        with Progress("Eliminating", "batches", len(batches)) as progress:
            for first, last in batches:
                height, top = frontal_kernel.eliminate(
                    first, last, plan.fronts, chain, self._factors, workspace, height, top
                )
                progress.advance()

    @property
    def trapped(self) -> Integers:
        return self._plan.order[self._factors.pivots <= LEAST_PIVOT]

    def solve(self, vector: Floats) -> Floats:
        return self._substitute(substitution_kernel.solve, vector)

    def solve_left(self, vector: Floats) -> Floats:
        return self._substitute(substitution_kernel.solve_left, vector)

    def null_vector(self) -> tuple[Floats, Integers]:
        size = len(self._plan.order)
        mantissas = np.zeros(size)
        powers = np.zeros(size, np.int64)
        substitution_kernel.null_vector(self._plan.fronts, self._factors, mantissas, powers)
        return mantissas[self._plan.position], powers[self._plan.position]

    def _substitute(self, kernel: Callable[[Fronts, FactorArrays, Floats], None], vector: Floats) -> Floats:
        x = vector[self._plan.order]
        kernel(self._plan.fronts, self._factors, x)
        return x[self._plan.position]


def _ordered_chain(jumps: SparseMatrix, exits: Floats, plan: Plan) -> OrderedChain:
    rows = jumps[plan.order]
    columns = plan.position[rows.indices]
    by_rows: SparseMatrix = scipy.sparse.csr_array((rows.data, columns, rows.indptr), rows.shape)
    by_columns = by_rows.tocsc()
    return OrderedChain(
        outgoing=JumpArrays(by_rows.indptr, by_rows.indices, by_rows.data),
        incoming=JumpArrays(by_columns.indptr, by_columns.indices, by_columns.data),
        exits=exits[plan.order],
    )


def _batches(plan: Plan) -> list[tuple[int, int]]:
    """Divide the fronts into ranges of about `_WORK_PER_CALL` operations each."""
    work = (plan.own_counts + _OVERHEAD_IN_PIVOTS) * plan.front_sizes**2
    batch_of_front = np.cumsum(work) // _WORK_PER_CALL
    later_starts = np.flatnonzero(np.diff(batch_of_front)) + 1
    return list(pairwise([0, *later_starts.tolist(), len(work)]))
