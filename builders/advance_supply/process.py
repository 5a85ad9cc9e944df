"""The advance-supply model as a decision process: equations (2) to (4) of the paper, on whole arrays."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from builders.advance_supply.parameters import SupplyParameters
from builders.advance_supply.pipelines import Pipelines, backlog_depth
from builders.core.shortfall import stock_and_backorders
from chains import Interval, Problem
from chains.arrays import Flags, Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.residual_bounds import ResidualBounds
from chains.distributions.convolution import tail_sums

MYOPIC_SLACK = 1e-10


class SupplyProcess(Bellman):
    """An action is the order. The confirmed position stays put at the edges of its range.

    A period is charged the expected cost of the one in which its order arrives, times `weight`.
    """

    states: Pipelines
    action_name = "order"

    def __init__(
        self, model: SupplyParameters, states: Pipelines, weight: float, reported: tuple[int, int], moves: bool
    ) -> None:
        self.model, self.states, self._reported, self._moves = model, states, reported, moves
        self.most_actions, self._length = model.capacity.max + 1, states.shape[-1]
        self.row_length = (model.capacity.max + 2) * (model.information_delay + 1) + model.demand.max
        self._exactly, self._at_least = model.capacity.probabilities, tail_sums(model.capacity.probabilities)
        self._weight, self.can_bracket = weight, not moves
        self._rates = weight * model.holding_cost, weight * (model.shortage_cost or 0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_costs"}

    @cached_property
    def _costs(self) -> Floats:
        return self._arriving(*self._rates)

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        for slab, totals in self._totals(self._costs, values, discount):
            out[slab] = totals.min(axis=1).ravel()
        out -= values

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        choices = np.empty(len(self), self.choice_type)
        for slab, totals in self._totals(self._costs, values, discount):
            least = totals.min(axis=1, keepdims=True)
            out[slab], choices[slab] = least.ravel(), (totals <= least + slack).argmax(axis=1).ravel()
        out -= values
        return choices

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        def follow(values: Floats, out: Floats) -> None:
            self._pick(choices, self._totals(self._costs, values, discount), out)
            out -= values

        return follow

    def expect(self, choices: Integers, values: Floats, out: Floats) -> None:
        self._pick(choices, self._totals(np.zeros_like(self._costs), values, 1.0), out)

    def reward(self, choices: Integers, holding: float, penalty: float) -> Floats:
        out = np.empty(len(self))
        self._pick(choices, self._totals(self._arriving(holding, penalty), np.zeros(len(self)), 0.0), out)
        return out

    def myopic_choices(self) -> Integers:
        """Ties are told from rounding on the scale of the costs per unit, which is the same in every range."""
        return self.choose(np.zeros(len(self)), 0.0, np.empty(len(self)), MYOPIC_SLACK * sum(self._rates))

    def action_counts(self) -> Integers:
        return np.full(len(self), self.most_actions)

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        oldest, *rest, confirmed = np.insert(np.unravel_index(numbers, self.states.shape), -1, choices, axis=0)
        lines = np.ravel_multi_index(rest, self.states.shape[:-1]) if rest else 0 * oldest
        costs, columns, chances = np.zeros(len(numbers)), [], []
        for capacity, share in self.model.capacity.items():
            raised = confirmed + np.minimum(oldest, capacity)
            costs += share * self._costs[lines, raised]
            for demand, chance in self.model.demand.items():
                columns.append(lines * self._length + (raised - demand).clip(0, self._length - 1))
                chances.append(share * chance)
        pointers = np.arange(len(numbers) + 1) * len(chances)
        matrix = scipy.sparse.csr_array(
            (np.tile(chances, len(numbers)), np.ravel(columns, "F"), pointers), (len(numbers), len(self))
        )
        matrix.sum_duplicates()
        return Rows(matrix, costs)

    def action_beyond(self, state: Any) -> int | None:
        if not (parts := self.states.as_tuple(state)):
            return None
        confirmed = parts[0] - sum(parts[1:])
        if confirmed < self.states.low and not self._moves:
            return self.model.capacity.max if self.model.shortage_cost else 0
        return 0 if confirmed > self.states.high else None

    def whole_bounds(self, problem: Problem, bounds: Interval, values: Floats, choices: Integers) -> Interval:
        """Values that stay flat beyond the range are the optimistic boundary, and one wider step tests them there.

        Further out only the period's cost changes, and it rises. The upper bound stands if the choices never lead
        above the range, and below it with a chance under 1e-15.
        """
        model, states, most = self.model, self.states, self.model.capacity.max
        *orders, confirmed = np.indices(states.shape, sparse=True)
        table, steady = choices.reshape(states.shape), min(self._reported[0], -(model.information_delay + 1) * most)
        depth = backlog_depth(model, problem.discount, int(table[..., : steady - states.low + 1].min(initial=most)))
        is_over = (table > 0) & (sum(orders, confirmed) + table >= self._length)
        fractile = model.shortage_cost / (model.shortage_cost + model.holding_cost)
        is_rising = states.high >= model.demand.sum_of(model.lead_time + 1).quantile(fractile)
        if is_over.any() or not is_rising or (model.shortage_cost and steady - depth < states.low):
            return Interval(-np.inf, np.inf)
        margins = most + 1, model.demand.max + 1
        wide = Pipelines(model, states.low - margins[0], states.high + margins[1], problem.max_memory)
        flat = np.pad(values.reshape(-1, self._length), ((0, 0), margins), "edge").ravel()
        wider, rates = SupplyProcess(model, wide, self._weight, self._reported, False), np.empty(len(flat))
        wider.start = wide.number("start", states.labels[self.start])
        wider.best_rates(flat, problem.discount, rates)
        return Interval(
            min(ResidualBounds(wider, flat, rates, problem.discount).bounds.lower, bounds.lower), bounds.upper
        )

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        confirmed, (low, high) = numbers % self._length + self.states.low, self._reported
        periods = period if self._moves else 0
        low, high = low - periods * self.model.demand.max, high + periods * self.model.capacity.max
        return np.asarray((confirmed >= low) & (confirmed <= high))

    def _arriving(self, holding: float, penalty: float) -> Floats:
        """The cost by the orders still unconfirmed, and by the confirmed position once the oldest has been added."""
        model, most = self.model, self.model.capacity.max
        positions = np.arange(self.states.low, self.states.high + (model.information_delay + 1) * most + 1)
        held, waiting = stock_and_backorders(model.demand.sum_of(model.lead_time + 1), positions)
        costs = (holding * held + penalty * waiting)[None]
        for _ in range(model.information_delay):
            costs = np.concatenate(list(self._confirm(costs)))
        return costs

    def _confirm(self, table: Floats) -> Iterator[Floats]:
        """For each order in turn, the mean of the table at the position plus what that order delivers."""
        length = table.shape[1] - self.model.capacity.max
        short = np.zeros((len(table), length))
        for order in range(self.most_actions):
            shifted = table[:, order : order + length]
            yield short + self._at_least[order] * shifted
            if self._exactly[order]:
                short += self._exactly[order] * shifted

    def _totals(self, costs: Floats, values: Floats, discount: float) -> Iterator[tuple[slice, Floats]]:
        """Slabs of states, each with an array whose middle axis is the new order."""
        demand, table = self.model.demand, costs.copy()
        if discount:
            padded = np.pad(values.reshape(-1, self._length), ((0, 0), (demand.max, self.model.capacity.max)), "edge")
            for sold, chance in demand.items():
                table += discount * chance * padded[:, demand.max - sold : padded.shape[1] - sold]
        if not self.model.information_delay:
            yield slice(None), np.stack(list(self._confirm(table)), axis=1)
            return
        size = len(self) // self.most_actions
        for oldest, totals in enumerate(self._confirm(table)):
            yield slice(oldest * size, (oldest + 1) * size), totals.reshape(-1, self.most_actions, self._length)

    def _pick(self, choices: Integers, slabs: Iterator[tuple[slice, Floats]], out: Floats) -> None:
        for slab, totals in slabs:
            out[slab] = np.take_along_axis(totals, choices[slab].reshape(-1, 1, self._length), axis=1).ravel()
