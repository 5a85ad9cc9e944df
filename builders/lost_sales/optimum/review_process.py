"""The lost-sales model as a decision process from one review to the next, on any table of states."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from builders.lost_sales.optimum.state_table import StateTable
from builders.lost_sales.parameters import LostSalesParameters
from builders.lost_sales.review_cycle import Cycle
from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.running.threads import thread_count

_KERNEL_WORK_PER_STATE = 4


class ReviewProcess(Bellman):
    """An action is one of the table's orders. A discount applies only where the review period is 1."""

    states: StateTable
    action_name = "order"

    def __init__(self, model: LostSalesParameters, lines: StateTable) -> None:
        self.model, self.states = model, lines
        self.cycle = Cycle(model.demand, model.lead_time, model.review_period, lines.max_after_arrival)
        self.most_actions = len(lines.orders)
        self.row_length = min(lines.max_after_arrival, model.review_period * model.demand.max) + 3
        self.least_duration, self.has_durations = model.review_period, model.review_period > 1
        self.order_costs = model.unit_cost * lines.orders + model.fixed_cost * (lines.orders > 0)

    @abstractmethod
    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        """``out = P @ values``, where some order is pending."""

    def table(self, name: str) -> Floats:
        """A reward per period, or the ``cost`` of stock and shortage, by arriving order and stock on hand."""
        model, lines = self.model, self.states
        if name == "cost":
            return model.holding_cost * self.table("on_hand") + (model.shortage_cost or 0) * self.table("lost")
        is_valid = np.add.outer(lines.arrivals, np.arange(lines.max_stock + 1)) <= lines.max_after_arrival
        places, on_hand = np.nonzero(is_valid)
        table = np.zeros(is_valid.shape)
        table[is_valid] = self.cycle.reward(name)(*self._shelf(on_hand, lines.arrivals[places]))
        return table

    def reward(self, name: str, choices: Integers) -> Floats:
        """Per period and in every state: one of `table`, or ``ordering_cost``, which ``cost`` then includes."""
        if name == "ordering_cost":
            return (self.order_costs / self.cycle.review_period)[choices]
        table = self.table(name)
        result = self.states.spread(table) if self.states.pending else table[choices, np.arange(len(self))]
        if name == "cost" and self.order_costs.any():
            result += self.reward("ordering_cost", choices)
        return result

    def action_counts(self) -> Integers:
        room = self.states.max_position - self.states.positions().astype(np.int64)
        return np.maximum(np.searchsorted(self.states.orders, room, side="right"), 1)

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        return list(self.states.orders[choices].tolist())

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        lines = self.states
        on_hand, arriving = np.column_stack([lines.parts(numbers)[:, :2], lines.orders[choices]]).T[:2]
        counts, sales, chances = self.cycle.sales_table(*self._shelf(on_hand, arriving))
        columns = np.minimum(np.repeat(on_hand + arriving, counts) - sales, lines.max_stock)
        columns += np.repeat(lines.following(numbers, choices), counts)
        matrix = scipy.sparse.csr_array((chances, columns, np.append(0, np.cumsum(counts))), (len(numbers), len(self)))
        matrix.eliminate_zeros()
        matrix.sum_duplicates()
        costs = self._cycle_costs[np.searchsorted(lines.arrivals, arriving), on_hand] + self.order_costs[choices]
        durations = np.full(len(numbers), self.least_duration, dtype=np.float64) if self.has_durations else None
        return Rows(matrix, costs, durations)

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        minimise = self._minimise if self.states.pending else self._minimise_on_one_line
        minimise(values, discount, out, np.empty(0, self.choice_type), 0.0)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        choices = np.zeros(len(self), self.choice_type)
        minimise = self._minimise if self.states.pending else self._minimise_on_one_line
        minimise(values, discount, out, choices, slack * self.cycle.review_period)
        return choices

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        if not self.states.pending:
            return super().follower(choices, discount)
        costs = self.reward("cost", choices)

        def follow(values: Floats, out: Floats) -> None:
            self.expect(choices, values, out)
            out *= discount
            out -= values
            out /= self.cycle.review_period
            out += costs

        return follow

    def action_beyond(self, state: Any) -> int | None:
        parts, lines = self.states.as_tuple(state), self.states
        return int(lines.orders[0]) if parts and min(parts) >= 0 and sum(parts) >= lines.max_position else None

    @abstractmethod
    def _minimise(self, values: Floats, discount: float, out: Floats, choices: Integers, slack: float) -> None:
        """Where some order is pending. No choice is made if `choices` is empty."""

    def _shelf(self, on_hand: Integers, arriving: Integers) -> tuple[Integers, Integers]:
        """With no lead time, the order is on the shelf from the first."""
        return (on_hand, arriving) if self.cycle.outstanding else (on_hand + arriving, np.zeros_like(arriving))

    def _threads(self) -> int:
        return thread_count(_KERNEL_WORK_PER_STATE * len(self))

    @cached_property
    def _cycle_costs(self) -> Floats:
        return self.cycle.review_period * self.table("cost")

    @property
    def _demand(self) -> tuple[Any, Any, tuple[int, int]]:
        cycle = self.cycle
        return cycle.early[:2], cycle.late[:2], (cycle.early_periods * cycle.demand.max + 1, cycle.late.span)

    def _minimise_on_one_line(
        self, values: Floats, discount: float, out: Floats, choices: Integers, slack: float
    ) -> None:
        """The kernels' running sum, where the order that arrives is the one just placed."""
        cycle, size, width = self.cycle, len(self), self.cycle.max_stock + 1
        (exactly, at_least), later = cycle.early[:2], discount * np.pad(values, (0, width - size), "edge")
        if cycle.late_periods or not cycle.outstanding:
            last = cycle.late if cycle.outstanding else cycle.early
            later = np.convolve(np.append(0.0, later[1:]), last[0])[:width] + last[1] * later[0]
        running, totals = np.zeros(width), np.full((self.most_actions, size), np.inf)
        places = {order: place for place, order in enumerate(self.states.orders.tolist())}
        for order in range(width - 1, -1, -1):
            if (place := places.get(order)) is not None:
                room = max(self.states.max_position - order + 1, 0) if place else size
                reached = slice(order, order + room)
                future = running[reached] + at_least[:room] * later[order] if cycle.outstanding else later[reached]
                totals[place, :room] = future + self._cycle_costs[place, :room] + self.order_costs[place]
            running[order:] += exactly[: width - order] * later[order]
        least = totals.min(axis=0)
        out[:] = (least - values) / cycle.review_period
        if len(choices):
            choices[:] = (totals <= least + slack).argmax(axis=0)
