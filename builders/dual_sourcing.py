"""A slow, cheap supplier and a quick, dear one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from builders.core.event_model import Events
from builders.core.parameters import Parameters, require_trade_off
from builders.core.protocols import Rule
from builders.core.shortfall import Shortfall
from builders.core.theory import CriticalFractile, Family
from builders.policies import BaseStock, CappedDualIndex, DualIndex, PositionPolicy
from chains import Change, Decide, Draw, InputError, Measures, Problem, Shift, Vectorized
from chains.arguments import number, shown, whole_number
from chains.arrays import EPSILON, Integers
from chains.averages.measures import Measure
from chains.distributions.compound import Table
from chains.distributions.pmf import Pmf, as_pmf
from chains.distributions.tail_bounds import farthest_climb


@dataclass(frozen=True, kw_only=True, repr=False)
class DualSourcing(Parameters):
    """One item with two suppliers, whose unmet demand waits.

    The state is the expedited position, which is net stock and all that arrives within the expedited lead time, and
    then the later regular orders, oldest first. An action is ``(expedited, regular)``. A period is charged the stock
    and the backorders of the period in which its expedited order arrives.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    lead_time : int
        Of the regular supplier.
    expedited_lead_time : int, default 0
        Less than `lead_time`.
    unit_cost : float, default 0
    expedited_unit_cost : float
    holding_cost, shortage_cost : float
        Per unit left, and per unit backordered, at the end of a period.

    References
    ----------
    Böttcher, Asikis and Fragkos (2023), on controlling dual-sourcing systems with neural networks.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.DualSourcing(
    ...     demand=mi.Pmf.uniform(0, 4), lead_time=2, expedited_unit_cost=20, holding_cost=5, shortage_cost=495
    ... )
    >>> round(mi.optimal_policy(model).cost, 2)
    23.07
    """

    demand: Pmf
    lead_time: int
    expedited_lead_time: int = 0
    unit_cost: float = 0.0
    expedited_unit_cost: float
    holding_cost: float
    shortage_cost: float

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand")
        self._check(whole_number, "lead_time", "expedited_lead_time")
        self._check(number, "unit_cost", "expedited_unit_cost", "holding_cost", "shortage_cost")
        if self._gap < 1:
            raise InputError(
                f"lead_time must exceed expedited_lead_time={self.expedited_lead_time}, not be {self.lead_time}"
            )

    def events(self, problem: Problem | None = None) -> Events:
        """One period: order from both suppliers, meet demand, and move the regular orders along."""
        problem = problem or Problem()
        positions, regulars, most_expedited = self._ranges(problem)
        weight, is_idle = problem.discount**self.expedited_lead_time, self._never_orders(problem)

        def expedite(position: int, expedited: int) -> Change:
            cost = self.expedited_unit_cost * expedited
            return Change(position=position + expedited, cost=cost, ordering_cost=cost, expedited_units=expedited)

        def order(regular: int) -> Change:
            return Change(cost=self.unit_cost * regular, ordering_cost=self.unit_cost * regular)

        def wait(position: int, demand_meanwhile: int) -> Change:
            return Change(stock=position - demand_meanwhile)

        def close(stock: int, demand: int) -> Change:
            held, short = max(stock - demand, 0), max(demand - stock, 0)
            costs = {"holding_cost": self.holding_cost * held, "shortage_cost": self.shortage_cost * short}
            return Change(
                cost=weight * sum(costs.values()), on_hand=held, backorders=short, unmet=min(short, demand), **costs
            )

        def sell(position: int, demand: int) -> Change:
            return Change(left=max(position - demand, positions[0]) if is_idle else position - demand)

        def receive(left: int, arrival: int) -> Change:
            return Change(position=left + arrival)

        period = [
            Decide("expedited", lambda position: range(most_expedited(position) + 1)),
            Decide("regular", regulars),
            *(expedite, order),
            Draw("demand_meanwhile", self.demand.sum_of(self.expedited_lead_time)),
            wait,
            Draw("demand", self.demand),
            *(close, sell),
            Shift("pipeline", enters="regular", leaves="arrival"),
            receive,
        ]
        waiting = range(max(regulars[-1], *(problem.start or (0,))[1:], 0) + 1)
        variables = {"position": positions, "pipeline": [waiting] * (self._gap - 1)}
        return Events(variables, period, amounts=["expedited_units"], is_complete=is_idle)

    def checked_start(self, start: object) -> tuple[int, ...]:
        """A bare number is the position, with no later order on its way."""
        position, *orders = start if isinstance(start, tuple) and start else (start, *(0,) * (self._gap - 1))
        if len(orders) != self._gap - 1:
            raise InputError(f"start must be a position, alone or with {self._gap - 1} orders, not {shown(start)}")
        orders = [whole_number("each order in start", one) for one in orders]
        return whole_number("the position in start", position, -math.inf), *orders

    def policy_rule(self, policy: object) -> Rule[Any] | None:
        """A policy that looks at the whole position alone uses the regular supplier alone."""

        def from_both(positions: Integers) -> Any:
            assert isinstance(policy, DualIndex)
            near, whole = positions.T
            expedited = (policy.expedited_level - near).clip(0)
            cap = policy.cap if isinstance(policy, CappedDualIndex) else None
            return np.column_stack([expedited, (policy.level - whole - expedited).clip(0, cap)])

        near, whole = [1] + [0] * (self._gap - 1), [1] * self._gap
        if isinstance(policy, PositionPolicy):
            return Vectorized(lambda positions: [(0, policy.order(own)) for own in positions[:, 0].tolist()], [whole])
        return Vectorized(from_both, [near, whole]) if isinstance(policy, DualIndex) else None

    def cost_structure(self) -> CriticalFractile:
        """With one supplier, the level less net stock is the demand of the lead time and one more period."""
        return CriticalFractile(self._shortfall, self.holding_cost, self.shortage_cost)

    def long_run_measures(self, policy: object, problem: Problem) -> Measures | None:
        """Under a base-stock level, all that is demanded is bought from the regular supplier."""
        if not isinstance(policy, BaseStock):
            return None
        measures = self._shortfall.measures(policy.level, self.holding_cost, self.shortage_cost, "lead-time demand")
        for name in ("cost", "ordering_cost"):
            measures.definitions[name] += self.unit_cost * self.demand.mean
        measures.definitions["expedited_units"] = Measure()
        return measures

    def policy_families(self) -> list[Family]:
        require_trade_off(self)
        most, near = (self.lead_time + 1) * self.demand.max, self._level(self.expedited_lead_time)
        ranges = {"expedited_level": range(-most, most + 1), "level": range(most + 1)}
        guess = {"expedited_level": near, "level": near + self._gap * self.demand.mean}
        capped = ranges | {"cap": range(self.demand.max + 1)}, guess | {"cap": self.demand.quantile(0.75)}
        return [Family(BaseStock), Family(DualIndex, ranges, guess), Family(CappedDualIndex, *capped)]

    @cached_property
    def _shortfall(self) -> Shortfall:
        before, total = (self.demand.sum_of(self.lead_time + more) for more in (0, 1))
        table = Table(total.probabilities, 2 * len(total.probabilities) * EPSILON, 0.0)
        return Shortfall(table, not total.is_truncated, before.probabilities, self.demand.mean)

    @property
    def _gap(self) -> int:
        return self.lead_time - self.expedited_lead_time

    @property
    def _fractile(self) -> float:
        return self.shortage_cost / (self.shortage_cost + self.holding_cost or 1)

    def _level(self, lead_time: int) -> int:
        """The best one for a single supplier."""
        return self.demand.sum_of(lead_time + 1).quantile(self._fractile)

    def _never_orders(self, problem: Problem) -> bool:
        """Whether the optimum is sought, and no unit can save its price. Backorders are then cut off out of reach."""
        if not problem.is_optimising or problem.terminal_value is not None:
            return False
        periods = problem.horizon or math.inf
        if problem.discount < 1:
            periods = (1 - problem.discount**periods) / (1 - problem.discount)
        saving = self.shortage_cost and self.shortage_cost * periods
        prices = (self.unit_cost, self.lead_time), (self.expedited_unit_cost, self.expedited_lead_time)
        return all(price >= saving * problem.discount**wait for price, wait in prices)

    def _ranges(self, problem: Problem) -> tuple[range, range, Callable[[int], int]]:
        """Of the position and of a regular order, and the most to expedite at each position."""
        start = problem.start or (0,)
        if self._never_orders(problem):
            fall = farthest_climb(self.demand.probabilities, 0, problem.discount) if problem.discount < 1 else math.inf
            fall = problem.horizon * self.demand.max if problem.horizon else fall if self.shortage_cost else 0
            stocks = range(min(start[0], 0) - sum(start[1:]) - math.ceil(fall), max(sum(start), start[0], 0) + 1)
            return stocks, range(1), lambda position: 0
        extra = (2**problem.widening - 1) * math.ceil(max(self.demand.max, any(start)) / 16)
        near, whole = self._level(self.expedited_lead_time), self._level(self.lead_time)
        regular = max(self.demand.quantile(0.99), math.ceil(self.demand.mean), *start[1:]) + extra
        top: int = max(whole, sum(start), start[0], 0 if problem.is_optimising else self.demand.max + 1) + extra
        low = min(whole - self.demand.sum_of(self._gap).quantile(1 - 1e-6), start[0], 0) - self.demand.max
        low -= extra * (self.demand.max if problem.widening > 1 else 1)

        def most_expedited(position: int) -> int:
            return min(max(near - position, 0) + extra, top - position)

        return range(low, top + 1), range(regular + 1), most_expedited
