"""The effort model: its parameters, its period, and how to read its solutions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from builders.core.from_step.enumeration import Enumerated
from builders.core.outcome import Outcome, outcome_with_backorders, whole_order
from builders.core.parameters import Parameters
from builders.core.protocols import Policy
from builders.core.stock_range import stock_range
from builders.core.theory import CostShape
from builders.lead_time_effort import bounds
from builders.lead_time_effort.costs import Costs, LinearCosts
from builders.lead_time_effort.effort import ConvexEffort, Effort
from builders.lead_time_effort.process import EffortProcess
from chains import InputError, Problem, Solution
from chains.arguments import number, shown, whole_number
from chains.arrays import Floats
from chains.decisions.policy import checked_period
from chains.distributions.pmf import Pmf, as_pmf
from chains.running.deferred import pd

# The first truncation of a given policy leaves a margin of this many periods of greatest demand.
_TRUNCATION_PERIODS = 8


@dataclass(frozen=True, kw_only=True, repr=False)
class LeadTimeEffort(Parameters, Enumerated):
    """An order arrives at once with a probability that can be bought, and otherwise a period later.

    The state is net stock x, and shortages are backordered. Ordering up to s with probability p costs
    ``c·(s - x) + W(p) + p·A(s) + (1 - p)·A(x)``. A policy gives the order, and the best p follows from it.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    unit_cost : float
        c, per unit ordered.
    holding_cost, shortage_cost : float
        Per unit left, and per unit backordered, at the end of a period.
    effort : Effort, ConvexEffort, or a convex function on [0, 1]
        W(p), the cost of buying the probability p.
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
        """Start with no stock and no backorders."""
        return 0

    def step(self, state: int, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period: order, buy the best effort for that order, and meet demand with or without the delivery."""
        level = state + whole_order(order, state)
        if (state, level) not in self._memo:
            best = self._costs.of_ordering(np.array([state]), np.array([level]))
            self._memo[state, level] = float(best.probability[0]), float(best.effort_cost[0]) + self.unit_cost * order
        immediate_probability, ordering_cost = self._memo[state, level]

        def outcome(stock: int) -> Outcome:
            """Demand meets this net stock. A late order still arrives before the next period."""
            linear = outcome_with_backorders(self, level - demand, stock, demand, ordering_cost)
            if self.period_cost is None:
                return linear
            return linear._replace(cost=ordering_cost + self.period_cost(stock), holding_cost=None, shortage_cost=None)

        return [(outcome(level), immediate_probability), (outcome(state), 1 - immediate_probability)]

    def orders_to_try(self, problem: Problem) -> Callable[[int], range]:
        """The orders up to a level that covers two periods of demand, and that doubles with each widening."""
        highest_level = max(2 * self.demand.max, 1) * 2**problem.widening
        return lambda stock: range(max(highest_level - stock, 0) + 1)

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
        """A solution's decisions in one period, with a row for each net stock.

        The columns are the ``order``, the ``order_up_to`` level, the ``probability`` bought, and its ``effort_cost``.

        Examples
        --------
        >>> import markovinv as mi
        >>> effort = mi.Effort(1, 0.5)
        >>> model = mi.LeadTimeEffort(demand={2: 1}, unit_cost=0, holding_cost=1, shortage_cost=3, effort=effort)
        >>> model.order_table(mi.optimal_policy(model, horizon=1)).loc[0].tolist()
        [2.0, 2.0, 0.75, 0.5]
        """
        self._checked_process(solution)
        table = solution.policy.to_frame(period)
        stocks = table.index.to_numpy()
        levels = stocks + table["order"].to_numpy()
        best = self._costs.of_ordering(stocks, levels)
        return table.assign(order_up_to=levels, probability=best.probability, effort_cost=best.effort_cost)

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
        stocks_that_order = self.order_table(solution, period).query("order > 0").index
        return int(stocks_that_order[-1]) + 1 if len(stocks_that_order) else None

    def level_bounds(self, solution: Solution | None = None, period: int = 0) -> tuple[float, int]:
        """A lower and an upper bound on the order-up-to level of any order.

        Without a `solution` they hold in all periods, and assume no discount and no terminal value. With one, they are
        tighter and hold in that `period`. A lower bound of minus infinity says nothing.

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
        process = self._checked_process(solution)
        checked_period(solution.policy, period)
        future_costs = solution.discount * process.expected_next(solution.value_array(period + 1))
        is_reported = process.levels >= process.limits.lowest_reported
        return bounds.period_bounds(self._costs, process.levels[is_reported], future_costs[is_reported])

    def cost_structure(self) -> CostShape:
        """The cost is not unimodal in the base-stock level, but it is cheap to bound at every level."""

        @cache
        def lower_bounds() -> Floats:
            return bounds.base_stock_lower_bounds(self._costs)

        return CostShape(
            # Even if an order is late, this level covers the demand of its period and of the one before.
            sufficient_level=2 * self.demand.max,
            floor=lambda ceiling: lower_bounds(),
            guess=lambda *_: int(lower_bounds().argmin()),
        )

    def checked_start(self, state: object) -> int:
        """The net stock that ``start=`` stands for, which may be negative."""
        return whole_number("start", state, -math.inf)

    def truncation(self, policy: Policy[int] | None, problem: Problem) -> Callable[[int], int]:
        """A function that moves a net stock to the nearest one in a finite range."""
        return stock_range([problem.start or 0], policy, _TRUNCATION_PERIODS * self.demand.max, problem)

    def bellman_operator(self, problem: Problem) -> EffortProcess:
        """The decision process, on a range of net stock that grows with ``problem.widening``."""
        return EffortProcess(self._costs, problem)

    def _checked_process(self, solution: object) -> EffortProcess:
        """The process behind a solution, which must be a solution of this model."""
        process = solution.policy.process if isinstance(solution, Solution) else None
        if not isinstance(process, EffortProcess) or process.costs != self._costs:
            raise InputError(f"solution must come from optimal_policy on this model, not be {shown(solution)}")
        return process

    @cached_property
    def _costs(self) -> Costs:
        effort = ConvexEffort(self.effort) if callable(self.effort) else self.effort
        if self.period_cost is not None:
            return Costs(self.demand, self.unit_cost, effort, self.period_cost)
        return Costs(self.demand, self.unit_cost, effort, LinearCosts(self.holding_cost or 0, self.shortage_cost or 0))
