"""The Bellman operator of the advance-supply model: equations (2) to (4) of Jakšič and Marinč (2016), on whole arrays.

Notation
--------
L is the lead time, m the information delay and β the discount. D is a period's demand, and Q its capacity, which is at
most K. The state is the unconfirmed orders z_1, ..., z_m, oldest first, and the confirmed position y. The action is the
new order z_{m+1}, from 0 to K. An order z delivers min(z, Q).

Recursion
---------
A period places its order, learns what the oldest order delivers, and then meets demand. With z = (z_2, ..., z_{m+1}),
and with x for the confirmed position once the oldest order is confirmed::

    g(x)    = h·E(x - D')⁺ + b·E(D' - x)⁺             where D' is the demand of L + 1 periods
    G(z, x) = β**L · E g(x + sum of min(z_i, Q_i))    the cost of the period in which the new order arrives
    W(z, x) = G(z, x) + β·E v(z, x - D)
    (Tv)(z_1, ..., z_m, y) = min over z_{m+1} of E W(z, y + min(z_1, Q))

If m = 0, the oldest order is the new one. The confirmed position x - D is truncated to the range of the states.

Array layout
------------
- v is flat, with the axes (z_1, ..., z_m, y) of `SupplyStates`.
- G and W are matrices with a row for each z, in C order, and a column for each x from ``low`` to ``high + K``.
- The action values E W are made for one z_1 at a time, so that states × actions is never held if m > 0. Such a *block*
  is a slice of the states, and its array has the axes ((z_2, ..., z_m), z_{m+1}, y).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from builders.advance_supply.limits import ReportedRange, backlog_depth, greatest_unconfirmed
from builders.advance_supply.parameters import SupplyParameters, critical_ratio
from builders.advance_supply.states import SupplyStates, confirmed_position
from builders.core.shortfall import stock_and_backorders
from chains import Interval, Problem
from chains.arrays import Flags, Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.residual_bounds import ResidualBounds
from chains.distributions.convolution import tail_sums
from chains.ties import COST_TIE


class _Block(NamedTuple):
    """A slice of the states, and their action values. The middle axis of the array is the new order."""

    indices: slice
    action_values: Floats


class SupplyProcess(Bellman):
    """The decision process on a range of confirmed positions. The index of an action is the order itself.

    `discount_to_arrival` is β**L, and `reported` is the part of the range that a solution shows.
    """

    states: SupplyStates
    action_name = "order"

    def __init__(
        self,
        model: SupplyParameters,
        states: SupplyStates,
        discount_to_arrival: float,
        reported: ReportedRange,
        *,
        has_horizon: bool,
    ) -> None:
        self.model = model
        self.states = states
        self.most_actions = model.capacity.max + 1
        self.row_length = (model.capacity.max + 2) * (model.information_delay + 1) + model.demand.max
        self.can_bracket = not has_horizon
        self._discount_to_arrival = discount_to_arrival
        self._reported = reported
        self._has_horizon = has_horizon
        self._position_count = states.shape[-1]
        self._capacity_exactly = model.capacity.probabilities
        self._capacity_at_least = tail_sums(model.capacity.probabilities)
        self._holding_cost = discount_to_arrival * model.holding_cost
        self._shortage_cost = discount_to_arrival * model.shortage_cost

    def __getstate__(self) -> dict[str, object]:
        """Leave out the table of costs, which is large and can be made again."""
        return {name: value for name, value in self.__dict__.items() if name != "_costs"}

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        for indices, action_values in self._blocks(self._costs, values, discount):
            out[indices] = action_values.min(axis=1).ravel()
        out -= values

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        choices = np.empty(len(self), self.choice_type)
        for indices, action_values in self._blocks(self._costs, values, discount):
            least = action_values.min(axis=1, keepdims=True)
            out[indices] = least.ravel()
            choices[indices] = (action_values <= least + slack).argmax(axis=1).ravel()
        out -= values
        return choices

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        def residuals(values: Floats, out: Floats) -> None:
            self._write_chosen(choices, self._blocks(self._costs, values, discount), out)
            out -= values

        return residuals

    def expected_next(self, choices: Integers, values: Floats, out: Floats) -> None:
        """Write ``P @ values``, where P is the transition matrix of these choices."""
        self._write_chosen(choices, self._blocks(np.zeros_like(self._costs), values, 1.0), out)

    def policy_costs(self, choices: Integers, holding_cost: float, shortage_cost: float) -> Floats:
        """The one-period cost of these choices in each state, for the given costs per unit."""
        costs = self._cost_table(holding_cost, shortage_cost)
        out = np.empty(len(self))
        self._write_chosen(choices, self._blocks(costs, np.zeros(len(self)), 0.0), out)
        return out

    def myopic_choices(self) -> Integers:
        """The order that minimises the one-period cost in each state.

        Ties are judged on the scale of the costs per unit, so that they do not depend on the range of states.
        """
        slack = COST_TIE * (self._holding_cost + self._shortage_cost)
        return self.choose(np.zeros(len(self)), 0.0, np.empty(len(self)), slack)

    def action_counts(self) -> Integers:
        return np.full(len(self), self.most_actions)

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        *unconfirmed, offsets = np.unravel_index(numbers, self.states.shape)
        orders = [*unconfirmed, np.asarray(choices, np.intp)]
        oldest, *remaining = orders
        next_pipelines = np.ravel_multi_index(remaining, self.states.shape[:-1]) if remaining else np.zeros_like(oldest)

        # Every row has one entry for each pair of capacity and demand, with the same probability in all rows.
        costs = np.zeros(len(numbers))
        columns = []
        probabilities = []
        for capacity, capacity_probability in self.model.capacity.items():
            after_delivery = offsets + np.minimum(oldest, capacity)
            costs += capacity_probability * self._costs[next_pipelines, after_delivery]
            for demand, demand_probability in self.model.demand.items():
                after_demand = (after_delivery - demand).clip(0, self._position_count - 1)
                columns.append(next_pipelines * self._position_count + after_demand)
                probabilities.append(capacity_probability * demand_probability)

        row_starts = np.arange(len(numbers) + 1) * len(probabilities)
        matrix = scipy.sparse.csr_array(
            (np.tile(probabilities, len(numbers)), np.ravel(columns, "F"), row_starts), (len(numbers), len(self))
        )
        matrix.sum_duplicates()
        return Rows(matrix, costs)

    def action_beyond(self, state: object) -> int | None:
        """Order nothing above the range. Below it, with no horizon, order the most unless backorders are free."""
        parts = self.states.as_tuple(state)
        if parts is None:
            return None
        confirmed = confirmed_position(parts)
        if confirmed < self.states.low and not self._has_horizon:
            return self.model.capacity.max if self.model.shortage_cost else 0
        return 0 if confirmed > self.states.high else None

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        """Which states lie in the reported range, or within a horizon can be reached from it by this period."""
        low, high = self._reported
        if self._has_horizon:
            low -= period * self.model.demand.max
            high += period * self.model.capacity.max
        confirmed = numbers % self._position_count + self.states.low
        return np.asarray((confirmed >= low) & (confirmed <= high))

    def whole_bounds(self, problem: Problem, bounds: Interval, values: Floats, choices: Integers) -> Interval:
        """Bounds on the optimal cost of the model without truncation, or infinite ones if the range is too narrow.

        The upper bound of the truncated process stands if its policy stays within the range. The lower bound comes from
        the Bellman residuals of the values, continued as constants beyond the range.
        """
        orders = choices.reshape(self.states.shape)
        if self._may_rise_above(orders) or self._may_fall_below(orders, problem.discount) or not self._cost_rises():
            return Interval(-np.inf, np.inf)
        return Interval(min(self._lower_bound(problem, values), bounds.lower), bounds.upper)

    def _may_rise_above(self, orders: Integers) -> bool:
        """Whether any of the policy's orders lifts the inventory position above the range."""
        *unconfirmed, offsets = np.indices(self.states.shape, sparse=True)
        after_ordering = sum(unconfirmed, offsets) + orders
        return bool(((orders > 0) & (after_ordering >= self._position_count)).any())

    def _may_fall_below(self, orders: Integers, discount: float) -> bool:
        """Whether backorders have a cost, and may pass the bottom of the range with a probability of 1e-15 or more.

        Below a threshold, the policy does at least as well at clearing the backlog as its least order there would.
        """
        if not self.model.shortage_cost:
            return False
        threshold = min(self._reported.low, -greatest_unconfirmed(self.model))
        least_order = int(orders[..., : threshold - self.states.low + 1].min(initial=self.model.capacity.max))
        return threshold - backlog_depth(self.model, discount, least_order) < self.states.low

    def _cost_rises(self) -> bool:
        """Whether the range reaches the minimiser of g, so that the one-period cost rises above it."""
        model = self.model
        return self.states.high >= model.demand.sum_of(model.lead_time + 1).quantile(critical_ratio(model))

    def _lower_bound(self, problem: Problem, values: Floats) -> float:
        """The lower bound from one Bellman step, on a range that is wider by more than one period can move.

        Further out the continued values are constant, so only the one-period cost changes a residual, and it rises.
        """
        below = self.model.capacity.max + 1
        above = self.model.demand.max + 1
        states = SupplyStates(self.model, self.states.low - below, self.states.high + above, problem.max_memory)
        wider = SupplyProcess(self.model, states, self._discount_to_arrival, self._reported, has_horizon=False)
        wider.start = states.number("start", self.states.labels[self.start])
        continued = self._continued(values, below, above).ravel()
        residuals = np.empty(len(continued))
        wider.best_rates(continued, problem.discount, residuals)
        return ResidualBounds(wider, continued, residuals, problem.discount).bounds.lower

    @cached_property
    def _costs(self) -> Floats:
        return self._cost_table(self._holding_cost, self._shortage_cost)

    def _cost_table(self, holding_cost: float, shortage_cost: float) -> Floats:
        """The matrix G for these costs per unit. It starts as g, and takes the mean over one order at a time."""
        model = self.model
        positions = np.arange(self.states.low, self.states.high + greatest_unconfirmed(model) + 1)
        on_hand, backorders = stock_and_backorders(model.demand.sum_of(model.lead_time + 1), positions)
        costs = (holding_cost * on_hand + shortage_cost * backorders)[None]
        for _ in range(model.information_delay):
            costs = np.concatenate(list(self._means_over_capacity(costs)))
        return costs

    def _means_over_capacity(self, table: Floats) -> Iterator[Floats]:
        """Yield ``E table[:, y + min(order, Q)]`` for the orders 0 to K. Each result has K columns fewer.

        The terms with Q < order are the same for all larger orders, so they are kept as a running sum.
        """
        length = table.shape[1] - self.model.capacity.max
        partial_deliveries = np.zeros((len(table), length))
        for order in range(self.most_actions):
            shifted = table[:, order : order + length]
            yield partial_deliveries + self._capacity_at_least[order] * shifted
            if self._capacity_exactly[order]:
                partial_deliveries += self._capacity_exactly[order] * shifted

    def _blocks(self, costs: Floats, values: Floats, discount: float) -> Iterator[_Block]:
        """Yield the action values of all states, block by block, given the matrix G as `costs`."""
        demand = self.model.demand
        cost_to_go = costs.copy()  # This becomes W.
        if discount:
            continued = self._continued(values, demand.max, self.model.capacity.max)
            for units, probability in demand.items():
                cost_to_go += discount * probability * continued[:, demand.max - units : continued.shape[1] - units]

        means = self._means_over_capacity(cost_to_go)
        if self.model.information_delay == 0:
            yield _Block(slice(None), np.stack(list(means), axis=1))
            return
        size = len(self) // self.most_actions
        for oldest, mean in enumerate(means):
            indices = slice(oldest * size, (oldest + 1) * size)
            yield _Block(indices, mean.reshape(-1, self.most_actions, self._position_count))

    def _continued(self, values: Floats, below: int, above: int) -> Floats:
        """The values with a row for each pipeline, continued as constants for so many positions on either side."""
        return np.pad(values.reshape(-1, self._position_count), ((0, 0), (below, above)), "edge")

    def _write_chosen(self, choices: Integers, blocks: Iterator[_Block], out: Floats) -> None:
        """Write the action value of each state's choice."""
        for indices, action_values in blocks:
            chosen = choices[indices].reshape(-1, 1, self._position_count)
            out[indices] = np.take_along_axis(action_values, chosen, axis=1).ravel()
