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


class Stored(Bellman):
    """`depths` gives the first period in which each state is solved, where the range was cut at a horizon."""

    def __init__(self, states: States, counts: Integers, table: Rows, labels: Sequence[Any] | None = None) -> None:
        super().__init__(states, int(counts.max()), int(np.diff(table.matrix.indptr).max()))
        self.table, self._counts, self._labels = table, counts, labels
        self.first = np.cumsum(counts) - counts
        self.owners = np.repeat(np.arange(len(counts)), counts)
        self.depths: Integers | None = None
        self._last: tuple[float, Floats, Floats, Floats] | None = None
        if table.durations is not None:
            self.has_durations, self.least_duration = True, float(table.durations.min())

    @staticmethod
    def of(process: Bellman, available: int) -> "Stored":
        if isinstance(process, Stored):
            return process
        counts = process.action_counts()
        needed = BYTES_PER_TRANSITION * int(counts.sum()) * process.row_length
        advice = 'Raise max_memory, or use method="value-iteration".'
        require_memory("storing every transition", len(process), needed, available, advice)
        table = process.rows(np.repeat(np.arange(len(counts)), counts), counting_up(counts))
        stored = Stored(process.states, counts, table)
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
        self._scored(values, discount, out)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        scores, least = self._scored(values, discount, out)
        return self.first_where(scores <= np.repeat(least + slack, self._counts)).astype(self.choice_type)

    def _scored(self, values: Floats, discount: float, out: Floats) -> tuple[Floats, Floats]:
        """Write the best rates. Returns the rates by pair and their least, each but for a number by state.

        A large process keeps the last, since a solver ends by choosing again from the values of its bracket.
        """
        if self.table.durations is not None or self.table.matrix.nnz < _LARGE:
            out[:] = self.least(rates := self.pair_rates(values, discount))
            return rates, out
        if not (self._last and self._last[0] == discount and np.array_equal(self._last[1], values)):
            scores = Affine(self.table.matrix, self.table.costs, discount)(values)
            self._last = discount, values.copy(), scores, self.least(scores)
        np.subtract(self._last[3], values, out=out)
        return self._last[2:]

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
