"""Iterative aggregation and disaggregation (Koury, McAllister and Stewart, 1984), for weakly coupled blocks.

Each iteration has two steps. Smoothing improves the shape of the flow within each block. Aggregation then solves the
small chain between the blocks, and rescales each block to its share in that chain.
"""

from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.elimination.choice import eliminate, modest_work
from chains.elimination.factors import Factors
from chains.matrices.structure import entries_where, row_of_entries
from chains.stationary.balance import Balance, Settings, Solution, Solver
from chains.stationary.gauss_seidel import FIRST_SWEEP_FACTOR
from chains.stationary.iteration import Iterate, Iterates, converge

# Flows are kept above this, so that no block's total underflows to 0.
_TINY = 1e-290
_SWEEPS = 4
# The change in a block's total may be this many times the tolerance.
_SLACK_BETWEEN_BLOCKS = 100
_MOST_KEPT_SHARE = 0.25


class Blocks:
    """A partition of the states, and the jumps that cross from one block to another.

    `labels` has the block of each state, and `is_crossing` a flag for each entry of the jump chain. `sources`,
    `targets` and `probabilities` list the crossing jumps.
    """

    def __init__(self, balance: Balance, labels: Integers) -> None:
        self.labels = labels
        self.count = int(labels.max()) + 1
        rows = row_of_entries(balance.jumps)
        columns = balance.jumps.indices
        self.is_crossing = labels[rows] != labels[columns]
        self.sources = rows[self.is_crossing]
        self.targets = columns[self.is_crossing]
        self.probabilities = balance.jumps.data[self.is_crossing]

    def totals(self, values: Floats) -> Floats:
        """Return the sum of the values over each block."""
        return np.asarray(np.bincount(self.labels, values, self.count), dtype=np.float64)

    def divisors(self, values: Floats) -> Floats:
        """Return, for each state, the sum of the values over its block, kept above 0."""
        return self.totals(values).clip(_TINY)[self.labels]

    def reweighted(self, flow: Floats, solve: Solver, settings: Settings) -> Floats:
        """Return the flow with the same shape inside each block, and with the totals that balance the blocks."""
        shape = flow.clip(_TINY)
        shape /= self.totals(shape)[self.labels]
        rates = (shape[self.sources] * self.probabilities).clip(_TINY)
        pairs = self.labels[self.sources], self.labels[self.targets]
        between_blocks = Balance(scipy.sparse.csr_array((rates, pairs), (self.count, self.count)))
        return np.asarray(shape * solve(between_blocks, None, settings).probabilities[self.labels])


def aggregation(
    solve_coarse: Solver, balance: Balance, guess: Floats | None, settings: Settings, patience: int = 500
) -> Solution:
    """Solve the balance equations, with `solve_coarse` for the chain between the blocks."""
    labels = balance.blocks
    if labels is None:
        labels = _blocks_of_neighbours(balance)
    iterates = _iterates(solve_coarse, balance, Blocks(balance, labels), balance.flow_of(guess), settings)
    return converge("aggregation", iterates, balance, settings, patience)


def _blocks_of_neighbours(balance: Balance) -> Integers:
    """Divide a chain of n states that has no weak couplings into runs of √n, in reverse Cuthill-McKee order."""
    ranks = np.empty(balance.size, dtype=np.int64)
    ranks[scipy.sparse.csgraph.reverse_cuthill_mckee(balance.jumps)] = np.arange(balance.size)
    return ranks // int(np.sqrt(balance.size))


def _iterates(solve_coarse: Solver, balance: Balance, blocks: Blocks, flow: Floats, settings: Settings) -> Iterates:
    """Yield the iterates, with an imbalance that holds each block to the tolerance relative to its own flow.

    However small a block's flow is, it must balance within the block, and its total must have stopped changing.
    """
    smooth = _smoother(balance, blocks, settings)
    for iterations in count(1):
        previous = flow
        flow = blocks.reweighted(smooth(previous), solve_coarse, settings)
        totals = blocks.totals(flow).clip(_TINY / settings.tolerance)
        within = blocks.totals(np.abs(balance.step(flow) - flow)) / totals
        between = np.abs(blocks.totals(flow - previous)) / totals
        imbalance = max(balance.imbalance(flow), within.max(), between.max() / _SLACK_BETWEEN_BLOCKS)
        yield Iterate(flow, imbalance, iterations)


def _smoother(balance: Balance, blocks: Blocks, settings: Settings) -> Callable[[Floats], Floats]:
    """Return the smoothing step: an exact solve of each block where that is cheap, and otherwise a few sweeps."""
    inner_jumps = entries_where(balance.jumps, ~blocks.is_crossing)
    exits = np.bincount(blocks.sources, blocks.probabilities, balance.size).astype(np.float64)
    largest_block = int(np.bincount(blocks.labels).max())
    dense_work = balance.size * largest_block**2
    most_work = max(modest_work(inner_jumps) / 20, min(dense_work, 1e9))
    factors = eliminate(inner_jumps, exits, settings.max_memory, most_work)
    if factors is None:
        return partial(_sweep, balance)
    return partial(_solve_blocks, blocks, factors, exits)


def _solve_blocks(blocks: Blocks, factors: Factors, exits: Floats, flow: Floats) -> Floats:
    """Return the shape within each block that balances what flows into it from the others."""
    crossing_flow = flow[blocks.sources].clip(_TINY) * blocks.probabilities
    inflow = np.bincount(blocks.targets, crossing_flow, len(flow)).astype(np.float64)
    shape = factors.solve_left(inflow.clip(0) / blocks.divisors(inflow))
    shape /= blocks.divisors(shape)
    # Where the coupling is strong the plain iteration can cycle, and keeping some of the old shape stops that.
    kept = np.minimum(blocks.totals(shape * exits), _MOST_KEPT_SHARE)[blocks.labels]
    return np.asarray((1 - kept) * shape + kept * flow / blocks.divisors(flow))


def _sweep(balance: Balance, flow: Floats) -> Floats:
    from chains.matrices.relaxation import relax

    flow = flow.copy()
    for sweep in range(_SWEEPS):
        relax(balance.incoming, flow, factor=FIRST_SWEEP_FACTOR if sweep == 0 else 1.0)
    return flow
