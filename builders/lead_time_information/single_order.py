"""What the informed and the uninformed model share: lost sales with at most one order outstanding.

Each model describes its dynamics twice. `step` gives one period for one demand. `_epoch` gives the expectation from one
decision epoch to the next, which is quicker to enumerate and may span several periods.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import Enumerated
from builders.core.from_step.measures import epoch_measures
from builders.core.from_step.transitions import Epoch, Successors
from builders.core.outcome import Outcome, outcome_with_costs, whole_order
from builders.core.parameters import Parameters
from builders.core.protocols import Policy
from builders.core.theory import CostShape
from builders.lost_sales.parameters import cost_parts
from builders.lost_sales.review_cycle import ReviewCycle
from chains import Bellman, InputError, Measures, Problem
from chains.arguments import number, shown, whole_number
from chains.decisions.exploration import explore_process
from chains.distributions.pmf import Pmf, as_pmf
from chains.states.exploration import MAX_STATES

# The stock on hand comes first. Each model says what follows it.
State: TypeAlias = tuple[int, ...]
# Pairs of a whole number and its probability, for the numbers that can occur.
Distribution: TypeAlias = list[tuple[int, float]]


class _Depletion(NamedTuple):
    """What becomes of some stock over several periods with no delivery. The last three fields are expected totals."""

    stock_left: Distribution
    lost: float
    on_hand: float
    stockouts: float


@dataclass(frozen=True, kw_only=True, repr=False)
class SingleOrderModel(Parameters, Enumerated, ABC):
    """The demand, the costs and the limit on stock. `InformedLeadTime` documents the fields."""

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
    def start(self, policy: Policy[State] | None) -> State: ...

    @abstractmethod
    def is_review(self, state: State) -> bool: ...

    @abstractmethod
    def _epoch(self, state: State, order: int) -> Epoch:
        """The expected totals until the next decision epoch, and the distribution of the state there."""

    def position(self, state: State) -> int:
        """The inventory position at a review. No order is outstanding then, so it is the stock on hand."""
        return state[0]

    def orders(self, state: State) -> range:
        """The orders that fit within `max_inventory`, or only 0 while an order is outstanding."""
        if not self.is_review(state):
            return range(1)
        return range(self.max_inventory - state[0] + 1)

    def cost_structure(self) -> CostShape:
        """No base-stock level may exceed `max_inventory`."""
        return CostShape(highest_level=self.max_inventory)

    def long_run_measures(self, policy: Policy[State], problem: Problem) -> Measures:
        """The averages of a policy, from its chain on the decision epochs."""
        rule = ModelAdapter(self).rule(policy)

        def epoch(state: State) -> Epoch:
            return self._epoch(state, self._checked_order(state, rule(state)))

        return epoch_measures(self.start(policy), epoch, self.demand.mean, problem.max_memory)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        """The decision process on the decision epochs. It is finite, so nothing is truncated."""

        def step(state: State, order: int) -> tuple[float, Successors, float]:
            epoch = self._epoch(state, order)
            cost = epoch.totals[0]
            return cost, epoch.successors, epoch.duration

        process = explore_process(problem.start or self.start(None), self.orders, step, MAX_STATES, problem.max_memory)
        process.action_name = "order"
        process.states.names = self._state_names
        return process

    def _checked_order(self, state: State, order: object) -> int:
        units = whole_order(order, state)
        if units > self.max_inventory - state[0]:
            raise InputError(f"an order of {units} in state {shown(state)} exceeds max_inventory={self.max_inventory}")
        return units

    def _outcome(self, next_state: State, stock: int, order: int, demand: int) -> Outcome:
        """The outcome of a period in which this demand meets this stock."""
        left = max(stock - demand, 0)
        lost = max(demand - stock, 0)
        return outcome_with_costs(next_state, lost, left, *cost_parts(self, left, lost, order))

    def _sell(self, stock: int, periods: int, order: int) -> tuple[Distribution, tuple[float, ...]]:
        """The distribution of the stock after some periods with no delivery, and the `Epoch.totals` of those periods.

        The totals include the cost of the `order`.
        """
        if periods not in self._memo:
            self._memo[periods] = self._depletions(periods)
        stock_left, lost, on_hand, stockouts = self._memo[periods][stock]
        costs = cost_parts(self, on_hand, lost, order)
        return stock_left, (sum(costs), lost, on_hand, stockouts, *costs)

    def _depletions(self, periods: int) -> list[_Depletion]:
        """What becomes of each stock from 0 to `max_inventory` over this many periods."""
        # A lost-sales review cycle with no lead time has no delivery within it, so its oldest order plays no part.
        cycle = ReviewCycle(self.demand, 0, periods, self.max_inventory)
        stocks = np.arange(self.max_inventory + 1)
        lost, on_hand, stockouts = (
            (periods * cycle.reward(name)(stocks, stocks)).tolist() for name in ("lost", "on_hand", "stockouts")
        )
        depletions = []
        for stock in stocks.tolist():
            sales = cycle.sales(stock, 0).tolist()
            stock_left = [(stock - sold, probability) for sold, probability in enumerate(sales) if probability]
            depletions.append(_Depletion(stock_left, lost[stock], on_hand[stock], stockouts[stock]))
        return depletions
