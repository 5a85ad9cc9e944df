"""The chain of a given policy, kept as a product of one sparse matrix for each draw.

With several draws, a state may have as many successors as the product of their outcomes. The factors together have only
about as many entries as the sum, and iteration needs no more than those.
"""

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import accumulate, chain
from operator import matmul

import numpy as np

from chains.arrays import Floats, Integers, SparseMatrix
from chains.averages.semi_markov import averages_per_time
from chains.decisions.acceleration import SWEEPS_PER_STEP, accelerated_iteration, history_length
from chains.decisions.bellman import Bellman, Rows
from chains.decisions.halving import Halving
from chains.events.batched_policy import BatchedPolicy
from chains.events.grid import GridStates, positions_in
from chains.events.successor_count import least_successors
from chains.events.tables import Tables
from chains.events.transitions import Factors, factored_transitions, require_chain_memory
from chains.interval import Interval, intersection
from chains.matrices.forms import row_sums
from chains.matrices.structure import scaled_rows
from chains.running.progress import Progress

_MANY_OUTCOMES = 300
_STATES_AT_ONCE = 50_000
_ROWS_SAMPLED = 16
# A chain is worth storing if it has no more entries than this.
_FEW_ENTRIES = 2_000_000
# The iteration gives way to the stored chain once its span has not halved in so many sweeps.
_PATIENCE = 1_000


def has_many_outcomes(tables: Tables) -> bool:
    """Whether a period has several random draws, with many combinations of their outcomes."""
    branches = [table.mean_branches for table in tables.steps if table.kind == "draw" and table.most_branches > 1]
    return len(branches) > 1 and math.prod(branches) >= _MANY_OUTCOMES


class FactoredChain:
    """The chain on the states that the policy reaches, in the order of their keys.

    Attributes
    ----------
    amounts : dict
        By name, a period's expected amount in each state.
    """

    def __init__(self, tables: Tables, policy: BatchedPolicy, start: tuple[int, ...], max_memory: int) -> None:
        self._tables = tables
        self._max_memory = max_memory
        start_key = tables.grid.keys(np.array([start]))
        keys, actions = _reached_keys(tables, policy, start_key, max_memory)
        found = factored_transitions(tables, keys, actions, max_memory)
        self._matrices = _onto_all_keys(found, keys)
        self.states = GridStates(tables.grid, keys)
        self.start = int(np.searchsorted(keys, start_key[0]))
        self.amounts = dict(zip(tables.amounts, found.amounts.T.copy(), strict=True))

    @cached_property
    def entries(self) -> int:
        """About how many entries the product has."""
        sample = np.linspace(0, len(self.states) - 1, _ROWS_SAMPLED).astype(np.int64)
        return int(self.rows(sample).nnz * len(self.states) / _ROWS_SAMPLED)

    @property
    def is_worth_storing(self) -> bool:
        return self.entries <= min(_FEW_ENTRIES, self._max_memory // 200)

    @cached_property
    def matrix(self) -> SparseMatrix:
        require_chain_memory(len(self.states), self.entries, self._max_memory)
        matrix = self.rows(np.arange(len(self.states)))
        return scaled_rows(matrix, row_sums(matrix))

    def rows(self, indices: Integers) -> SparseMatrix:
        return reduce(matmul, self._matrices[1:], self._matrices[0][indices])

    def expected(self, values: Floats) -> Floats:
        """The product times a vector."""
        for matrix in reversed(self._matrices):
            values = np.asarray(matrix @ values)
        return values

    def process(self, amount: str) -> Bellman:
        """The chain as a decision process with one action, whose cost is this amount."""
        process = _OneAction(self, self.amounts[amount], self._tables.rounding_count)
        process.cost_error = self._tables.cost_error if amount == "cost" else 0.0
        process.uniformisation_rate = self._tables.rate
        return process

    def averages(self) -> dict[str, Iterator[Interval]]:
        """For each amount, nested bounds on its long-run average from the start."""
        return {
            name: accumulate(chain(self._iterated(name), self._stored(name)), intersection) for name in self.amounts
        }

    def _iterated(self, name: str) -> Iterator[Interval]:
        amounts = self.amounts[name]
        yield Interval(float(amounts.min()), float(amounts.max()))
        history = max(history_length(len(self.states), self._max_memory // len(self.amounts)), 1)
        halving = Halving(_PATIENCE // SWEEPS_PER_STEP)
        for bounds in accelerated_iteration(self.process(name), 1.0, np.zeros(len(amounts)), history):
            yield bounds.bounds
            if bounds.is_at_rounding or halving.has_stalled(bounds.span):
                break

    def _stored(self, name: str) -> Iterator[Interval]:
        """For a chain that mixes very slowly, or has recurrent classes with different averages."""
        yield from averages_per_time(self.matrix, None, {name: self.amounts[name]}, self.start, self._max_memory)[name]


class _OneAction(Bellman):
    def __init__(self, factored: FactoredChain, costs: Floats, row_length: int) -> None:
        super().__init__(factored.states, most_actions=1, row_length=row_length)
        self.start = factored.start
        self._factored = factored
        self._costs = costs

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        out[:] = self._costs + discount * self._factored.expected(values) - values

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        self.best_rates(values, discount, out)
        return np.zeros(len(self), np.uint8)

    def action_counts(self) -> Integers:
        return np.ones(len(self), np.int64)

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        return Rows(self._factored.rows(numbers), self._costs[numbers])


def _reached_keys(
    tables: Tables, policy: BatchedPolicy, start_key: Integers, max_memory: int
) -> tuple[Integers, Floats]:
    """The keys of the states that the policy reaches, in rising order, and its action in each."""
    known = waiting = start_key
    visited: list[Integers] = []
    actions: list[Floats] = []
    with Progress("Exploring", "states") as progress:
        while len(waiting):
            keys, waiting = waiting[:_STATES_AT_ONCE], waiting[_STATES_AT_ONCE:]
            visited.append(keys)
            actions.append(policy.actions(tables.grid.parts(keys)))
            if len(visited) == 1:
                least_states = least_successors(tables, keys, actions[0])
                require_chain_memory(least_states, least_states * len(tables.steps), max_memory)
            successors = factored_transitions(tables, keys, actions[-1], max_memory).keys
            new = successors[positions_in(known, successors) < 0]
            known = np.insert(known, np.searchsorted(known, new), new)
            waiting = np.concatenate([waiting, new])
            require_chain_memory(len(known), len(known) * len(tables.steps), max_memory)
            progress.advance(len(keys))
    return known, np.concatenate(actions)[np.argsort(np.concatenate(visited))]


def _onto_all_keys(found: Factors, keys: Integers) -> list[SparseMatrix]:
    """The factors, the last with a column for each of these keys and not just for those that it leads to."""
    *earlier, last = found.matrices
    columns = np.searchsorted(keys, found.keys).astype(np.int32)[last.indices]
    return [*earlier, type(last)((last.data, columns, last.indptr), (last.shape[0], len(keys)))]
