"""What the informed and the uninformed model share: the shelf, its costs, and the limit on stock."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import Enumerated, epoch_measures
from builders.core.from_step.transitions import Epoch
from builders.core.outcome import Outcome, costed, whole_order
from builders.core.parameters import Parameters
from builders.core.protocols import Policy
from builders.core.theory import CostShape
from builders.lost_sales.parameters import cost_parts
from builders.lost_sales.review_cycle import Cycle
from chains import Bellman, InputError, Measures, Problem
from chains.arguments import number, shown, whole_number
from chains.decisions.reading import explored
from chains.distributions.pmf import Pmf, as_pmf
from chains.states.exploration import MAX_STATES


@dataclass(frozen=True, kw_only=True, repr=False)
class OneOrder(Parameters, Enumerated, ABC):
    _state_names: ClassVar[tuple[str, ...]]

    demand: Pmf
    max_inventory: int
    unit_cost: float
    holding_cost: float
    shortage_cost: float
    fixed_cost: float = 0.0

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand")
        self._check(whole_number, "max_inventory")
        self._check(number, "unit_cost", "holding_cost", "shortage_cost", "fixed_cost")

    @abstractmethod
    def start(self, policy: Policy[tuple[int, ...]] | None) -> tuple[int, ...]: ...

    @abstractmethod
    def is_review(self, state: tuple[int, ...]) -> bool: ...

    def position(self, state: tuple[int, ...]) -> int:
        """Orders are placed only when none is outstanding, so this is the stock."""
        return state[0]

    def orders(self, state: tuple[int, ...]) -> range:
        """All that fit within `max_inventory`."""
        return range(self.max_inventory - state[0] + 1 if self.is_review(state) else 1)

    @abstractmethod
    def _epoch(self, state: tuple[int, ...], order: int) -> Epoch: ...

    def cost_structure(self) -> CostShape:
        return CostShape(highest_level=self.max_inventory)

    def long_run_measures(self, policy: Policy[tuple[int, ...]], problem: Problem) -> Measures:
        rule = ModelAdapter(self).rule(policy)

        def epoch(state: Any) -> Epoch:
            return self._epoch(state, self._checked_order(state, rule(state)))

        return epoch_measures(self.start(policy), epoch, self.demand.mean, problem.max_memory)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        def step(state: Any, order: int) -> tuple[float, Any, float]:
            epoch = self._epoch(state, order)
            return epoch.totals[0], epoch.successors, epoch.duration

        process = explored(problem.start or self.start(None), self.orders, step, MAX_STATES, problem.max_memory)
        process.action_name, process.states.names = "order", self._state_names
        return process

    def _checked_order(self, state: tuple[int, ...], order: Any) -> int:
        if (units := whole_order(order, state)) > self.max_inventory - state[0]:
            raise InputError(f"an order of {units} in state {shown(state)} exceeds max_inventory={self.max_inventory}")
        return units

    def _outcome(self, following: tuple[int, ...], stock: int, order: int, demand: int) -> Outcome:
        left, lost = max(stock - demand, 0), max(demand - stock, 0)
        return costed(following, lost, left, *cost_parts(self, left, lost, order))

    def _sell(self, stock: int, periods: int, order: int) -> tuple[list[tuple[int, float]], tuple[float, ...]]:
        """The distribution of what is left after some periods, and the totals that an `Epoch` reports."""
        if periods not in self._memo:
            cycle, stocks = Cycle(self.demand, 0, periods, self.max_inventory), np.arange(self.max_inventory + 1)
            totals = [
                (periods * cycle.reward(name)(stocks, stocks)).tolist() for name in ("lost", "on_hand", "stockouts")
            ]
            lefts = [
                [(own - sold, chance) for sold, chance in enumerate(cycle.sales(own, 0).tolist()) if chance]
                for own in stocks.tolist()
            ]
            self._memo[periods] = list(zip(lefts, *totals, strict=True))
        left, lost, held, stockouts = self._memo[periods][stock]
        costs = cost_parts(self, held, lost, order)
        return left, (sum(costs), lost, held, stockouts, *costs)
