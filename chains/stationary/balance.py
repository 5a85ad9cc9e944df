"""The balance equations of one recurrent class, and how far a vector is from meeting them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import iadd
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.matrices.strips import row_strips
from chains.matrices.structure import QUICK_PROOFS_FROM, Structure, entries_where, scaled_rows
from chains.running.threads import in_parts, thread_count

# A move is weak if it is this much rarer than the likeliest move out of the same state.
WEAK = 1e-4
# Each strip adds a whole vector to a step.
_MOST_STRIPS = 4
_STEPS_TO_A_LIKELY_STATE = 100


@dataclass(frozen=True)
class Settings:
    max_memory: int
    tolerance: float = 1e-12
    max_iterations: int = 100_000
    relaxation: float = 1.1
    preconditioner: Any = "gauss-seidel"


@dataclass(frozen=True)
class Solution:
    probabilities: Floats
    method: str
    iterations: int = 0
    attempts: tuple[str, ...] = ()
    relative_error: float = np.inf


Solver = Callable[["Balance", Floats | None, Settings], Solution]


class Balance:
    """Rates between distinct states, as a CSR matrix, or an operator that is a whole transition matrix.

    Solvers work on the flow out of each state, ``flow = flow @ jumps``. That treats discrete and continuous time
    alike, and never forms ``1 - P[i, i]``, which would cancel.
    """

    def __init__(self, moves: Any) -> None:
        self.size: int = moves.shape[0]
        self.is_stored: bool = scipy.sparse.issparse(moves)
        self.moves = moves
        self.outflow: Floats = moves @ np.ones(self.size) if self.is_stored else np.ones(self.size)
        self.jumps = scaled_rows(moves, self.outflow) if self.is_stored else moves

    @cached_property
    def incoming(self) -> Any:
        return self.jumps.T.tocsr()

    def step(self, flow: Floats) -> Floats:
        def product(part: int, parts: int) -> Floats:
            rows, transposed = self._strips[part]
            return np.asarray(transposed @ flow[rows])

        return reduce(iadd, in_parts(product, len(self._strips)))

    @cached_property
    def _strips(self) -> list[tuple[slice, Any]]:
        """Runs of rows, transposed, one for each thread."""
        parts = min(thread_count(self.jumps.nnz // 10), _MOST_STRIPS) if self.is_stored else 1
        if parts == 1:
            return [(slice(None), self.jumps.T)]
        return list(row_strips(self.jumps, parts, transposed=True))

    def flow_of(self, probabilities: Floats | None) -> Floats:
        flow = np.ones(self.size) if probabilities is None else probabilities * self.outflow
        return np.asarray(flow / flow.sum())

    def probabilities_of(self, flow: Floats) -> Floats:
        weights = flow.clip(0) * (self.outflow.min() / self.outflow)
        return np.asarray(weights / weights.sum())

    def imbalance(self, flow: Floats, stepped: Floats | None = None) -> float:
        """The share of the flow that is out of balance, or of the probability if that is more."""
        excess = (self.step(flow) if stepped is None else stepped) - flow
        np.abs(excess, out=excess)
        with np.errstate(all="ignore"):
            shares = (
                excess.sum() / flow.sum(),
                np.einsum("i,i", excess, self._stay) / np.einsum("i,i", flow, self._stay),
            )
        return float(max(shares)) if min(shares) >= 0 and np.isfinite(shares).all() else np.inf

    @cached_property
    def _stay(self) -> Floats:
        return np.asarray(self.outflow.min() / self.outflow)

    @cached_property
    def blocks(self) -> Integers | None:
        """The block of each state, if only weak moves lead out of two or more sets of states."""
        if not self.is_stored or self.jumps.data.min() >= WEAK or self._is_plainly_one_block():
            return None
        likeliest = np.maximum.reduceat(self.jumps.data, self.jumps.indptr[:-1])
        is_strong = self.jumps.data >= np.repeat(WEAK * likeliest, np.diff(self.jumps.indptr))
        if is_strong.all():
            return None
        strong = entries_where(self.jumps, is_strong)
        structure = Structure(strong)
        if structure.is_closed.sum() == 1:
            return None
        labels = structure.labels
        if len(structure.transient):
            cores = np.flatnonzero(structure.is_closed[labels])
            options = {"indices": cores, "unweighted": True, "min_only": True, "return_predecessors": True}
            labels = labels[scipy.sparse.csgraph.dijkstra(strong.T.tocsr(), **options)[2]]
        return np.asarray((np.cumsum(structure.is_closed) - 1)[labels])

    def _is_plainly_one_block(self) -> bool:
        jumps, root = self.jumps, 0
        if jumps.nnz < QUICK_PROOFS_FROM:
            return False
        from chains.matrices.reach_kernel import all_reach

        for _ in range(_STEPS_TO_A_LIKELY_STATE):
            entries = slice(jumps.indptr[root], jumps.indptr[root + 1])
            root = int(jumps.indices[entries][jumps.data[entries].argmax()])
        return all_reach(jumps.indptr, jumps.indices, jumps.data, root, WEAK)
