"""Backorders under periodic review."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from builders.backorders.parameters import BackorderParameters
from builders.backorders.process import first_position, highest_level, position_process
from builders.backorders.searches import families
from builders.core.adapter import ModelAdapter
from builders.core.from_step.truncation import stock_range
from builders.core.outcome import REPORTED, Outcome, whole_order
from builders.core.parameters import require_trade_off
from builders.core.protocols import Simulator
from builders.core.regimes.demand import MarkovDemand
from builders.core.shortfall import Shortfall
from builders.core.theory import CostShape, CriticalFractile, Family
from chains import Bellman, Measures, Problem
from chains.arguments import whole_number
from chains.distributions.convolution import padded


@dataclass(frozen=True, kw_only=True, repr=False)
class Backorders(BackorderParameters):
    """Unmet demand waits, and orders arrive after a lead time.

    The state is the inventory position, and between reviews the periods since one too. A period's holding and
    shortage cost is that of the period in which its order arrives, ``G(y) = E[h·(y - X)⁺ + b·(X - y)⁺]`` for the demand
    X of L + 1 periods. So no lead time makes the problem larger.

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
        Per unit, and K per order.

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

    def start(self, policy: Any) -> int:
        """The policy's level; or else the mean demand over the lead time."""
        return level if isinstance(level := getattr(policy, "level", None), int) else first_position(self)

    def step(self, state: Any, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period, in which its order will meet a shortage or will not. Amounts are means within each case."""
        return self._step(0, state, order, demand)

    def is_review(self, state: Any) -> bool:
        """Whether an order may be placed."""
        return not isinstance(state, tuple)

    def orders(self, state: int) -> range:
        """Those worth considering."""
        if "top" not in self._memo:
            require_trade_off(self)
            self._memo["top"] = highest_level(self)
        return range(max(self._memo["top"] - state, 0) + 1)

    def checked_start(self, start: Any) -> int:
        return whole_number("start", start, -math.inf)

    def truncation(self, policy: Any, problem: Problem) -> Callable[[Any], Any]:
        reach = self.review_period * max(own.max for own in self._regimes.demands)
        marks = [self.start(policy), getattr(policy, "r", 0), problem.start or 0]
        nearest = stock_range(marks if policy else [*marks, len(self.orders(0))], policy, reach, problem)
        return lambda state: (nearest(state[0]), state[1]) if isinstance(state, tuple) else nearest(state)

    def cost_structure(self) -> CriticalFractile | CostShape:
        if isinstance(self.demand, MarkovDemand):
            enough = max(own.max for own in self._lead_time_and(self.review_period))
            return CostShape(
                is_monotone=True, is_convex=True, highest_level=enough, guess=lambda *_: first_position(self)
            )
        own = self._positions.shortfalls
        shortfall = replace(
            Shortfall.of(own.after),
            before=padded(own.before.probabilities, own.after.max + 1),
            mean_demand=self.demand.mean,
        )
        return CriticalFractile(shortfall, self.holding_cost, self.shortage_cost)

    def policy_families(self) -> list[Family]:
        return families(self._positions)

    def long_run_measures(self, policy: Any, problem: Problem) -> Measures | None:
        return self._positions.measures(policy)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        require_trade_off(self)
        return position_process(self, problem)

    def compiled_player(self, policy: Any, random: np.random.Generator) -> Simulator | None:
        """With a fixed lead time, it plays the stock itself, and owes nothing to G."""
        if not isinstance(wait := self.lead_time, int):
            return None
        rule, cumulative = cache(ModelAdapter(self).rule(policy)), np.cumsum(self.demand.probabilities)[:-1]
        position = net = self.start(policy)
        due, elapsed = np.zeros(wait, np.int64), 0

        def play(periods: int) -> dict[str, float]:
            nonlocal position, net, due, elapsed
            demands, orders = np.searchsorted(cumulative, random.random(periods), side="right"), []
            for demand in demands.tolist():
                orders.append(0 if elapsed else whole_order(rule(position), position))
                position, elapsed = position + orders[-1] - demand, (elapsed + 1) % self.review_period
            arrivals, due = np.split(np.append(due, orders), [periods])
            nets = net + np.cumsum(arrivals - demands)
            net, held, waiting = nets[-1], nets.clip(0).sum(), (-nets).clip(0)
            ordering = self.unit_cost * sum(orders) + self.fixed_cost * np.count_nonzero(orders)
            costs = self.holding_cost * held, (self.shortage_cost or 0) * waiting.sum(), ordering
            totals: tuple[Any, ...] = (
                sum(costs),
                np.minimum(waiting, demands).sum(),
                held,
                np.count_nonzero(waiting),
                *costs,
            )
            return dict(zip(REPORTED, totals, strict=True), time=periods, demand=demands.sum())

        return play

    def in_regimes(self) -> list[Any]:
        return [_InRegime(self, regime) for regime in range(len(self._regimes.demands))]

    def _step(self, regime: int, state: Any, order: int, demand: int) -> list[tuple[Outcome, float]]:
        position, elapsed = state if isinstance(state, tuple) else (state, 0)
        position, elapsed = position + (order := whole_order(order, state)), (elapsed + 1) % self.review_period
        if (key := (regime, position)) not in self._memo:
            self._memo[key] = [float(curve[0]) for curve in self._shortfalls[regime].curves(np.array([position]))]
        held, waiting, unmet, short = self._memo[key]
        ordering, following = self.unit_cost * order + self.fixed_cost * (order > 0), position - demand
        label = (following, elapsed) if elapsed else following

        def outcome(held: float, waiting: float, unmet: float) -> Outcome:
            holding, shortage = self.holding_cost * held, (self.shortage_cost or 0) * waiting
            return Outcome(label, holding + shortage + ordering, unmet, held, waiting, holding, shortage, ordering)

        if not 0 < short < 1:
            return [(outcome(held, waiting * short, unmet * short), 1.0)]
        return [(outcome(held / (1 - short), 0, 0), 1 - short), (outcome(0, waiting / short, unmet / short), short)]


class _InRegime:
    """The lead time's demand, and so the cost, depends on the regime that it begins in."""

    def __init__(self, model: Backorders, regime: int) -> None:
        self.demand, self.step = model._regimes.demands[regime], partial(model._step, regime)  # noqa: SLF001
        self.start, self.is_review, self.orders = model.start, model.is_review, model.orders
        self.checked_start, self.truncation = model.checked_start, model.truncation
