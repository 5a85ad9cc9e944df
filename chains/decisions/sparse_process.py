"""A decision process with a sparse row for every pair of state and action."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chains.arrays import Flags, Floats, Integers, counting_up
from chains.decisions.bellman import Bellman, Rows
from chains.matrices.strips import Affine
from chains.running.memory import require_memory
from chains.states.exploration import BYTES_PER_TRANSITION
from chains.states.labels import States

_LARGE = 200_000


class SparseProcess(Bellman):
    """`depths` gives the first period in which each state is solved, where the range was cut at a horizon."""

    def __init__(self, states: States, counts: Integers, table: Rows, labels: Sequence[Any] | None = None) -> None:
        super().__init__(states, int(counts.max()), int(np.diff(table.matrix.indptr).max()))
        self.table, self._counts, self._labels = table, counts, labels
        self.first = np.cumsum(counts) - counts
        self.owners = np.repeat(np.arange(len(counts)), counts)
        self.depths: Integers | None = None
        self._last: tuple[float, Floats, Floats] | None = None
        if table.durations is not None:
            self.has_durations, self.least_duration = True, float(table.durations.min())

    @staticmethod
    def of(process: Bellman, available: int) -> "SparseProcess":
        if isinstance(process, SparseProcess):
            return process
        counts = process.action_counts()
        needed = BYTES_PER_TRANSITION * int(counts.sum()) * process.row_length
        advice = 'Raise max_memory, or use method="value-iteration".'
        require_memory("storing every transition", len(process), needed, available, advice)
        table = process.rows(np.repeat(np.arange(len(counts)), counts), counting_up(counts))
        stored = SparseProcess(process.states, counts, table)
        stored.start, stored.cost_error = process.start, process.cost_error
        return stored

    def pair_rates(self, values: Floats, discount: float) -> Floats:
        return self.table.rates(values, values[self.owners], discount)

    def least(self, by_pair: Floats) -> Floats:
        return np.minimum.reduceat(by_pair, self.first)

    def first_where(self, is_good: Flags) -> Integers:
        """For each state, the first of its actions that is good. Each must have one."""
        good = np.flatnonzero(is_good)
        return np.asarray(
            (good if len(good) == len(self.first) else good[np.searchsorted(good, self.first)]) - self.first
        )

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        scores, own = self._scores(values, discount)
        np.subtract(self.least(scores), own, out=out)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        scores, own = self._scores(values, discount)
        if not slack and len(scores) == len(self) * self.most_actions:
            choices = scores.reshape(len(self), -1).argmin(axis=1)
            least = scores[self.first + choices]
        else:
            least = self.least(scores)
            choices = self.first_where(scores <= np.repeat(least + slack, self._counts))
        np.subtract(least, own, out=out)
        return np.asarray(choices, self.choice_type)

    def _scores(self, values: Floats, discount: float) -> tuple[Floats, Floats | float]:
        """By pair; and by state, what to take off them to get the rates.

        A large process keeps the last, since a solver ends by choosing again from the values of its bracket.
        """
        if self.table.durations is not None or self.table.matrix.nnz < _LARGE:
            return self.pair_rates(values, discount), 0.0
        if not (self._last and self._last[0] == discount and np.array_equal(self._last[1], values)):
            self._last = discount, values.copy(), Affine(self.table.matrix, self.table.costs, discount)(values)
        return self._last[2], values

    def action_counts(self) -> Integers:
        return self._counts

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        (matrix, costs, durations), pairs = self.table, self.first[numbers] + choices
        return Rows(matrix[pairs], costs[pairs], None if durations is None else durations[pairs])

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        if self._labels is None:
            return super().actions(numbers, choices)
        return [self._labels[pair] for pair in (self.first[numbers] + choices).tolist()]

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        return super().is_covered(numbers, period) if self.depths is None else self.depths[numbers] <= period
