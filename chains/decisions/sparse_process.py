"""A decision process that stores a sparse row for every pair of state and action.

The pairs are numbered state by state. Action ``a`` of state ``s`` is pair ``first_pair[s] + a``, and ``state_of_pair``
leads back. `table` has a row for each pair.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from chains.arrays import Flags, Floats, Integers, concatenated_ranges
from chains.decisions.bellman import Bellman, Rows
from chains.goals.graph import PairGraph
from chains.matrices.strips import AffineMap
from chains.running.memory import require_memory
from chains.states.exploration import BYTES_PER_TRANSITION
from chains.states.labels import Action, States

# From this many transitions on, the product with the values runs in threads, and the last one is kept.
_LARGE = 200_000


class _Backup(NamedTuple):
    discount: float
    values: Floats
    q_values: Floats


class SparseProcess(Bellman):
    """`counts` is the number of actions in each state, and `labels` is the action of each pair."""

    def __init__(self, states: States, counts: Integers, table: Rows, labels: Sequence[Action] | None = None) -> None:
        super().__init__(states, int(counts.max()), int(np.diff(table.matrix.indptr).max()))
        self.table = table
        self.first_pair = np.cumsum(counts) - counts
        self.state_of_pair = np.repeat(np.arange(len(counts)), counts)
        # Where enumeration stopped at a horizon: the first period in which each state can be reached.
        self.first_periods: Integers | None = None
        # The states at which the process was said to end, which are absorbing and free. With goals, only those count
        # as reached, and the other ends are dead ends.
        self.is_end: Flags | None = None
        self.is_goal: Flags | None = None
        # The actions in the order in which they were given, if that was one order for all the states.
        self.given_actions: Sequence[Action] | None = None
        self._counts = counts
        self._labels = labels
        self._last_backup: _Backup | None = None
        if table.durations is not None:
            self.has_durations = True
            self.least_duration = float(table.durations.min())

    @staticmethod
    def of(process: Bellman, max_memory: int) -> "SparseProcess":
        """Write out every row of any process."""
        if isinstance(process, SparseProcess):
            return process
        counts = process.action_counts()
        bytes_needed = BYTES_PER_TRANSITION * int(counts.sum()) * process.row_length
        advice = 'Raise max_memory, or use method="value-iteration".'
        require_memory("storing every transition", len(process), bytes_needed, max_memory, advice)
        table = process.rows(np.repeat(np.arange(len(counts)), counts), concatenated_ranges(counts))
        sparse = SparseProcess(process.states, counts, table)
        sparse.start = process.start
        sparse.cost_error = process.cost_error
        return sparse

    @staticmethod
    def with_one_action(states: States, rows: Rows, start: int, rate: float | None) -> "SparseProcess":
        """The chain of one policy as a decision process, so that the solvers can evaluate it."""
        process = SparseProcess(states, np.ones(len(states), int), rows)
        process.start = start
        process.uniformisation_rate = rate
        return process

    def with_table(self, table: Rows) -> "SparseProcess":
        """The same states and actions with other rows, none of them longer than the longest now."""
        changed = copy(self)
        changed.table = table
        changed._last_backup = None  # noqa: SLF001 (a copy of this very object)
        return changed

    def start_from(self, probabilities: Floats) -> None:
        possible = np.flatnonzero(probabilities)
        self.start = int(possible[0])
        self.start_probabilities = probabilities if len(possible) > 1 else None

    def action_columns(self) -> Sequence[Action]:
        """What the columns of an array by state and action stand for: the numbers from 0, or the named actions."""
        if self._labels is None:
            return range(self.most_actions)
        actions: list[Any] = list(dict.fromkeys(self.given_actions or self._labels))
        are_numbered = all(isinstance(action, int | np.integer) and action >= 0 for action in actions)
        return range(max(actions) + 1) if are_numbered else actions

    def graph(self) -> PairGraph:
        graph = PairGraph(self.table.matrix, np.append(self.first_pair, len(self.state_of_pair)))
        graph.state_of_pair = self.state_of_pair
        return graph

    def policy_rows(self, choices: Integers) -> Rows:
        return self.rows(np.arange(len(self)), choices)

    def pair_residuals(self, values: Floats, discount: float) -> Floats:
        return self.table.rates(values, values[self.state_of_pair], discount)

    def least_by_state(self, by_pair: Floats) -> Floats:
        return np.minimum.reduceat(by_pair, self.first_pair)

    def first_choice_where(self, is_eligible: Flags) -> Integers:
        """For each state, the first of its actions whose pair is eligible. Each state must have one."""
        pairs = np.flatnonzero(is_eligible)
        if len(pairs) != len(self.first_pair):
            pairs = pairs[np.searchsorted(pairs, self.first_pair)]
        return np.asarray(pairs - self.first_pair)

    def best_choices(self, by_pair: Floats) -> Integers:
        """For each state, the first of its actions with the least score."""
        return self.first_choice_where(by_pair == self.least_by_state(by_pair)[self.state_of_pair])

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        scores, offsets = self._scores(values, discount)
        np.subtract(self.least_by_state(scores), offsets, out=out)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        scores, offsets = self._scores(values, discount)
        has_equal_counts = len(scores) == len(self) * self.most_actions
        if has_equal_counts and not slack:
            choices = scores.reshape(len(self), -1).argmin(axis=1)
            least = scores[self.first_pair + choices]
        else:
            least = self.least_by_state(scores)
            choices = self.first_choice_where(scores <= np.repeat(least + slack, self._counts))
        np.subtract(least, offsets, out=out)
        return np.asarray(choices, self.choice_type)

    def action_counts(self) -> Integers:
        return self._counts

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        matrix, costs, durations = self.table
        pairs = self.first_pair[numbers] + choices
        return Rows(matrix[pairs], costs[pairs], None if durations is None else durations[pairs])

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        if self._labels is None:
            return super().actions(numbers, choices)
        return [self._labels[pair] for pair in (self.first_pair[numbers] + choices).tolist()]

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        if self.first_periods is None:
            return super().is_covered(numbers, period)
        return self.first_periods[numbers] <= period

    def _scores(self, values: Floats, discount: float) -> tuple[Floats, Floats | float]:
        """A score that ranks each pair, and the offset to take off a state's score to get its residual.

        A large process scores by Q-value, which saves a pass over the pairs. It keeps the last ones, since a solver
        ends by choosing again from the same values.
        """
        if self.table.durations is not None or self.table.matrix.nnz < _LARGE:
            return self.pair_residuals(values, discount), 0.0
        last = self._last_backup
        if last is None or last.discount != discount or not np.array_equal(last.values, values):
            q_values = AffineMap(self.table.matrix, self.table.costs, discount)(values)
            last = self._last_backup = _Backup(discount, values.copy(), q_values)
        return last.q_values, values
