"""The lost-sales model as a decision process from one review to the next."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from builders.lost_sales.cycle import Cycle
from builders.lost_sales.parameters import LostSalesParameters
from builders.lost_sales.reviews import Reviews
from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman, Follower, Rows
from chains.running.threads import in_parts, thread_count

_KERNEL_WORK_PER_STATE = 4


class ReviewProcess(Bellman):
    """An action is the order. A discount applies only where the review period is 1."""

    states: Reviews
    action_name = "order"

    def __init__(self, model: LostSalesParameters, reviews: Reviews) -> None:
        self.model, self.states = model, reviews
        self.cycle = Cycle(model.demand, model.lead_time, model.review_period, reviews.most_position)
        self.most_actions = reviews.most_order + 1
        self.row_length = min(reviews.most_position, model.review_period * model.demand.max) + 3
        self.least_duration, self.has_durations = model.review_period, model.review_period > 1
        orders = np.arange(self.most_actions)
        self.order_costs = model.unit_cost * orders + model.fixed_cost * (orders > 0)

    def table(self, name: str) -> Floats:
        """A reward per period, or the ``cost`` of stock and shortage, by arriving order and stock on hand."""
        if name == "cost":
            model = self.model
            return model.holding_cost * self.table("on_hand") + (model.shortage_cost or 0) * self.table("lost")
        most = self.cycle.most
        is_valid = np.add.outer(np.arange(self.most_actions), np.arange(most + 1)) <= most
        arriving, on_hand = np.nonzero(is_valid)
        table = np.zeros(is_valid.shape)
        table[is_valid] = self.cycle.reward(name)(*self._shelf(on_hand, arriving))
        return table

    def reward(self, name: str, choices: Integers) -> Floats:
        """Per period and in every state: one of `table`, or ``ordering_cost``, which ``cost`` then includes."""
        if name == "ordering_cost":
            return (self.order_costs / self.cycle.periods)[choices]
        table = self.table(name)
        result = self.states.spread(table) if self.states.pending else table[choices, np.arange(len(self))]
        if name == "cost" and self.order_costs.any():
            result += self.reward("ordering_cost", choices)
        return result

    def action_counts(self) -> Integers:
        return np.minimum(self.cycle.most - self.states.positions().astype(np.int64), self.states.most_order) + 1

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        parts = np.column_stack([self.states.parts(numbers), choices])
        on_hand, arriving = parts[:, 0], parts[:, 1]
        counts, sales, chances = self.cycle.sales_table(*self._shelf(on_hand, arriving))
        columns = np.repeat(self.states.line_starts(parts[:, 2:]) + on_hand + arriving, counts) - sales
        matrix = scipy.sparse.csr_array((chances, columns, np.append(0, np.cumsum(counts))), (len(numbers), len(self)))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        durations = np.full(len(numbers), self.least_duration, dtype=np.float64) if self.has_durations else None
        return Rows(matrix, self._cycle_costs[arriving, on_hand] + self.order_costs[choices], durations)

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        self._minimise(values, discount, out, np.empty(0, self.choice_type), 0.0)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        choices = np.zeros(len(self), self.choice_type)
        self._minimise(values, discount, out, choices, slack * self.cycle.periods)
        return choices

    def follower(self, choices: Integers, discount: float) -> Follower:
        if not self.states.pending:
            return super().follower(choices, discount)
        costs = self.reward("cost", choices)

        def follow(values: Floats, out: Floats) -> None:
            self.expect(choices, values, out)
            out *= discount
            out -= values
            out /= self.cycle.periods
            out += costs

        return follow

    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        from builders.lost_sales.bellman_kernel import expect

        in_parts(expect, self._threads(), values, out, choices, tuple(self.states.middles), *self._demand)

    def action_beyond(self, state: Any) -> int | None:
        parts = self.states.as_tuple(state)
        return 0 if parts and min(parts) >= 0 and sum(parts) >= self.cycle.most else None

    def _shelf(self, on_hand: Integers, arriving: Integers) -> tuple[Integers, Integers]:
        """With no lead time, the order is on the shelf from the first."""
        return (on_hand, arriving) if self.cycle.orders else (on_hand + arriving, np.zeros_like(arriving))

    def _threads(self) -> int:
        return thread_count(_KERNEL_WORK_PER_STATE * len(self))

    @cached_property
    def _cycle_costs(self) -> Floats:
        return self.cycle.periods * self.table("cost")

    @property
    def _demand(self) -> tuple[Any, Any, tuple[int, int]]:
        cycle = self.cycle
        return cycle.early, cycle.late, (cycle.early_periods * cycle.demand.max + 1, cycle.late_span)

    @cached_property
    def _batches(self) -> Integers:
        from builders.lost_sales.bellman_kernel import LANES

        room = self.states.middles.room
        place = np.arange(len(room)) - np.searchsorted(-room, -room)
        return np.append(np.flatnonzero(place % LANES == 0), len(room))

    def _minimise(self, values: Floats, discount: float, out: Floats, choices: Integers, slack: float) -> None:
        if not self.states.pending:
            self._minimise_on_one_line(values, discount, out, choices, slack)
            return
        from builders.lost_sales.bellman_kernel import minimise

        tables = tuple(self.states.middles), self._batches, *self._demand, (self._cycle_costs, self.order_costs)
        factors = float(discount), 1 / self.cycle.periods, float(slack)
        in_parts(minimise, self._threads(), values, out, choices, *tables, factors)

    def _minimise_on_one_line(
        self, values: Floats, discount: float, out: Floats, choices: Integers, slack: float
    ) -> None:
        """The kernel's running sum, where the order that arrives is the one just placed."""
        cycle, size = self.cycle, len(self)
        (exactly, at_least), later = cycle.early, discount * values
        if cycle.late_periods or not cycle.orders:
            last = cycle.late if cycle.orders else cycle.early
            later = np.convolve(np.append(0.0, later[1:]), last[0])[:size] + last[1] * later[0]
        running, totals = np.zeros(size), np.full((self.most_actions, size), np.inf)
        for order in range(size - 1, -1, -1):
            room = size - order
            if order < self.most_actions:
                future = running[order:] + at_least[:room] * later[order] if cycle.orders else later[order:]
                totals[order, :room] = future + self._cycle_costs[order, :room] + self.order_costs[order]
            running[order:] += exactly[:room] * later[order]
        least = totals.min(axis=0)
        out[:] = (least - values) / cycle.periods
        if len(choices):
            choices[:] = (totals <= least + slack).argmax(axis=0)
