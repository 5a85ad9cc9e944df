"""The Bellman operator of the effort model, on a range of net stock.

Notation
--------
The state is the net stock x, and the action is the order-up-to level s >= x. D is a period's demand, and β the
discount. C(x, s) is the period's expected cost under the best effort, from `Costs.of_ordering`.

Recursion
---------
An order that is late still arrives before the next decision. So the effort does not affect the next state, and::

    (Tv)(x) = min over s >= x of  C(x, s) + β·E v(s - D)

Array layout
------------
- `levels` runs from the lowest to the highest level of the `Limits`.
- `stocks`, and so v, starts lower by the greatest demand, so that s - D is always a state. The states below the lowest
  level therefore have to order.
- `cost_table` is C, with a row for each stock and a column for each level. It is infinite where s < x.
- E v(s - D) is one convolution, with an entry for each level.
- A state's actions are counted from the first level that it may choose.
"""

from copy import copy
from numbers import Integral

import numpy as np
import scipy

from builders.lead_time_effort.costs import Costs
from builders.lead_time_effort.limits import demand_step, limits_for
from chains import ConvergenceError, Interval, Problem
from chains.arrays import Flags, Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.problem import Criterion
from chains.decisions.solving import solve
from chains.running.memory import require_memory
from chains.states.labels import States

# This allows for the temporary arrays from which the table of costs is made.
_BYTES_PER_TABLE_ENTRY = 64
# The bound on rounding counts this many terms in an action's value, besides those of the mean over demand.
_COST_TERMS = 8


class EffortProcess(Bellman):
    """The decision process within the limits that `limits_for` sets for a problem."""

    action_name = "order"

    def __init__(self, costs: Costs, problem: Problem) -> None:
        limits = limits_for(costs, problem)
        self.costs = costs
        self.limits = limits
        self.is_complete = limits.is_proven
        self.can_bracket = problem.terminal_value is None
        self._has_horizon = problem.criterion is Criterion.FINITE_HORIZON
        self._never_orders = limits.permanent_backorder_cost is not None

        lowest_stock = limits.lowest_level - costs.demand.max
        size = limits.highest_level - lowest_stock + 1
        needed = _BYTES_PER_TABLE_ENTRY * size**2
        advice = "Raise max_memory, or count demand in larger units."
        require_memory("the table of costs by stock and level", size, needed, problem.max_memory, advice)

        self.states = States(tuple(range(lowest_stock, limits.highest_level + 1)), ["net_stock"])
        self.stocks = np.array(self.states.labels)
        self.levels = np.arange(limits.lowest_level, limits.highest_level + 1)
        self.start = (problem.start or 0) - lowest_stock
        self.most_actions = len(self.levels)
        self.row_length = demand_step(costs) + _COST_TERMS
        self._first_columns = (self.stocks - limits.lowest_level).clip(0)

        self.cost_table = costs.of_ordering(self.stocks[:, None], self.levels).total
        self.cost_table[self.levels < self.stocks[:, None]] = np.inf
        costs.require_convex(self.stocks)
        if limits.permanent_backorder_cost is not None:
            self.cost_table = self._table_with_write_offs(limits.permanent_backorder_cost)

    def expected_next(self, values: Floats) -> Floats:
        """E v(s - D) for each of the levels s."""
        return np.convolve(values, self.costs.demand.probabilities, "valid")

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        out[:] = self._action_values(values, discount).min(axis=1) - values

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        action_values = self._action_values(values, discount)
        least = action_values.min(axis=1)
        out[:] = least - values
        columns = (action_values <= least[:, None] + slack).argmax(axis=1)
        return np.asarray(columns - self._first_columns, self.choice_type)

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        columns = self._first_columns + choices

        def residuals(values: Floats, out: Floats) -> None:
            costs = self.cost_table[np.arange(len(self)), columns]
            out[:] = costs + discount * self.expected_next(values)[columns] - values

        return residuals

    def action_counts(self) -> Integers:
        return np.asarray(len(self.levels) - self._first_columns)

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        columns = self._first_columns[numbers] + choices
        probabilities = self.costs.demand.probabilities[::-1]
        level_to_stock = scipy.sparse.diags_array(
            probabilities, offsets=np.arange(len(probabilities)), shape=(len(self.levels), len(self)), format="csr"
        )
        level_to_stock.eliminate_zeros()
        return Rows(level_to_stock[columns], self.cost_table[numbers, columns])

    def actions(self, numbers: Integers, choices: Integers) -> list[int]:
        """The order quantities. Where no order pays, a move up to the lowest level is a write-off and not an order."""
        if self._never_orders:
            return [0] * len(numbers)
        orders = self.levels[self._first_columns[numbers] + choices] - self.stocks[numbers]
        return list(orders.tolist())

    def action_beyond(self, state: object) -> int | None:
        """Order nothing above the range, or anywhere if no order pays. Otherwise the best order is not known."""
        if isinstance(state, Integral) and (self._never_orders or int(state) > self.limits.highest_level):
            return 0
        return None

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        """Which states are reported, or within a horizon can be reached from those by this period."""
        lowest = self.limits.lowest_reported
        if self._has_horizon:
            lowest -= period * self.costs.demand.max
        return self.stocks[numbers] >= max(lowest, self.limits.lowest_reliable)

    def whole_bounds(self, problem: Problem, bounds: Interval, values: Floats, choices: Integers) -> Interval:
        """Bounds on the optimal cost of the model without truncation.

        To force an order below the lowest level is pessimistic, so this process gives the upper bound. To write those
        backorders off for nothing is optimistic, and a second solve gives the lower bound.
        """
        optimistic = copy(self)
        optimistic.cost_table = self._table_with_write_offs(0.0)
        try:
            lower = min(solve(optimistic, problem).bounds.lower, bounds.lower)
        except ConvergenceError as error:
            lower = error.bracket.lower if error.bracket else -np.inf
        return Interval(lower, bounds.upper)

    def _action_values(self, values: Floats, discount: float) -> Floats:
        return self.cost_table + discount * self.expected_next(values)

    def _table_with_write_offs(self, cost_per_unit: float) -> Floats:
        """The cost table if a state below the lowest level pays for each unit between them, and then acts as it."""
        lowest_level_row = self.costs.demand.max
        units_below = np.arange(lowest_level_row, 0, -1)
        rows_below = self.cost_table[lowest_level_row] + cost_per_unit * units_below[:, None]
        return np.vstack([rows_below, self.cost_table[lowest_level_row:]])
