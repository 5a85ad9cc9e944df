"""Ordering up to a level as a decision process on a range of stock, where unmet demand waits."""

from typing import Any

import numpy as np
import scipy

from chains import Bellman, Pmf, Rows
from chains.arrays import Flags, Floats, Integers


class OrderUpToProcess(Bellman):
    """An action is no order, or one up to any of the `levels`. Backorders are cut off at the lowest of the `stocks`.

    `costs` is by the stock that meets the demand. Within a horizon, a period covers what may be reached by then, as the
    stock may `fall` by so much in each.
    """

    action_name = "order"
    delivery, unit_cost, fixed_cost = 1.0, 0.0, 0.0

    def __init__(self, demand: Pmf, stocks: range, levels: range, costs: Floats, start: int, fall: int) -> None:
        self._chances, self._least_demand, self._costs, self._fall = demand.probabilities, demand.min, costs, fall
        super().__init__(stocks, len(levels) + 1, 2 * (demand.max - demand.min + 1))
        self._least, self._top = map(stocks.index, (levels[0], levels[-1])) if levels else (1, 0)
        self.start = stocks.index(start)

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        self.choose(values, discount, out, 0.0)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        padded = np.pad(values, (len(self._chances) - 1, 0), "edge")[: -self._least_demand or None]
        staying = self._costs + discount * np.convolve(padded, self._chances[self._least_demand :], "valid")
        numbers = np.arange(len(self))
        bought = self.unit_cost * (numbers - self._top)
        delivered = self.delivery * staying + bought
        on_offer = np.where((numbers >= self._least) & (numbers <= self._top), delivered + self.fixed_cost, np.inf)
        cheapest = np.minimum.accumulate(on_offer[::-1])[::-1]
        least = np.minimum(cheapest, delivered)
        out[:] = least - bought + (1 - self.delivery) * staying - values
        good = np.append(np.flatnonzero(on_offer <= cheapest + slack), 0)
        choices = good[np.searchsorted(good[:-1], numbers)] - numbers.clip(self._least - 1)
        return np.where(delivered <= least + slack, 0, choices).astype(self.choice_type)

    def action_counts(self) -> Integers:
        return np.asarray(1 + (self._top - np.arange(len(self)).clip(self._least - 1)).clip(0))

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        demands, stocks = np.flatnonzero(self._chances), np.column_stack([self._levels(numbers, choices), numbers])
        shares = np.array([self.delivery, 1 - self.delivery])
        chances = np.tile(np.outer(shares, self._chances[demands]).ravel(), len(numbers))
        parts = chances, (stocks[:, :, None] - demands).clip(0).ravel(), 2 * len(demands) * np.arange(len(numbers) + 1)
        matrix = scipy.sparse.csr_array(parts, (len(numbers), len(self)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        orders = stocks[:, 0] - numbers
        return Rows(matrix, self._costs[stocks] @ shares + self.unit_cost * orders + self.fixed_cost * (orders > 0))

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        return list((self._levels(numbers, choices) - numbers).tolist())

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        return numbers >= (self.start - period * self._fall if self._fall else 0)

    def _levels(self, numbers: Integers, choices: Integers) -> Integers:
        return np.where(choices > 0, numbers.clip(self._least - 1) + choices, numbers)
