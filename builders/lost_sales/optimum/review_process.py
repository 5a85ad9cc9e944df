"""The lost-sales model as a decision process from one review to the next, on any table of states."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import scipy

from builders.lost_sales.optimum.backup import BackupCosts, BackupSettings
from builders.lost_sales.optimum.state_table import StateTable
from builders.lost_sales.optimum.stock_only_backup import action_values
from builders.lost_sales.parameters import LostSalesParameters
from builders.lost_sales.review_cycle import ReviewCycle
from chains import Problem
from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.problem import Criterion
from chains.running.threads import thread_count
from chains.states.labels import Action

_KERNEL_WORK_PER_STATE = 4


def needs_enumeration(model: LostSalesParameters, problem: Problem) -> bool:
    """Return whether the problem is beyond a `ReviewProcess`, which cannot discount or stop within a review cycle."""
    return model.review_period > 1 and problem.criterion is not Criterion.AVERAGE


class ReviewProcess(Bellman):
    """The decision process on a `StateTable`. Action i places the order ``states.orders[i]``.

    A subclass supplies the kernels for its table. A discount applies only where the review period is 1.
    """

    states: StateTable
    action_name = "order"

    def __init__(self, model: LostSalesParameters, states: StateTable) -> None:
        most_sold = min(states.max_after_arrival, model.review_period * model.demand.max)
        super().__init__(states, most_actions=len(states.orders), row_length=most_sold + 3)
        self.model = model
        self.cycle = ReviewCycle(model.demand, model.lead_time, model.review_period, states.max_after_arrival)
        self.least_duration = model.review_period
        self.has_durations = model.review_period > 1
        fixed_costs = np.where(states.orders > 0, model.fixed_cost, 0.0)
        self.order_costs: Floats = model.unit_cost * states.orders + fixed_costs

    @abstractmethod
    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        """Write ``P @ values`` into `out`, under the policy that takes these actions. Some order must be pending."""

    @abstractmethod
    def _kernel_backup(self, values: Floats, out: Floats, choices: Integers, settings: BackupSettings) -> None:
        """Do the work of `_backup` where some order is pending."""

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        no_choices = np.empty(0, self.choice_type)
        self._backup(values, out, no_choices, self._settings(discount))

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        choices = np.zeros(len(self), self.choice_type)
        self._backup(values, out, choices, self._settings(discount, slack))
        return choices

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        if not self.states.pending:
            return super().follower(choices, discount)
        costs = self.reward("cost", choices)

        def write_residuals(values: Floats, out: Floats) -> None:
            self.expect(choices, values, out)
            out *= discount
            out -= values
            out /= self.cycle.review_period
            out += costs

        return write_residuals

    def reward(self, name: str, choices: Integers) -> Floats:
        """Return a reward per period in every state, under the policy that takes these actions.

        The name is one that `Cycle.reward` takes, or ``ordering_cost``, or the whole ``cost``.
        """
        if name == "ordering_cost":
            return (self.order_costs / self.cycle.review_period)[choices]
        table = self._reward_table(name)
        # With no order pending, the order that arrives is the one just placed.
        result = self.states.by_state(table) if self.states.pending else table[choices, np.arange(len(self))]
        if name == "cost" and self.order_costs.any():
            result += self.reward("ordering_cost", choices)
        return result

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        states = self.states
        parts = states.parts(numbers)
        on_hand = parts[:, 0]
        arriving = parts[:, 1] if states.pending else states.orders[choices]
        counts, sales, probabilities = self.cycle.sales_table(*self._as_cycle_sees(on_hand, arriving))

        next_on_hand = np.minimum(np.repeat(on_hand + arriving, counts) - sales, states.max_stock)
        columns = next_on_hand + np.repeat(states.next_line_starts(numbers, choices), counts)
        row_starts = np.append(0, np.cumsum(counts))
        matrix = scipy.sparse.csr_array((probabilities, columns, row_starts), (len(numbers), len(self)))
        matrix.eliminate_zeros()
        matrix.sum_duplicates()

        costs = self._costs.cycle[np.searchsorted(states.arrivals, arriving), on_hand] + self.order_costs[choices]
        durations = np.full(len(numbers), self.least_duration, dtype=np.float64) if self.has_durations else None
        return Rows(matrix, costs, durations)

    def action_counts(self) -> Integers:
        headroom = self.states.max_position - self.states.positions().astype(np.int64)
        return np.maximum(np.searchsorted(self.states.orders, headroom, side="right"), 1)

    def actions(self, numbers: Integers, choices: Integers) -> list[Action]:
        return list(self.states.orders[choices].tolist())

    def action_beyond(self, state: object) -> int | None:
        """At or above the limit on the position, only the least order is allowed."""
        parts = self.states.as_tuple(state)
        if parts and min(parts) >= 0 and sum(parts) >= self.states.max_position:
            return int(self.states.orders[0])
        return None

    def _backup(self, values: Floats, out: Floats, choices: Integers, settings: BackupSettings) -> None:
        """Write the Bellman residuals into `out`, and the best actions into `choices` unless that is empty."""
        if self.states.pending:
            self._kernel_backup(values, out, choices, settings)
            return
        totals = self._stock_only_action_values(values, settings.discount)
        least = totals.min(axis=0)
        out[:] = (least - values) / self.cycle.review_period
        if len(choices):
            choices[:] = (totals <= least + settings.slack).argmax(axis=0)

    def _stock_only_action_values(self, values: Floats, discount: float) -> Floats:
        return action_values(self.cycle, self.states, self._costs, values, discount)

    def _settings(self, discount: float, slack_per_period: float = 0.0) -> BackupSettings:
        """Every field is made a float, so that a kernel is compiled only once."""
        periods = self.cycle.review_period
        return BackupSettings(float(discount), 1 / periods, float(slack_per_period * periods))

    @cached_property
    def _costs(self) -> BackupCosts:
        return BackupCosts(self.cycle.review_period * self._reward_table("cost"), self.order_costs)

    def _reward_table(self, name: str) -> Floats:
        """Return a reward per period, by arriving order and stock on hand. Here ``cost`` leaves out the ordering."""
        if name == "cost":
            holding = self.model.holding_cost * self._reward_table("on_hand")
            return holding + (self.model.shortage_cost or 0) * self._reward_table("lost")
        states = self.states
        is_valid = np.add.outer(states.arrivals, np.arange(states.max_stock + 1)) <= states.max_after_arrival
        rows, on_hand = np.nonzero(is_valid)
        table = np.zeros(is_valid.shape)
        table[is_valid] = self.cycle.reward(name)(*self._as_cycle_sees(on_hand, states.arrivals[rows]))
        return table

    def _as_cycle_sees(self, on_hand: Integers, arriving: Integers) -> tuple[Integers, Integers]:
        """Return the stock on hand and the oldest order for `ReviewCycle`. With no lead time, the order is on hand."""
        if self.cycle.outstanding:
            return on_hand, arriving
        return on_hand + arriving, np.zeros_like(arriving)

    def _thread_count(self) -> int:
        return thread_count(_KERNEL_WORK_PER_STATE * len(self))
