"""The decision process of a single stock with backorders, in which an action is the level to order up to.

Notation
--------
x is the stock before ordering, and y the level that an order lifts it to. An order costs K + c·(y - x), and it is
delivered with probability α; otherwise the stock stays at x. Then demand D is subtracted. C(y) is the cost of a period
in which the stock y meets the demand, β is the discount factor, and v is the value function.

Recursion
---------
The cost from the moment at which the stock y meets the demand is ::

    W(y) = C(y) + β·E[v(y - D)]

and the Bellman operator is ::

    (Tv)(x) = min(α·W(x) + c·x, min over levels y ≥ x of K + α·W(y) + c·y) - c·x + (1 - α)·W(x)

W is one convolution, and the inner minimum is a running minimum from the top of the range down. So a backup never
forms the pairs of state and action.

The range is truncated at the bottom: a stock that would fall below it becomes the lowest one. The caller either adds
the cost of the dropped backorders to C, or makes the range so deep that the horizon ends before the bottom is reached.

Array layout
------------
Every vector has an entry for each stock in the range, from the lowest up. In each state, choice 0 is to order nothing,
and choice k ≥ 1 is to order up to the k-th of the allowed levels above the stock.
"""

import numpy as np
import scipy

from chains import Bellman, Pmf, Rows
from chains.arrays import Flags, Floats, Integers
from chains.states.labels import Action


class OrderUpToProcess(Bellman):
    """In each state, order nothing or order up to one of the allowed levels.

    Parameters
    ----------
    demand : Pmf
    stocks : range
        The states.
    levels : range
        The allowed order-up-to levels. They lie within `stocks`, above the lowest. With none, nothing can be ordered.
    period_costs : array
        C, for each of the `stocks`.
    start : int
        The stock in the first period.
    greatest_fall : int
        Over a finite horizon, the most that the stock can fall in a period. Period t then covers only the stocks from
        ``start - t·greatest_fall`` up. With 0, every stock is covered.
    unit_cost, fixed_cost, delivery_probability : float
        c, K and α.
    """

    action_name = "order"

    def __init__(
        self,
        demand: Pmf,
        stocks: range,
        levels: range,
        period_costs: Floats,
        start: int,
        *,
        greatest_fall: int,
        unit_cost: float = 0.0,
        fixed_cost: float = 0.0,
        delivery_probability: float = 1.0,
    ) -> None:
        demand_values = demand.max - demand.min + 1
        super().__init__(stocks, most_actions=len(levels) + 1, row_length=2 * demand_values)
        self.start = stocks.index(start)
        self.period_costs = period_costs
        self._demand_probabilities = demand.probabilities
        self._least_demand = demand.min
        self._greatest_fall = greatest_fall
        self._unit_cost = unit_cost
        self._fixed_cost = fixed_cost
        self._delivery_probability = delivery_probability
        # The allowed levels have the indices from the first to the last. If there are none, that span is empty.
        self._first_level = stocks.index(levels[0]) if levels else 1
        self._last_level = stocks.index(levels[-1]) if levels else 0

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        self.choose(values, discount, out, 0.0)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        indices = np.arange(len(self))
        cost_to_go = self.period_costs + discount * self._mean_after_demand(values)
        # This is c·x up to a constant, which cancels.
        purchase_cost = self._unit_cost * (indices - self._last_level)
        without_order = self._delivery_probability * cost_to_go + purchase_cost

        is_level = (indices >= self._first_level) & (indices <= self._last_level)
        up_to_level = np.where(is_level, without_order + self._fixed_cost, np.inf)
        with_best_order = np.minimum.accumulate(up_to_level[::-1])[::-1]
        least = np.minimum(with_best_order, without_order)
        out[:] = least - purchase_cost + (1 - self._delivery_probability) * cost_to_go - values

        # From each stock, the best level is the first one at or above it that no higher level beats.
        unbeaten = np.flatnonzero(up_to_level <= with_best_order + slack)
        best_levels = np.append(unbeaten, 0)[np.searchsorted(unbeaten, indices)]
        choices = best_levels - self._below_first_choice(indices)
        return np.where(without_order <= least + slack, 0, choices).astype(self.choice_type)

    def action_counts(self) -> Integers:
        level_counts = self._last_level - self._below_first_choice(np.arange(len(self)))
        return np.asarray(1 + level_counts.clip(0))

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        levels = self._chosen_levels(numbers, choices)
        # The two columns are the stock that meets the demand if the order is delivered, and if it is not.
        stocks = np.column_stack([levels, numbers])
        delivered_or_not = np.array([self._delivery_probability, 1 - self._delivery_probability])

        demands = np.flatnonzero(self._demand_probabilities)
        row_probabilities = np.outer(delivered_or_not, self._demand_probabilities[demands]).ravel()
        probabilities = np.tile(row_probabilities, len(numbers))
        successors = (stocks[:, :, None] - demands).clip(0).ravel()
        row_starts = len(row_probabilities) * np.arange(len(numbers) + 1)
        matrix = scipy.sparse.csr_array((probabilities, successors, row_starts), (len(numbers), len(self)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()

        orders = levels - numbers
        period_costs = self.period_costs[stocks] @ delivered_or_not
        return Rows(matrix, period_costs + self._unit_cost * orders + np.where(orders > 0, self._fixed_cost, 0.0))

    def actions(self, numbers: Integers, choices: Integers) -> list[Action]:
        orders = self._chosen_levels(numbers, choices) - numbers
        return list(orders.tolist())

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        lowest_covered = self.start - period * self._greatest_fall if self._greatest_fall else 0
        return numbers >= lowest_covered

    def _mean_after_demand(self, values: Floats) -> Floats:
        """Return E[v(y - D)] for each stock y. Below the range, v has the value of the lowest stock."""
        greatest_demand = len(self._demand_probabilities) - 1
        extended = np.pad(values, (greatest_demand, 0), "edge")
        reachable = extended[: len(extended) - self._least_demand]
        return np.convolve(reachable, self._demand_probabilities[self._least_demand :], "valid")

    def _below_first_choice(self, indices: Integers) -> Integers:
        """Return, for each state, the index just below the lowest level that it can order up to."""
        return indices.clip(self._first_level - 1)

    def _chosen_levels(self, indices: Integers, choices: Integers) -> Integers:
        """Return the index of the stock that each choice leads to, if its order is delivered."""
        return np.where(choices > 0, self._below_first_choice(indices) + choices, indices)
