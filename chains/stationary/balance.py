"""The balance equations of one recurrent class, and how far a vector is from meeting them.

Let M be the moves, the probabilities or rates between distinct states, and d their row sums, the *outflow*. The *jump
chain* is ``J = M / d``, row by row. If π is the stationary distribution, then the *flow* out of each state, ``π * d``,
is stationary for the jump chain::

    flow = flow @ J

All solvers work on this equation. It treats discrete and continuous time alike, and never forms ``1 - P[i, i]``, which
would cancel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.matrices.forms import Matrix, Operator, is_sparse, require_sparse, row_sums
from chains.matrices.strips import TransposedStrip, transposed_row_strips
from chains.matrices.structure import QUICK_PROOFS_FROM, Structure, entries_where, scaled_rows
from chains.running.threads import in_parts, thread_count

# A move is weak if it is this much rarer than the likeliest move out of the same state.
WEAK = 1e-4
# Each strip adds a whole vector to a step.
_MOST_STRIPS = 4
# This many entries of the matrix count as one operation, in the choice of the number of threads.
_ENTRIES_PER_OPERATION = 10
_STEPS_TO_A_LIKELY_STATE = 100


@dataclass(frozen=True)
class Settings:
    """The options of `MarkovChain.stationary`, after they have been checked."""

    max_memory: int
    tolerance: float = 1e-12
    max_iterations: int = 100_000
    relaxation: float = 1.1
    preconditioner: str | Matrix | None = "gauss-seidel"


@dataclass(frozen=True)
class Solution:
    """A stationary distribution, and how it was found.

    `attempts` says why each earlier method failed. `relative_error` bounds the relative error of every probability,
    and only elimination gives a finite one.
    """

    probabilities: Floats
    method: str
    iterations: int = 0
    attempts: tuple[str, ...] = ()
    relative_error: float = np.inf


# A solver takes the equations, a guess of the probabilities or None, and the settings.
Solver = Callable[["Balance", Floats | None, Settings], Solution]


class Balance:
    """The balance equations of the given moves.

    An operator has no diagonal that could be taken out. It must be a whole transition matrix, and serves as its own
    jump chain, with an outflow of 1.
    """

    def __init__(self, moves: SparseMatrix | Operator) -> None:
        self.size: int = moves.shape[0]
        self.is_stored = is_sparse(moves)
        self.outflow: Floats
        self.jump_chain: SparseMatrix | Operator
        if is_sparse(moves):
            self.outflow = row_sums(moves)
            self.jump_chain = scaled_rows(moves, self.outflow)
        else:
            self.outflow = np.ones(self.size)
            self.jump_chain = moves

    @property
    def jumps(self) -> SparseMatrix:
        """The jump chain, for the methods that need its entries."""
        return require_sparse(self.jump_chain)

    @cached_property
    def incoming(self) -> SparseMatrix:
        """The transpose of `jumps`, whose row i holds the jumps into state i."""
        return self.jumps.T.tocsr()

    def step(self, flow: Floats) -> Floats:
        """Return ``flow @ J``."""

        def product(part: int, parts: int) -> Floats:
            rows, transposed = self._strips[part]
            return np.asarray(transposed @ flow[rows])

        total, *others = in_parts(product, len(self._strips))
        for other in others:
            total += other
        return total

    def flow_of(self, probabilities: Floats | None) -> Floats:
        """Return the flow of a distribution, scaled to sum to 1. None gives equal flows."""
        flow = np.ones(self.size) if probabilities is None else probabilities * self.outflow
        return np.asarray(flow / flow.sum())

    def probabilities_of(self, flow: Floats) -> Floats:
        weights = flow.clip(0) * self._holding_times
        return np.asarray(weights / weights.sum())

    def imbalance(self, flow: Floats, stepped: Floats | None = None) -> float:
        """Return the share of the flow that is out of balance, or of the probability if that is more.

        `stepped` is ``step(flow)``, if the caller has it already. A flow that has broken down gives infinity.
        """
        excess = (self.step(flow) if stepped is None else stepped) - flow
        np.abs(excess, out=excess)
        with np.errstate(all="ignore"):
            of_flow = excess.sum() / flow.sum()
            of_probability = np.einsum("i,i", excess, self._holding_times) / np.einsum("i,i", flow, self._holding_times)
        shares = of_flow, of_probability
        return float(max(shares)) if min(shares) >= 0 and np.isfinite(shares).all() else np.inf

    @cached_property
    def blocks(self) -> Integers | None:
        """The block of each state if the chain is nearly completely decomposable, and otherwise None.

        It is so if two or more classes are closed once the weak moves are taken out. Each such class is a block, and
        any other state joins the one that it reaches in the fewest strong moves.
        """
        if not self.is_stored or self.jumps.data.min() >= WEAK or self._is_quickly_proven_one_block():
            return None
        jumps = self.jumps
        likeliest = np.maximum.reduceat(jumps.data, jumps.indptr[:-1])
        is_strong = jumps.data >= np.repeat(WEAK * likeliest, np.diff(jumps.indptr))
        if is_strong.all():
            return None
        strong = entries_where(jumps, is_strong)
        structure = Structure(strong)
        if structure.is_closed.sum() == 1:
            return None
        classes = structure.labels
        if len(structure.transient):
            recurrent = np.flatnonzero(structure.is_recurrent)
            _, _, nearest_recurrent = scipy.sparse.csgraph.dijkstra(
                strong.T.tocsr(), indices=recurrent, unweighted=True, min_only=True, return_predecessors=True
            )
            classes = classes[nearest_recurrent]
        block_of_class = np.cumsum(structure.is_closed) - 1
        return np.asarray(block_of_class[classes])

    @cached_property
    def _strips(self) -> list[TransposedStrip]:
        """The rows of the jump chain, in one strip for each thread."""
        parts = min(thread_count(self.jumps.nnz // _ENTRIES_PER_OPERATION), _MOST_STRIPS) if self.is_stored else 1
        if parts == 1:
            return [TransposedStrip(slice(None), self.jump_chain.T)]
        return list(transposed_row_strips(self.jumps, parts))

    @cached_property
    def _holding_times(self) -> Floats:
        """The mean time of a stay in each state, scaled so that the longest is 1."""
        return np.asarray(self.outflow.min() / self.outflow)

    def _is_quickly_proven_one_block(self) -> bool:
        """Whether `reach_kernel` shows that all states reach one likely state by strong moves."""
        jumps = self.jumps
        if jumps.nnz < QUICK_PROOFS_FROM:
            return False
        from chains.matrices.reach_kernel import all_reach

        root = 0
        for _ in range(_STEPS_TO_A_LIKELY_STATE):
            entries = slice(jumps.indptr[root], jumps.indptr[root + 1])
            root = int(jumps.indices[entries][jumps.data[entries].argmax()])
        return all_reach(jumps.indptr, jumps.indices, jumps.data, root, WEAK)
