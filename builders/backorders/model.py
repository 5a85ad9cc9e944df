"""Backorders under periodic review."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from builders.backorders.changing_demand import RegimeModels
from builders.backorders.families import families
from builders.backorders.level_bounds import highest_level
from builders.backorders.parameters import BackorderParameters
from builders.backorders.process import position_process
from builders.backorders.simulator import StockSimulator
from builders.backorders.tables import BackorderTables
from builders.core.adapter import ModelAdapter
from builders.core.outcome import Outcome, whole_order
from builders.core.parameters import require_trade_off
from builders.core.protocols import Policy, Simulator
from builders.core.shortfall import Shortfall
from builders.core.stock_range import stock_range
from builders.core.theory import CostShape, CriticalFractile, Family
from chains import Bellman, Measures, Problem
from chains.arguments import whole_number
from chains.distributions.convolution import padded
from chains.truncation.widening import extra_range

# The inventory position at a review. Between reviews, it is paired with the number of periods since the last one.
PositionState: TypeAlias = int | tuple[int, int]
Outcomes: TypeAlias = list[tuple[Outcome, float]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Backorders(BackorderParameters):
    """Unmet demand waits, and orders arrive after a lead time.

    The state is the inventory position. Between reviews, it is the pair of the position and the number of periods since
    the last review. Each period is charged the holding and shortage cost of the period in which its order arrives,
    ``G(y) = E[h·(y - X)⁺ + b·(X - y)⁺]``, where y is the position after ordering and X is the demand of L + 1 periods.
    So a longer lead time adds no states.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution, dict, MarkovDemand or SeasonalDemand
    lead_time : int, or a distribution
        L. A random one is that of a supplier whose orders never overtake each other, and whose delays do not depend
        on the demand or on the orders (Zipkin 1986).
    review_period : int, default 1
    holding_cost : float
        h, per unit left at the end of a period.
    shortage_cost : float, optional
        b, per unit and period backordered. It may be left out under a service target.
    unit_cost, fixed_cost : float, default 0
        The cost c of each unit ordered, and the cost K of each order.

    References
    ----------
    Zheng and Federgruen (1991), Finding optimal (s, S) policies is about as simple as evaluating a single policy.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.Backorders(demand=mi.Pmf.poisson(6), lead_time=0, holding_cost=1, shortage_cost=4, fixed_cost=5)
    >>> best = mi.best_policy(model, mi.ReorderPoint)
    >>> best.policy, round(best.cost, 6), best.is_optimal
    (ReorderPoint(s=4, S=10), 8.034112, True)
    """

    # The regime whose step this is. Only the copies that `in_regimes` makes have another.
    _regime = 0

    def start(self, policy: object) -> int:
        """Return the policy's level if it has one, or else the mean demand over the lead time."""
        level = getattr(policy, "level", None)
        return level if isinstance(level, int) else self._tables.default_start

    # A type checker infers the state of a user's policy from `state`, and under changing demand that has a regime too.
    def step(self, state: Any, order: int, demand: int) -> Outcomes:
        """Return the outcomes of one period, with their probabilities.

        The period in which the order arrives ends either with a stockout or without one. Each of those cases is an
        outcome, and its amounts are the means within that case.
        """
        return self._step_in_regime(self._regime, state, order, demand)

    def is_review(self, state: object) -> bool:
        """Tell whether an order may be placed in this state."""
        return not isinstance(state, tuple)

    def stock_left(self, state: PositionState) -> int:
        """Return the inventory position."""
        return state[0] if isinstance(state, tuple) else state

    def mean_total_demand(self) -> float:
        """Return the mean demand. The step reports what is unmet in a later period, not of the demand it is given."""
        return float(self.demand.mean)

    def orders(self, state: int) -> range:
        """Return the orders worth considering: all those up to a level that no optimal order exceeds."""
        return range(max(self._highest_level - state, 0) + 1)

    def orders_to_try(self, problem: Problem) -> Callable[[int], range]:
        """Return the orders up to a level that rises with each widening."""
        level = self._highest_level + extra_range(problem, max(self._tables.greatest_demand, 1))
        return lambda position: range(max(level - position, 0) + 1)

    def checked_start(self, start: object) -> int:
        return whole_number("start", start, -math.inf)

    def truncation(self, policy: object, problem: Problem) -> Callable[[PositionState], PositionState]:
        must_cover = [self.start(policy), getattr(policy, "r", 0), problem.start or 0]
        if not policy:
            must_cover.append(self._highest_level + 1)
        cycle_demand = self.review_period * self._tables.greatest_demand
        nearest_position: Callable[[int], int] = stock_range(must_cover, policy, cycle_demand, problem)

        def nearest_state(state: PositionState) -> PositionState:
            if isinstance(state, tuple):
                position, elapsed = state
                return nearest_position(position), elapsed
            return nearest_position(state)

        return nearest_state

    def cost_structure(self) -> CriticalFractile | CostShape:
        tables = self._tables
        if tables.has_regimes:
            never_short = max(demand.max for demand in tables.lead_time_demands(extra_periods=self.review_period))
            return CostShape(
                is_monotone=True, is_convex=True, highest_level=never_short, guess=lambda *_: tables.default_start
            )
        shortfalls = tables.renewal.shortfalls
        shortfall = replace(
            Shortfall.of(shortfalls.after),
            before=padded(shortfalls.before.probabilities, shortfalls.after.max + 1),
            mean_demand=self.demand.mean,
        )
        return CriticalFractile(shortfall, self.holding_cost, self.shortage_cost)

    def policy_families(self) -> list[Family]:
        return families(self._tables.renewal)

    def long_run_measures(self, policy: object, problem: Problem) -> Measures | None:
        return self._tables.renewal.measures(policy)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        require_trade_off(self, problem)
        return position_process(self._tables, problem)

    def compiled_player(self, policy: Policy[int], random: np.random.Generator) -> Simulator | None:
        """Return a simulator of the stock itself, which makes no use of G, or None if the lead time is random."""
        if not isinstance(self.lead_time, int):
            return None
        rule = cache(ModelAdapter(self).rule(policy))
        return StockSimulator(self, rule, self.start(policy), random)

    def in_regimes(self) -> list[Self]:
        """Return a copy of the model for each regime, since G depends on the regime in which the lead time begins."""
        copies = []
        for regime, demand in enumerate(self._tables.regimes.demands):
            in_regime = object.__new__(type(self))
            vars(in_regime).update(vars(self), demand=demand, _regime=regime)
            copies.append(in_regime)
        return RegimeModels(copies, self._tables)

    @cached_property
    def _tables(self) -> BackorderTables:
        return BackorderTables(self)

    @cached_property
    def _highest_level(self) -> int:
        require_trade_off(self)
        return highest_level(self._tables)

    def _step_in_regime(self, regime: int, state: PositionState, order: int, demand: int) -> Outcomes:
        position, elapsed = state if isinstance(state, tuple) else (state, 0)
        order = whole_order(order, state)
        position = position + order
        ordering = self.unit_cost * order + (self.fixed_cost if order > 0 else 0.0)
        next_elapsed = (elapsed + 1) % self.review_period
        next_state = (position - demand, next_elapsed) if next_elapsed else position - demand

        def outcome(on_hand: float, backorders: float, unmet: float) -> Outcome:
            holding = self.holding_cost * on_hand
            shortage = (self.shortage_cost or 0) * backorders
            cost = holding + shortage + ordering
            return Outcome(next_state, cost, unmet, on_hand, backorders, holding, shortage, ordering)

        key = regime, position
        if key not in self._memo:
            means = self._tables.shortfalls[regime].period_means(np.array([position]))
            self._memo[key] = [float(mean[0]) for mean in means]
        on_hand, backorders, unmet, stockout_probability = self._memo[key]

        if not 0 < stockout_probability < 1:
            # Only one of the cases can occur, and without a stockout nothing is backordered or unmet.
            return [(outcome(on_hand, backorders * stockout_probability, unmet * stockout_probability), 1.0)]
        in_stock = outcome(on_hand / (1 - stockout_probability), 0, 0)
        stockout = outcome(0, backorders / stockout_probability, unmet / stockout_probability)
        return [(in_stock, 1 - stockout_probability), (stockout, stockout_probability)]
