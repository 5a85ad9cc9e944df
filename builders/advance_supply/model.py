"""The advance-supply model: its parameters, its period, and what it offers to the verbs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import Any, cast

import numpy as np

from builders.advance_supply.parameters import SupplyParameters
from builders.advance_supply.pipelines import Pipelines, backlog_depth, reported_range, solved_range
from builders.advance_supply.policy_evaluation import extended, table_measures, table_of
from builders.advance_supply.process import MYOPIC_SLACK, SupplyProcess
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import Enumerated, enumerated_measures
from builders.core.from_step.total_cost import total_cost
from builders.core.from_step.truncation import stock_range
from builders.core.outcome import Outcome, whole_order
from builders.core.parameters import require_trade_off
from builders.core.protocols import Policy, Rule
from builders.core.shortfall import stock_and_backorders
from builders.core.theory import CostShape, Family
from builders.policies import BaseStock, Myopic, PositionPolicy
from chains import InputError, Measures, Pmf, Problem
from chains.arguments import shown, whole_number
from chains.decisions.given_policies import TablePolicy
from chains.decisions.policy_evaluation import TotalCost, followed_total
from chains.running.deferred import pd


@dataclass(frozen=True, kw_only=True, repr=False)
class AdvanceSupply(SupplyParameters, Enumerated):
    """An order delivers no more than a random capacity, which the buyer learns some periods after ordering.

    The state is ``(position, *unconfirmed_orders)``, oldest first. Shortages are backordered, and what the
    supplier fails to deliver is cancelled. An order above the greatest capacity is cut to it.

    Parameters
    ----------
    demand, capacity : Pmf, frozen scipy.stats discrete distribution or dict
    lead_time : int
        L.
    information_delay : int
        m, from 0 to L. At L, the buyer learns nothing before the delivery.
    holding_cost, shortage_cost : float
        h per unit left, and b per unit backordered, at the end of a period.

    References
    ----------
    Jakšič and Marinč (2016), on advance supply information.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.AdvanceSupply(
    ...     demand=mi.Pmf.uniform(1, 9), capacity=mi.Pmf.uniform(3, 9), lead_time=2, information_delay=2,
    ...     holding_cost=1, shortage_cost=20,
    ... )
    >>> round(mi.optimal_policy(model, horizon=10, discount=0.99, start=(20, 0, 0)).cost, 4)
    116.9221
    """

    def start(self, policy: Policy[tuple[int, ...]] | None) -> tuple[int, ...]:
        """Nothing unconfirmed, at the policy's level, or else at the mean demand of L + 1 periods."""
        level = getattr(policy, "level", None) if isinstance(policy, PositionPolicy) else None
        return self.checked_start(round(self._lead_time_demand.mean) if level is None else level)

    def position(self, state: tuple[int, ...]) -> int:
        """Net stock, what is confirmed to arrive, and the unconfirmed orders in full."""
        return state[0]

    def step(self, state: tuple[int, ...], order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period. It is charged the expected cost of the period in which its order arrives."""
        orders = *state[1:], min(whole_order(order, state), self.capacity.max)
        position = state[0] + orders[-1]
        held, waiting = self._prospects(position, orders)
        holding, shortage = self.holding_cost * held, self.shortage_cost * waiting
        charged = Outcome(None, holding + shortage, None, held, waiting, holding, shortage, 0.0)
        return [
            (Outcome((position - max(orders[0] - capacity, 0) - demand, *orders[1:]), *charged[1:]), chance)
            for capacity, chance in self.capacity.items()
        ]

    def base_stock_table(self, policy: Policy[tuple[int, ...]], position: int, period: int = 0) -> pd.Series:
        """The position after ordering, from this `position`, for all unconfirmed orders.

        Parameters
        ----------
        policy
            Such as ``Myopic()``, or the policy of a solution.
        position : int
            The level moves a little with it, and never exceeds it by more than the greatest capacity.
        period : int, default 0

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.AdvanceSupply(
        ...     demand=mi.Pmf.uniform(1, 9), capacity=mi.Pmf.uniform(3, 9), lead_time=2, information_delay=2,
        ...     holding_cost=1, shortage_cost=20,
        ... )
        >>> model.base_stock_table(mi.Myopic(), position=20).unstack().loc[9].tolist()
        [26, 26, 26, 26, 26, 27, 27, 28, 29, 29]
        """
        position, rule = whole_number("position", position, -math.inf), ModelAdapter(self).rule(policy, period)
        pipelines = list(product(range(self.capacity.max + 1), repeat=self.information_delay))
        names = [f"order_{age}" for age in range(1, self.information_delay + 1)]
        index = (
            pd.MultiIndex.from_tuples(pipelines, names=names)
            if len(names) > 1
            else pd.RangeIndex(len(pipelines), name=names[0] if names else None)
        )
        levels = [position + rule((position, *orders)) for orders in pipelines]
        return pd.Series(levels, index, name=f"level at position {position}")

    def checked_start(self, state: Any) -> tuple[int, ...]:
        position, *orders = state if isinstance(state, tuple) and state else (state, *(0,) * self.information_delay)
        if len(orders) != self.information_delay or not all(order in range(self.capacity.max + 1) for order in orders):
            raise InputError(
                f"start must be a position, alone or with {self.information_delay} unconfirmed orders of at most "
                f"{self.capacity.max}, not {shown(state)}"
            )
        return whole_number("the position in start", position, -math.inf), *map(int, orders)

    def _process(self, problem: Problem, start: tuple[int, ...], low: int, high: int) -> SupplyProcess:
        states, weight = Pipelines(self, low, high, problem.max_memory), problem.discount**self.lead_time
        process = SupplyProcess(self, states, weight, reported_range(self, start), problem.horizon is not None)
        process.start = states.number("start", start)
        return process

    def bellman_operator(self, problem: Problem) -> SupplyProcess:
        require_trade_off(self)
        start = problem.start or self.start(None)
        low, high, is_proven = solved_range(self, problem, start)
        process = self._process(problem, start, low, high)
        process.is_complete = is_proven
        return process

    def total_cost_bounds(self, policy: Policy[tuple[int, ...]], problem: Problem) -> TotalCost:
        if problem.horizon is None:
            return total_cost(ModelAdapter(self), policy, problem, weight=problem.discount**self.lead_time)
        start = problem.start or self.start(policy)
        confirmed = start[0] - sum(start[1:])
        low, high = confirmed - problem.horizon * self.demand.max, confirmed + problem.horizon * self.capacity.max
        process = self._process(problem, start, low, high)
        return followed_total(process, policy, partial(table_of, process, policy), problem)

    def long_run_measures(self, policy: Policy[tuple[int, ...]], problem: Problem) -> Measures:
        """Without any chance in demand or capacity, the start may decide the long run, and few states are reached."""
        if not (self.demand.variance and self.capacity.variance):
            return enumerated_measures(ModelAdapter(self), policy, problem)
        start = self.start(policy)
        low, high, _ = solved_range(self, problem, start)
        return table_measures(self._process(problem, start, low, high), policy, problem.max_memory)

    def truncation(self, policy: object, problem: Problem) -> Callable[[tuple[int, ...]], tuple[int, ...]]:
        start, most = problem.start or self.start(None), self.capacity.max
        depth = math.ceil(min(backlog_depth(self, problem.discount, most), 50 * self.demand.max))
        nearest = stock_range([start[0]], policy, depth + (self.lead_time + 1) * (most + self.demand.max), problem)
        return lambda state: (nearest(state[0] - sum(state[1:])) + sum(state[1:]), *state[1:])

    def information_cases(self, start: Any) -> tuple[Any, dict[Any, tuple[Any, Any]]]:
        if start and any(start[1:]):
            raise InputError(f"start must have no unconfirmed orders, to mean the same for every delay, not {start}")
        delays = range(self.lead_time, -1, -1)
        return self.information_delay, {
            delay: (replace(self, information_delay=delay), start and start[0]) for delay in delays
        }

    def cost_structure(self) -> CostShape:
        """Under base stock, the level less net stock does not depend on the level."""

        def guess(measure: str, target: float) -> int:
            if measure == "cost":
                require_trade_off(self)
            return self._lead_time_demand.quantile(
                target or self.shortage_cost / (self.shortage_cost + self.holding_cost or 1)
            )

        return CostShape(is_monotone=True, is_convex=True, guess=guess)

    def policy_families(self) -> list[Family]:
        return [Family(Myopic), Family(BaseStock)]

    def policy_rule(self, policy: object) -> Rule[tuple[int, ...]] | None:
        if isinstance(policy, TablePolicy):
            return extended(policy)

        def rule(state: tuple[int, ...]) -> int:
            prospects = [
                self._prospects(state[0] + order, (*state[1:], order)) for order in range(self.capacity.max + 1)
            ]
            costs = np.array(prospects) @ [self.holding_cost, self.shortage_cost]
            return int((costs <= costs.min() + MYOPIC_SLACK * (self.holding_cost + self.shortage_cost)).argmax())

        return rule if isinstance(policy, Myopic) else None

    def _prospects(self, position: int, orders: tuple[int, ...]) -> tuple[float, float]:
        """Expected stock and backorders at the end of the period in which the last of the orders arrives."""
        key = position, *sorted(order for order in orders if order > self.capacity.min)
        if key not in self._memo:
            shortfall = self._lead_time_demand
            for order in key[1:]:
                missing = (order - np.arange(self.capacity.max + 1)).clip(0)
                shortfall += Pmf(np.bincount(missing, self.capacity.probabilities))
            held, waiting = stock_and_backorders(shortfall, np.array([position]))
            self._memo[key] = float(held[0]), float(waiting[0])
        return cast(tuple[float, float], self._memo[key])

    @cached_property
    def _lead_time_demand(self) -> Pmf:
        return self.demand.sum_of(self.lead_time + 1)
