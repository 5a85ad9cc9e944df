"""One site whose supplier delivers only with some probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from builders.core.from_step.enumeration import Enumerated
from builders.core.from_step.truncation import stock_range
from builders.core.outcome import Outcome, backordered
from builders.core.parameters import Parameters, require_trade_off
from builders.core.protocols import Policy
from builders.core.shortfall import Shortfall, stock_and_backorders
from builders.core.theory import CriticalFractile
from builders.unreliable_supply.closed_forms import ClosedForm, closed_form
from builders.unreliable_supply.moment_fits import moments_of
from builders.unreliable_supply.process import UnreliableProcess
from chains import Bellman, InputError, Interval, Problem
from chains.arguments import number, probability
from chains.distributions.compound import geometric_sum
from chains.distributions.pmf import Pmf, as_pmf, tabulated
from chains.running.memory import require_memory


@dataclass(frozen=True, kw_only=True, repr=False)
class UnreliableSupply(Parameters, Enumerated):
    """Each period everything on order arrives with some probability; then demand comes, and shortages wait.

    The state is net stock. It is the base-stock level less the lead-time demand Y, whose distribution is
    ``P(Y=d) = [α·p(d) + (1 - α)·Σ_{k<d} p(d - k)·P(Y=k)] / (1 - (1 - α)·p(0))``.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    delivery_probability : float
        α, in (0, 1].
    holding_cost : float
        h, per unit left at the end of a period.
    shortage_cost : float, optional
        b, per unit and period backordered. It may be left out when the level is set by a service target.

    References
    ----------
    Wangwatcharakul (2009), dissertation, chapters 2 and 3.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.UnreliableSupply(
    ...     demand=mi.Pmf.poisson(20), delivery_probability=0.9, holding_cost=1, shortage_cost=16
    ... )
    >>> mi.best_base_stock(model).level
    39
    """

    demand: Pmf
    delivery_probability: float
    holding_cost: float
    shortage_cost: float | None = None

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand")
        self._check(probability, "delivery_probability", zero=False)
        self._check(number, "holding_cost")
        self._check_if_given(number, "shortage_cost")

    def start(self, policy: Policy[int] | None) -> int:
        """A full shelf."""
        return int(getattr(policy, "level", 0))

    def step(self, state: int, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period. `order` is all that is asked of the supplier, including what it failed to deliver."""

        def outcome(stock: int) -> Outcome:
            return backordered(self, stock - demand, stock, demand, 0.0)

        return [(outcome(state + order), self.delivery_probability), (outcome(state), 1 - self.delivery_probability)]

    def orders(self, state: int) -> list[int]:
        """The orders worth considering: none, or up to any level from 0 to just past the best one."""
        return [0, *range(max(-state, 1), self._best_level + 2 - state)]

    def lead_time_demand(self) -> Pmf:
        """The demand since the last delivery: the base-stock level less net stock.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.UnreliableSupply(demand=mi.Pmf.poisson(20), delivery_probability=0.8, holding_cost=1)
        >>> round(model.lead_time_demand().mean, 6)
        25.0
        """
        return tabulated(self._shortfall.table.probabilities, not self._shortfall.is_bounded)

    shortfall_distribution = lead_time_demand

    def service_bounds(self) -> Interval:
        """Bounds on the service level of the best base-stock level. They hold for any delivery probability.

        Examples
        --------
        >>> import markovinv as mi
        >>> demand = mi.Pmf.uniform(1, 8)
        >>> model = mi.UnreliableSupply(demand=demand, delivery_probability=0.8, holding_cost=1, shortage_cost=3)
        >>> model.service_bounds()
        Interval(lower=0.75, upper=0.875)
        """
        penalty = self._penalty()
        fractile = penalty / (penalty + self.holding_cost)
        return Interval(fractile, min(1.0, fractile + float(self.demand.probabilities.max())))

    def implied_shortage_cost(self, service_level: float) -> float:
        """The shortage cost under which the level for this service target is the cheapest.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.UnreliableSupply(demand={1: 1}, delivery_probability=0.8, holding_cost=2).implied_shortage_cost(0.75)
        6.0
        """
        target = probability("service_level", service_level, one=False)
        return self.holding_cost * target / (1 - target)

    def closed_form(self) -> ClosedForm:
        """The best level by formula, for geometric demand, or demand that is 0 or one other value.

        Examples
        --------
        >>> import markovinv as mi
        >>> demand = {0: 0.7, 10: 0.3}
        >>> model = mi.UnreliableSupply(demand=demand, delivery_probability=0.5, holding_cost=1, shortage_cost=19)
        >>> model.closed_form().level
        20
        """
        return closed_form(self.demand, self.delivery_probability, self.holding_cost, self._penalty())

    def estimated_cost_of_unreliability(self) -> float:
        """A regression estimate of the share by which the least cost exceeds that of a reliable supplier.

        It was fitted for delivery probabilities above 0.5, and coefficients of variation from 0.16 to 0.32.
        `cost_of_unreliability` gives the exact share.

        Examples
        --------
        >>> import markovinv as mi
        >>> demand = mi.Pmf.poisson(20)
        >>> model = mi.UnreliableSupply(demand=demand, delivery_probability=0.9, holding_cost=1, shortage_cost=16)
        >>> round(model.estimated_cost_of_unreliability(), 2)
        1.62
        """
        mean, variance, third = moments_of(self.demand)
        if not (variance and self._penalty()):
            raise InputError("the regression needs a demand that varies and a positive shortage_cost")
        variation, skewness = variance**0.5 / mean, third / variance**1.5
        slope = -21.04 - 0.31 * skewness + 48 * variation
        slope += (-4.2 + 1.475 * skewness + 7.98 * variation) * math.log(self._penalty() / self.holding_cost)
        return float(-slope * (1 - self.delivery_probability))

    def cost_structure(self) -> CriticalFractile:
        return CriticalFractile(self._shortfall, self.holding_cost, self.shortage_cost)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        """Below zero the value is linear, so what falls out of the range is priced exactly.

        No level above the best one pays, unless a terminal value says so. A subclass is left to its own step.
        """
        start, is_free = problem.start or 0, problem.terminal_value is not None
        if type(self) is not UnreliableSupply or not (isinstance(start, int) and (self.demand.max or is_free)):
            return None
        top = self._best_level + 1 + (2**problem.widening - 1) * (self.demand.max + 1)
        depth = problem.horizon * self.demand.max if problem.horizon else len(self._shortfall.table.probabilities)
        stocks = range(min(start, 0) - max(depth, 1), max(start, top) + 1)
        require_memory("the range of stock", len(stocks), 100 * len(stocks), problem.max_memory, "Raise max_memory.")
        held, short = stock_and_backorders(self.demand, np.array(stocks))
        failing = (1 - self.delivery_probability) * problem.discount
        fallen = stock_and_backorders(self.demand, np.arange(len(stocks)))[1] * (not problem.horizon)
        costs = self.holding_cost * held + self._penalty() * (short + failing / (1 - failing) * fallen)
        levels = range(stocks[1] if is_free else 0, top + 1)
        process = UnreliableProcess(
            self.demand, stocks, levels, costs, start, self.demand.max if problem.horizon else 0
        )
        process.delivery, process.is_complete = self.delivery_probability, not is_free
        return process

    def checked_start(self, start: Any) -> Any:
        net = number("start", start, -math.inf)
        return int(net) if float(net).is_integer() else net

    def truncation(self, policy: Policy[int] | None, problem: Problem) -> Callable[[int], int]:
        return stock_range([problem.start or 0], policy, len(self._shortfall.table.probabilities), problem)

    def _penalty(self) -> float:
        require_trade_off(self)
        return self.shortage_cost or 0.0

    @cached_property
    def _best_level(self) -> int:
        return self._shortfall.cheapest_level(self.holding_cost, self._penalty())

    @cached_property
    def _shortfall(self) -> Shortfall:
        return supply_shortfall(self.demand, self.delivery_probability)


def supply_shortfall(demand: Pmf, delivery: float) -> Shortfall:
    table = geometric_sum(demand, delivery)
    before = (1 - delivery) * table.probabilities
    before[0] += delivery
    return Shortfall(table, not demand.max or (delivery == 1 and not demand.is_truncated), before, demand.mean)
