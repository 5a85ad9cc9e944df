"""The effort model: its parameters, its period, and how to read its solutions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from builders.core.from_step.enumeration import Enumerated
from builders.core.from_step.truncation import stock_range
from builders.core.outcome import Outcome, backordered, whole_order
from builders.core.parameters import Parameters
from builders.core.protocols import Policy
from builders.core.theory import CostShape
from builders.lead_time_effort import bounds
from builders.lead_time_effort.costs import Costs
from builders.lead_time_effort.effort import ConvexEffort, Effort
from builders.lead_time_effort.process import EffortProcess
from chains import InputError, Problem, Solution
from chains.arguments import number, shown, whole_number
from chains.distributions.pmf import Pmf, as_pmf
from chains.running.deferred import pd


@dataclass(frozen=True, kw_only=True, repr=False)
class LeadTimeEffort(Parameters, Enumerated):
    """An order arrives at once with a probability that can be bought, and otherwise a period later.

    The state is net stock x, and shortages are backordered. Ordering up to s with probability p costs
    ``c·(s - x) + W(p) + p·A(s) + (1 - p)·A(x)``. A policy gives the order, and the best p follows from it.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    unit_cost : float
        c.
    holding_cost, shortage_cost : float
        Per unit left, and per unit backordered, at the end of a period.
    effort : Effort, ConvexEffort, or a convex function on [0, 1]
        W.
    period_cost : callable, optional
        Any convex A(x), the expected cost of a period that starts with x, in place of the two linear costs.

    References
    ----------
    Lee and Schwarz (2006), Leadtime management in a periodic-review inventory system.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LeadTimeEffort(
    ...     demand=mi.Pmf.poisson(50), unit_cost=30, holding_cost=1, shortage_cost=99, effort=mi.Effort(10, 0.5)
    ... )
    >>> solution = mi.optimal_policy(model, horizon=4)
    >>> round(solution.cost, 1), [solution.policy(0, period) for period in range(4)]
    (6761.6, [118, 117, 100, 53])
    """

    demand: Pmf
    unit_cost: float
    holding_cost: float | None = None
    shortage_cost: float | None = None
    effort: Effort | ConvexEffort | Callable[[float], float]
    period_cost: Callable[[int], float] | None = None

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand")
        self._check(number, "unit_cost")
        if self.period_cost is None:
            self._check(number, "holding_cost", "shortage_cost")
        elif not callable(self.period_cost) or (self.holding_cost, self.shortage_cost) != (None, None):
            raise InputError(
                "period_cost must be a function of net stock, given in place of holding_cost and shortage_cost"
            )
        if not isinstance(self._costs.effort, Effort | ConvexEffort):
            raise InputError(f"effort must be an Effort, a ConvexEffort or a function, not {shown(self.effort)}")

    def start(self, policy: Policy[int] | None) -> int:
        """No stock and no backorders."""
        return 0

    def step(self, state: int, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period, with the best effort for this order."""
        level = state + whole_order(order, state)
        if (state, level) not in self._memo:
            _, chance, price = self._costs.decide(np.array([state]), np.array([level]))
            self._memo[state, level] = float(chance[0]), float(price[0]) + self.unit_cost * order
        chance_now, ordering = self._memo[state, level]

        def outcome(stock: int) -> Outcome:
            linear = backordered(self, level - demand, stock, demand, ordering)
            if self.period_cost is None:
                return linear
            return linear._replace(cost=ordering + self.period_cost(stock), holding_cost=None, shortage_cost=None)

        return [(outcome(level), chance_now), (outcome(state), 1 - chance_now)]

    def without_effort(self) -> LeadTimeEffort:
        """The same model with the probability pinned to its least value.

        Examples
        --------
        >>> import markovinv as mi
        >>> effort = mi.Effort(1, 0.5)
        >>> model = mi.LeadTimeEffort(demand={1: 1}, unit_cost=0, holding_cost=1, shortage_cost=9, effort=effort)
        >>> model.without_effort().effort.max_probability
        0.5
        """
        least = self._costs.effort.min_probability
        return replace(self, effort=Effort(1, least, least))

    def order_table(self, solution: Solution, period: int = 0) -> pd.DataFrame:
        """By net stock: the ``order``, the ``order_up_to`` level, the ``probability`` bought, and its ``effort_cost``.

        Examples
        --------
        >>> import markovinv as mi
        >>> effort = mi.Effort(1, 0.5)
        >>> model = mi.LeadTimeEffort(demand={2: 1}, unit_cost=0, holding_cost=1, shortage_cost=3, effort=effort)
        >>> model.order_table(mi.optimal_policy(model, horizon=1)).loc[0].tolist()
        [2.0, 2.0, 0.75, 0.5]
        """
        self._process_of(solution)
        table = solution.policy.to_frame(period)
        stocks = table.index.to_numpy()
        levels = stocks + table["order"].to_numpy()
        _, chances, prices = self._costs.decide(stocks, levels)
        return table.assign(order_up_to=levels, probability=chances, effort_cost=prices)

    def critical_number(self, solution: Solution, period: int = 0) -> int | None:
        """The least net stock from which nothing is ordered, or None if no state in the table orders.

        Examples
        --------
        >>> import markovinv as mi
        >>> effort = mi.Effort(1, 0.5)
        >>> model = mi.LeadTimeEffort(demand={2: 1}, unit_cost=0, holding_cost=1, shortage_cost=3, effort=effort)
        >>> model.critical_number(mi.optimal_policy(model, horizon=1))
        2
        """
        ordering = self.order_table(solution, period).query("order > 0").index
        return int(ordering[-1]) + 1 if len(ordering) else None

    def level_bounds(self, solution: Solution | None = None, period: int = 0) -> tuple[float, int]:
        """Bounds on the order-up-to level of any order: for all periods, or tighter ones for one of a solution.

        The general ones assume no discount and no terminal value. A lower bound of minus infinity says nothing.

        Examples
        --------
        >>> import markovinv as mi
        >>> effort = mi.Effort(1, 0.5)
        >>> model = mi.LeadTimeEffort(demand={2: 1}, unit_cost=0, holding_cost=1, shortage_cost=3, effort=effort)
        >>> model.level_bounds()
        (2, 4)
        """
        if solution is None:
            return bounds.general_bounds(self._costs)
        process = self._process_of(solution)
        solution.policy.choices(period)
        future = solution.discount * process.future(solution.value_array(period + 1))
        is_reported = process.levels >= process.lowest
        return bounds.period_bounds(self._costs, process.levels[is_reported], future[is_reported])

    def _process_of(self, solution: Any) -> EffortProcess:
        process = solution.policy.process if isinstance(solution, Solution) else None
        if not isinstance(process, EffortProcess) or process.costs != self._costs:
            raise InputError(f"solution must come from optimal_policy on this model, not be {shown(solution)}")
        return process

    def cost_structure(self) -> CostShape:
        """The cost is not unimodal in the level, but it is cheap to bound at every level."""
        floor = cache(lambda: bounds.base_stock_floor(self._costs))
        return CostShape(
            sufficient_level=2 * self.demand.max, floor=lambda ceiling: floor(), guess=lambda *_: int(floor().argmin())
        )

    def checked_start(self, state: object) -> int:
        return whole_number("start", state, -math.inf)

    def truncation(self, policy: Policy[int] | None, problem: Problem) -> Callable[[int], int]:
        return stock_range([problem.start or 0], policy, 8 * self.demand.max, problem)

    def bellman_operator(self, problem: Problem) -> EffortProcess:
        return EffortProcess(self._costs, problem)

    @cached_property
    def _costs(self) -> Costs:
        effort = ConvexEffort(self.effort) if callable(self.effort) else self.effort
        linear = self.holding_cost or 0, self.shortage_cost or 0
        return Costs(self.demand, self.unit_cost, effort, linear if self.period_cost is None else self.period_cost)
