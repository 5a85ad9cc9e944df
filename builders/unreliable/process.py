"""The unreliable supplier as a decision process on a range of net stock."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy

from chains import Bellman, Pmf, Problem, Rows
from chains.arrays import Flags, Floats, Integers


class UnreliableProcess(Bellman):
    """An action is no order, or one up to any of the `levels`. Backorders are cut off at the lowest of the `stocks`.

    `costs` is by the stock that meets the demand. Within a horizon, a period covers what may be reached by then.
    """

    action_name = "order"

    def __init__(self, demand: Pmf, delivery: float, stocks: range, levels: range, costs: Floats, problem: Problem):
        super().__init__(stocks, len(levels) + 1, 2 * len(demand.probabilities))
        self._chances, self._delivery, self._costs = demand.probabilities, delivery, costs
        self.start, self._least, self._top = map(stocks.index, (problem.start or 0, levels[0], levels[-1]))
        self._fall = demand.max if problem.horizon else 0

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        self.choose(values, discount, out, 0.0)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        padded = np.pad(values, (len(self._chances) - 1, 0), "edge")
        staying = self._costs + discount * np.convolve(padded, self._chances, "valid")
        numbers, delivered = np.arange(len(self)), self._delivery * staying
        on_offer = np.where((numbers >= self._least) & (numbers <= self._top), delivered, np.inf)
        least = np.minimum(np.minimum.accumulate(on_offer[::-1])[::-1], delivered)
        out[:] = least + (1 - self._delivery) * staying - values
        good = np.append(np.flatnonzero(on_offer <= least + slack), 0)
        choices = good[np.searchsorted(good[:-1], numbers)] - numbers.clip(self._least - 1)
        return np.where(delivered <= least + slack, 0, choices).astype(self.choice_type)

    def action_counts(self) -> Integers:
        return np.asarray(1 + (self._top - np.arange(len(self)).clip(self._least - 1)).clip(0))

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        demands, stocks = np.flatnonzero(self._chances), np.column_stack([self._levels(numbers, choices), numbers])
        shares = np.array([self._delivery, 1 - self._delivery])
        chances = np.tile(np.outer(shares, self._chances[demands]).ravel(), len(numbers))
        parts = chances, (stocks[:, :, None] - demands).clip(0).ravel(), 2 * len(demands) * np.arange(len(numbers) + 1)
        matrix = scipy.sparse.csr_array(parts, (len(numbers), len(self)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Rows(matrix, self._costs[stocks] @ shares)

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        return list((self._levels(numbers, choices) - numbers).tolist())

    def action_beyond(self, state: Any) -> int | None:
        """Nothing is ordered above the range; nor below it, if backorders are free."""
        if not (isinstance(state, Integral) and self.is_complete):
            return None
        return 0 if int(state) > self.states.labels[-1] or not self._costs[0] else None

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        return numbers >= (self.start - period * self._fall if self._fall else 0)

    def _levels(self, numbers: Integers, choices: Integers) -> Integers:
        return np.where(choices > 0, numbers.clip(self._least - 1) + choices, numbers)
