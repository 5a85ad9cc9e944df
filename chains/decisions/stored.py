"""A decision process with a sparse row for every pair of state and action."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chains.arrays import Flags, Floats, Integers, counting_up
from chains.decisions.bellman import Bellman, Rows
from chains.running.memory import require_memory
from chains.states.exploration import BYTES_PER_TRANSITION
from chains.states.labels import States


class Stored(Bellman):
    """`depths` gives the first period in which each state is solved, where the range was cut at a horizon."""

    def __init__(self, states: States, counts: Integers, table: Rows, labels: Sequence[Any] | None = None) -> None:
        super().__init__(states, int(counts.max()), int(np.diff(table.matrix.indptr).max()))
        self.table, self._counts, self._labels = table, counts, labels
        self.first = np.cumsum(counts) - counts
        self.owners = np.repeat(np.arange(len(counts)), counts)
        self.depths: Integers | None = None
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
        return np.asarray(good[np.searchsorted(good, self.first)] - self.first)

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        out[:] = self.least(self.pair_rates(values, discount))

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        rates = self.pair_rates(values, discount)
        out[:] = self.least(rates)
        return self.first_where(rates <= out[self.owners] + slack).astype(self.choice_type)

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
