"""Iterative aggregation and disaggregation (Koury, McAllister and Stewart, 1984), for weakly coupled blocks."""

from collections.abc import Callable
from itertools import count

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.elimination.choice import eliminate, modest_work
from chains.matrices.structure import entries_where, row_of_entries
from chains.stationary.balance import Balance, Settings, Solution, Solver
from chains.stationary.iteration import Iterates, converge

_TINY = 1e-290
_SWEEPS = 4


class Blocks:
    """A partition of the states, and the small chain of moves between its blocks."""

    def __init__(self, balance: Balance, labels: Integers) -> None:
        self.labels, self.count = labels, int(labels.max()) + 1
        rows, columns = row_of_entries(balance.jumps), balance.jumps.indices
        self.is_crossing = labels[rows] != labels[columns]
        self.sources, self.targets = rows[self.is_crossing], columns[self.is_crossing]
        self.chances = balance.jumps.data[self.is_crossing]

    def totals(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.labels, values, self.count), dtype=np.float64)

    def reweighted(self, flow: Floats, solve: Solver, settings: Settings) -> Floats:
        """The flow with the same shape inside each block, and the totals that balance the blocks."""
        shape = flow.clip(_TINY)
        shape /= self.totals(shape)[self.labels]
        rates = (shape[self.sources] * self.chances).clip(_TINY)
        pairs = self.labels[self.sources], self.labels[self.targets]
        coarse = Balance(scipy.sparse.csr_array((rates, pairs), (self.count, self.count)))
        return np.asarray(shape * solve(coarse, None, settings).probabilities[self.labels])


def aggregation(
    solve_coarse: Solver, balance: Balance, guess: Floats | None, settings: Settings, patience: int = 500
) -> Solution:
    labels = balance.blocks
    if labels is None:
        labels = _runs_of_neighbours(balance)
    iterates = _iterates(solve_coarse, balance, Blocks(balance, labels), balance.flow_of(guess), settings)
    return converge("aggregation", iterates, balance, settings, patience)


def _runs_of_neighbours(balance: Balance) -> Integers:
    labels = np.empty(balance.size, dtype=np.int64)
    labels[scipy.sparse.csgraph.reverse_cuthill_mckee(balance.jumps)] = np.arange(balance.size)
    return labels // int(np.sqrt(balance.size))


def _iterates(solve_coarse: Solver, balance: Balance, blocks: Blocks, flow: Floats, settings: Settings) -> Iterates:
    """Every block must balance relative to its own flow, however small, and so must the flows between them."""
    smooth = _smoother(balance, blocks, settings)
    for done in count(1):
        smoothed = smooth(flow)
        before, flow = flow, blocks.reweighted(smoothed, solve_coarse, settings)
        totals = blocks.totals(flow).clip(_TINY / settings.tolerance)
        within = blocks.totals(np.abs(balance.step(flow) - flow)) / totals
        between = np.abs(blocks.totals(flow - before)) / totals
        yield flow, max(balance.imbalance(flow), within.max(), between.max() / 100), done


def _smoother(balance: Balance, blocks: Blocks, settings: Settings) -> Callable[[Floats], Floats]:
    """Solve the blocks outright where that is cheap, and otherwise sweep over them."""
    inner = entries_where(balance.jumps, ~blocks.is_crossing)
    exits = np.bincount(blocks.sources, blocks.chances, balance.size).astype(np.float64)
    largest = int(np.bincount(blocks.labels).max())
    most_work = max(modest_work(inner) / 20, min(balance.size * largest**2, 1e9))
    factors = eliminate(inner, exits, settings.max_memory, most_work)

    def solve_blocks(flow: Floats) -> Floats:
        assert factors is not None
        inflow = np.bincount(blocks.targets, flow[blocks.sources].clip(_TINY) * blocks.chances, balance.size)
        solved = factors.solve_left(
            inflow.clip(0) / blocks.totals(inflow.astype(np.float64)).clip(_TINY)[blocks.labels]
        )
        solved /= blocks.totals(solved).clip(_TINY)[blocks.labels]
        # Where the coupling is strong the plain iteration can cycle, and keeping some of the old shape stops that.
        kept = np.minimum(blocks.totals(solved * exits), 0.25)[blocks.labels]
        return np.asarray((1 - kept) * solved + kept * flow / blocks.totals(flow).clip(_TINY)[blocks.labels])

    def sweep(flow: Floats) -> Floats:
        from chains.matrices.relaxation import relax

        flow = flow.copy()
        for number in range(_SWEEPS):
            relax(balance.incoming, flow, factor=1.0 if number else 0.9)
        return flow

    return sweep if factors is None else solve_blocks
