"""The evaluation of a given policy in an event model, on the states that the policy reaches."""

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from operator import matmul
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.decisions.forward_recursion import PeriodResult, total_over_horizon
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.problem import Problem, period_count
from chains.errors import TooLargeError
from chains.events.batched_policy import BatchedPolicy
from chains.events.factored_chain import has_many_outcomes
from chains.events.grid import GridStates, positions_in
from chains.events.tables import Tables
from chains.events.transitions import (
    Factors,
    Transitions,
    factored_transitions,
    require_chain_memory,
    stacked,
    transitions,
)
from chains.matrices.forms import row_sums
from chains.matrices.structure import scaled_rows
from chains.running.progress import Progress

_STATES_AT_ONCE = 200_000
_LONG_ROW = 500
_PERIODS_PROBED, _STATES_PROBED = 4, 8
# The rows of a chain are taken to be on average at least this share as long as those that were probed.
_SURE_SHARE = 0.75


class ReachedChain(NamedTuple):
    """The chain of a policy. `amounts` has, by name, a period's expected amount in each state."""

    states: GridStates
    start: int
    matrix: SparseMatrix
    amounts: dict[str, Floats]


def reached_chain(tables: Tables, policy: BatchedPolicy, start: tuple[int, ...], max_memory: int) -> ReachedChain:
    """Breadth-first search from the start, a whole frontier at a time. The states are in the order of their keys."""
    start_key = tables.grid.keys(np.array([start]))
    known = frontier = start_key
    frontiers: list[Integers] = []
    blocks: list[Transitions] = []
    with Progress("Exploring", "states") as progress:
        while len(frontier):
            first_block = len(blocks)
            for keys in np.array_split(frontier, -(-len(frontier) // _STATES_AT_ONCE)):
                blocks.append(_transitions_under(tables, keys, policy, max_memory))
                require_chain_memory(len(known), sum(block.matrix.nnz for block in blocks), max_memory)
                progress.advance(len(keys))
            frontiers.append(frontier)
            successors = np.unique(np.concatenate([block.keys for block in blocks[first_block:]]))
            frontier = successors[positions_in(known, successors) < 0]
            known = np.insert(known, np.searchsorted(known, frontier), frontier)
            if len(frontiers) == 1 and len(frontier) >= _LONG_ROW:
                _refuse_if_plainly_too_large(tables, policy, frontier, max_memory)

    matrix, _, amounts = stacked(blocks, known)
    blocks.clear()
    by_key = np.argsort(np.concatenate(frontiers))
    matrix = matrix[by_key]
    matrix = scaled_rows(matrix, row_sums(matrix))
    amounts_by_name = dict(zip(tables.amounts, amounts[by_key].T.copy(), strict=True))
    start_index = int(np.searchsorted(known, start_key[0]))
    return ReachedChain(GridStates(tables.grid, known), start_index, matrix, amounts_by_name)


def _transitions_under(tables: Tables, keys: Integers, policy: BatchedPolicy, max_memory: int) -> Transitions:
    if not policy.is_mixed:
        return transitions(tables, keys, policy.actions(tables.grid.parts(keys)), max_memory)
    places, actions, chances = policy.weighted_actions(tables.grid.parts(keys))
    by_action = transitions(tables, keys[places], actions, max_memory)
    mixing = scipy.sparse.csr_array((chances, (places, np.arange(len(places)))))
    return Transitions(mixing @ by_action.matrix, by_action.keys, np.asarray(mixing @ by_action.amounts))


def _refuse_if_plainly_too_large(tables: Tables, policy: BatchedPolicy, keys: Integers, max_memory: int) -> None:
    """Follow a few of these states for some periods. With long rows, the search takes long to run out of memory."""
    seen = keys
    rows = entries = 0
    for _ in range(_PERIODS_PROBED):
        sample = np.unique(keys[np.linspace(0, len(keys) - 1, _STATES_PROBED).astype(np.int64)])
        found = _transitions_under(tables, sample, policy, max_memory)
        seen = np.union1d(seen, found.keys)
        rows += len(sample)
        entries += found.matrix.nnz
        require_chain_memory(len(seen), int(_SURE_SHARE * len(seen) * entries / rows), max_memory)
        keys = found.keys


def horizon_total(
    tables: Tables, policy_in: Callable[[int], BatchedPolicy], start: tuple[int, ...], problem: Problem
) -> TotalCost:
    """The cost over the horizon, and the most states that a period has. `policy_in` gives the policy of a period."""
    reached = _ReachedKeys(tables, policy_in, start, problem.max_memory)
    bounds = total_over_horizon(reached, problem, period_count(problem) * tables.cost_error)
    return bounds, reached.most_states


class _ReachedKeys:
    """The states of the present period, by their keys. Rows are built again only when states or actions change."""

    def __init__(
        self, tables: Tables, policy_in: Callable[[int], BatchedPolicy], start: tuple[int, ...], max_memory: int
    ) -> None:
        self._tables = tables
        self._policy_in = policy_in
        self._max_memory = max_memory
        self._keys = tables.grid.keys(np.array([start]))
        self._last_built: tuple[BatchedPolicy, Integers, Factors] | None = None
        self.most_states = 1

    def states(self) -> GridStates:
        return GridStates(self._tables.grid, self._keys)

    def advance(self, period: int, weights: Floats) -> PeriodResult:
        self.most_states = max(self.most_states, len(self._keys))
        rows = self._rows(self._policy_in(period), period)
        self._keys = rows.keys
        # The cost is the first of the amounts.
        roundings = self._tables.rounding_count + sum(matrix.shape[0] for matrix in rows.matrices[1:])
        return PeriodResult(rows.amounts[:, 0], np.asarray(reduce(matmul, rows.matrices, weights)), roundings)

    def _rows(self, policy: BatchedPolicy, period: int) -> Factors:
        if self._last_built is not None and self._tables.period_wire is None:
            last_policy, last_keys = self._last_built[:2]
            if policy is last_policy and np.array_equal(self._keys, last_keys):
                return self._last_built[2]
        # The memory of the last rows is needed for these.
        self._last_built = None
        require_chain_memory(len(self._keys), len(self._keys), self._max_memory)
        rows = _factors_or_product(self._tables.in_period(period), self._keys, policy, self._max_memory)
        self._last_built = policy, self._keys, rows
        return rows


def _factors_or_product(tables: Tables, keys: Integers, policy: BatchedPolicy, max_memory: int) -> Factors:
    """The product is formed in pieces, so it may fit where the factors do not."""
    if has_many_outcomes(tables) and not policy.is_mixed:
        with suppress(TooLargeError):
            return factored_transitions(tables, keys, policy.actions(tables.grid.parts(keys)), max_memory)
    product = _transitions_under(tables, keys, policy, max_memory)
    return Factors([product.matrix], product.keys, product.amounts)
