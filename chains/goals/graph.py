"""The graph of a decision process, and the searches that tell which states can reach which.

A *pair* is a state with one of its actions. A chain is a process with one pair for each state. Each search takes flags
for the pairs that it may use. Large graphs are searched by `graph_kernel`, and small ones with SciPy, so that a small
answer does not wait for the compiler.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Flags, Floats, Integers, SparseMatrix, concatenated_ranges
from chains.goals.rows import NO_PAIR, PairRows, pair_rows
from chains.matrices.structure import row_of_entries

# From this many transitions on, the kernels repay the time that it takes to load them. A process gains sooner than a
# chain, since it would otherwise need an elimination for each of several policies.
COMPILED_FROM = 10_000
COMPILED_CHAINS_FROM = 30_000


class Search(NamedTuple):
    """The result of a backward search from some goals.

    `levels` has the round in which each state was found: 0 for a goal, and -1 if never. `enters` flags the used pairs
    that may move to a state that was found.
    """

    levels: Integers
    enters: Flags

    @property
    def is_found(self) -> Flags:
        return self.levels >= 0


class PairGraph:
    """A matrix with a row for each pair and no stored zeros. The pairs of state s begin at ``pair_starts[s]``."""

    def __init__(self, matrix: SparseMatrix, pair_starts: Integers) -> None:
        self.matrix = matrix
        self.pair_starts = pair_starts
        self.size = len(pair_starts) - 1
        self.is_large = matrix.nnz >= COMPILED_FROM

    @staticmethod
    def of_chain(matrix: SparseMatrix) -> "PairGraph":
        graph = PairGraph(matrix, np.arange(matrix.shape[0] + 1))
        graph.is_large = matrix.nnz >= COMPILED_CHAINS_FROM
        return graph

    @cached_property
    def rows(self) -> PairRows:
        return pair_rows(self.matrix, self.pair_starts)

    @cached_property
    def pair_counts(self) -> Integers:
        return np.diff(self.pair_starts)

    @cached_property
    def state_of_pair(self) -> Integers:
        return np.repeat(np.arange(self.size), self.pair_counts)

    @cached_property
    def is_self_loop(self) -> Flags:
        """For each pair, whether it stays in its state for certain. No row may be empty."""
        indptr = self.matrix.indptr
        return np.asarray((np.diff(indptr) == 1) & (self.matrix.indices[indptr[:-1]] == self.state_of_pair))

    def of_pairs(self, by_state: Flags) -> Flags:
        """The flag of each pair's state."""
        return by_state[self.state_of_pair]

    def has_pair(self, is_used: Flags) -> Flags:
        """For each state, whether any of its pairs is used."""
        flags = np.zeros(self.size, bool)
        flags[self.state_of_pair[is_used]] = True
        return flags

    def pairs_of(self, states: Integers) -> Integers:
        """The pairs of these states, state by state."""
        counts = self.pair_counts[states]
        return np.asarray(np.repeat(self.pair_starts[states], counts) + concatenated_ranges(counts))

    def first_pairs(self, is_eligible: Flags) -> Integers:
        """The first eligible pair of each state, or `NO_PAIR`."""
        pairs = np.flatnonzero(is_eligible)
        states = self.state_of_pair[pairs]
        is_first = np.diff(states, prepend=-1) > 0
        first = np.full(self.size, NO_PAIR)
        first[states[is_first]] = pairs[is_first]
        return first

    def least_by_state(self, by_pair: Floats) -> Floats:
        """The least entry among the pairs of each state, or infinity if it has none."""
        least = np.full(self.size, np.inf)
        np.minimum.at(least, self.state_of_pair, by_pair)
        return least

    def search_some(self, is_goal: Flags, is_used: Flags) -> Search:
        """Find the states from which some choice of used pairs may reach a goal."""
        if self.is_large:
            return self._compiled_search(is_goal, is_used, needs_every_pair=False)
        levels = np.full(self.size, -1)
        if is_goal.any():
            backward = self._between_states(is_used).T.tocsr()
            goals = np.flatnonzero(is_goal)
            distances = scipy.sparse.csgraph.dijkstra(backward, indices=goals, unweighted=True, min_only=True)
            levels = np.where(np.isfinite(distances), distances, -1).astype(np.int64)
        return Search(levels, is_used & (self.matrix @ (levels >= 0) > 0))

    def search_every(self, is_goal: Flags, is_used: Flags) -> Search:
        """Find the states from which every choice of used pairs may reach a goal. One with no used pair cannot."""
        if self.is_large:
            return self._compiled_search(is_goal, is_used, needs_every_pair=True)
        by_column = self.matrix.tocsc()
        pairs_left = np.bincount(self.state_of_pair[is_used], minlength=self.size)
        levels = np.where(is_goal, 0, -1)
        enters = np.zeros(len(is_used), bool)
        newest = np.flatnonzero(is_goal)
        while len(newest):
            entering = np.concatenate([by_column.indices[slice(*by_column.indptr[s : s + 2])] for s in newest])
            entering = np.unique(entering[is_used[entering] & ~enters[entering]])
            enters[entering] = True
            states = self.state_of_pair[entering]
            np.subtract.at(pairs_left, states, 1)
            level = levels[newest[0]] + 1
            newest = np.unique(states[(pairs_left[states] == 0) & (levels[states] < 0)])
            levels[newest] = level
        return Search(levels, enters)

    def pairs_towards(self, levels: Integers, is_used: Flags) -> Integers:
        """In each state of a level above 0, the used pair most likely to move to a lower level. Else `NO_PAIR`."""
        if self.is_large:
            from chains.goals.graph_kernel import pairs_towards

            return pairs_towards(self.rows, levels, is_used)
        pair_of_entry = row_of_entries(self.matrix)
        next_levels = levels[self.matrix.indices]
        is_closer = (next_levels >= 0) & (next_levels < levels[self.state_of_pair[pair_of_entry]])
        chances = np.bincount(pair_of_entry, self.matrix.data * is_closer, len(is_used)) * is_used
        greatest = -self.least_by_state(-chances.astype(np.float64))
        return self.first_pairs((chances > 0) & (chances == greatest[self.state_of_pair]))

    def component_labels(self, is_used: Flags) -> Integers:
        """A label for each state, which it shares with the others of its strongly connected component."""
        if not self.is_large:
            return scipy.sparse.csgraph.connected_components(self._between_states(is_used), connection="strong")[1]
        from chains.goals.graph_kernel import strong_components

        order, starts = strong_components(self.rows, np.ones(self.size, bool), is_used)
        labels = np.empty(self.size, order.dtype)
        labels[order] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        return labels

    def _between_states(self, is_used: Flags) -> SparseMatrix:
        pairs = np.flatnonzero(is_used)
        entries = np.ones(len(pairs)), (self.state_of_pair[pairs], pairs)
        return scipy.sparse.csr_array(entries, (self.size, len(is_used))) @ self.matrix

    @cached_property
    def _entering_pairs(self) -> tuple[Integers, Integers]:
        from chains.goals.graph_kernel import entering_pairs

        return entering_pairs(self.rows)

    def _compiled_search(self, is_goal: Flags, is_used: Flags, *, needs_every_pair: bool) -> Search:
        from chains.goals.graph_kernel import search_backward

        starts, pairs = self._entering_pairs
        return Search(*search_backward(starts, pairs, self.state_of_pair, is_goal, is_used, needs_every_pair))
