"""One site whose supplier delivers only with some probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from builders.core.from_step.enumeration import Enumerated
from builders.core.outcome import Outcome, outcome_with_backorders
from builders.core.parameters import Parameters, require_trade_off
from builders.core.protocols import Policy
from builders.core.shortfall import Shortfall, mean_backorders, stock_and_backorders
from builders.core.stock_range import stock_range
from builders.core.theory import CriticalFractile
from builders.unreliable_supply.closed_forms import ClosedForm, closed_form
from builders.unreliable_supply.moment_fits import variation_and_skewness
from builders.unreliable_supply.process import UnreliableProcess
from chains import Bellman, InputError, Interval, Problem
from chains.arguments import number, probability
from chains.arrays import Floats
from chains.decisions.problem import Criterion, period_count
from chains.distributions.compound import geometric_sum
from chains.distributions.pmf import Pmf, as_pmf, tabulated
from chains.running.memory import require_memory
from chains.truncation.widening import extra_range

_BYTES_PER_STATE = 100


@dataclass(frozen=True, kw_only=True, repr=False)
class UnreliableSupply(Parameters, Enumerated):
    """Each period everything on order arrives with some probability; then demand is met or backordered.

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
        """Return the policy's level if it has one, or else 0."""
        return int(getattr(policy, "level", 0))

    def step(self, state: int, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """Return the outcomes of one period, with and without a delivery, and their probabilities.

        `order` is all that is asked of the supplier, including what it has failed to deliver so far.
        """

        def outcome(stock: int) -> Outcome:
            return outcome_with_backorders(self, stock - demand, stock, demand, 0.0)

        return [(outcome(state + order), self.delivery_probability), (outcome(state), 1 - self.delivery_probability)]

    def orders(self, state: int) -> list[int]:
        """Return the orders worth considering: none, or up to any level from 0 to just past the best one."""
        return _orders_up_to(self._best_level + 1, state)

    def orders_to_try(self, problem: Problem) -> Callable[[int], list[int]]:
        """Return the orders up to a level that rises with each widening."""
        return partial(_orders_up_to, self._highest_level(problem))

    def lead_time_demand(self) -> Pmf:
        """Return the distribution of the demand since the last delivery: the base-stock level less net stock.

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
        """Return bounds on the service level of the best base-stock level. They hold for any delivery probability.

        Examples
        --------
        >>> import markovinv as mi
        >>> demand = mi.Pmf.uniform(1, 8)
        >>> model = mi.UnreliableSupply(demand=demand, delivery_probability=0.8, holding_cost=1, shortage_cost=3)
        >>> model.service_bounds()
        Interval(lower=0.75, upper=0.875)
        """
        shortage_cost = self._required_shortage_cost()
        fractile = shortage_cost / (shortage_cost + self.holding_cost)
        return Interval(fractile, min(1.0, fractile + float(self.demand.probabilities.max())))

    def implied_shortage_cost(self, service_level: float) -> float:
        """Return the shortage cost under which the level for this service target is the cheapest.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.UnreliableSupply(demand={1: 1}, delivery_probability=0.8, holding_cost=2).implied_shortage_cost(0.75)
        6.0
        """
        target = probability("service_level", service_level, one=False)
        return self.holding_cost * target / (1 - target)

    def closed_form(self) -> ClosedForm:
        """Return the best level by formula, for geometric demand, or demand that is 0 or one other value.

        Examples
        --------
        >>> import markovinv as mi
        >>> demand = {0: 0.7, 10: 0.3}
        >>> model = mi.UnreliableSupply(demand=demand, delivery_probability=0.5, holding_cost=1, shortage_cost=19)
        >>> model.closed_form().level
        20
        """
        return closed_form(self.demand, self.delivery_probability, self.holding_cost, self._required_shortage_cost())

    def estimated_cost_of_unreliability(self) -> float:
        """Estimate by regression the share by which the least cost exceeds that of a reliable supplier.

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
        if not (self.demand.variance and self._required_shortage_cost()):
            raise InputError("the regression needs a demand that varies and a positive shortage_cost")
        variation, skewness = variation_and_skewness(self.demand)
        cost_ratio = self._required_shortage_cost() / self.holding_cost
        # The coefficients are those that the dissertation fitted.
        slope = -21.04 - 0.31 * skewness + 48 * variation
        slope += (-4.2 + 1.475 * skewness + 7.98 * variation) * math.log(cost_ratio)
        return float(-slope * (1 - self.delivery_probability))

    def cost_structure(self) -> CriticalFractile:
        return CriticalFractile(self._shortfall, self.holding_cost, self.shortage_cost)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        """Return the decision process on a range of net stock, or None to have it enumerated from `step`.

        Below zero the value function is linear, so the backorders that fall out of the range are priced exactly. No
        level above the best base-stock level pays, unless a terminal value makes it pay.
        """
        start = problem.start or 0
        has_terminal_value = problem.terminal_value is not None
        if not isinstance(start, int):
            raise InputError(f"the optimum needs a start that is a whole number, not {start}")
        if not (self.demand.max or has_terminal_value):
            return None

        highest_level = self._highest_level(problem)
        stocks = self._stock_range(problem, start, highest_level)
        lowest_level = stocks[1] if has_terminal_value else 0
        process = UnreliableProcess(
            self.demand,
            stocks,
            range(lowest_level, highest_level + 1),
            self._period_costs(problem, stocks),
            start,
            greatest_fall=self.demand.max if problem.criterion is Criterion.FINITE_HORIZON else 0,
            delivery_probability=self.delivery_probability,
        )
        process.is_complete = not has_terminal_value
        return process

    def checked_start(self, start: object) -> float:
        net_stock = number("start", start, -math.inf)
        return int(net_stock) if net_stock.is_integer() else net_stock

    def truncation(self, policy: Policy[int] | None, problem: Problem) -> Callable[[int], int]:
        return stock_range([problem.start or 0], policy, len(self._shortfall.table.probabilities), problem)

    def _highest_level(self, problem: Problem) -> int:
        return self._best_level + 1 + extra_range(problem, self.demand.max + 1)

    def _stock_range(self, problem: Problem, start: int, highest_level: int) -> range:
        """Return the net stocks that are the states of the decision process, if there is memory for them."""
        if problem.criterion is Criterion.FINITE_HORIZON:
            depth = period_count(problem) * self.demand.max
        else:
            depth = len(self._shortfall.table.probabilities)
        stocks = range(min(start, 0) - max(depth, 1), max(start, highest_level) + 1)
        size = len(stocks)
        require_memory("the range of stock", size, _BYTES_PER_STATE * size, problem.max_memory, "Raise max_memory.")
        return stocks

    def _period_costs(self, problem: Problem, stocks: range) -> Floats:
        """Return the mean cost of a period in which each of these net stocks meets the demand."""
        on_hand, backorders = stock_and_backorders(self.demand, np.array(stocks))
        if problem.criterion is not Criterion.FINITE_HORIZON:
            # A backorder that falls out of the range is charged now for each further period until a delivery.
            dropped_backorders = mean_backorders(self.demand, np.arange(len(stocks)))
            discounted_failure = (1 - self.delivery_probability) * problem.discount
            further_periods = discounted_failure / (1 - discounted_failure)
            backorders = backorders + further_periods * dropped_backorders
        return self.holding_cost * on_hand + self._required_shortage_cost() * backorders

    def _required_shortage_cost(self) -> float:
        require_trade_off(self)
        return self.shortage_cost or 0.0

    @cached_property
    def _best_level(self) -> int:
        return self._shortfall.cheapest_level(self.holding_cost, self._required_shortage_cost())

    @cached_property
    def _shortfall(self) -> Shortfall:
        return supply_shortfall(self.demand, self.delivery_probability)


def _orders_up_to(highest_level: int, stock: int) -> list[int]:
    return [0, *range(max(-stock, 1), highest_level + 1 - stock)]


def supply_shortfall(demand: Pmf, delivery_probability: float) -> Shortfall:
    """Return the shortfall of a site whose supplier delivers with this probability: the demand since a delivery."""
    table = geometric_sum(demand, delivery_probability)
    # Just before a demand the shortfall is 0 if there was a delivery, and otherwise what it was a period ago.
    before = (1 - delivery_probability) * table.probabilities
    before[0] += delivery_probability
    is_bounded = not demand.max or (delivery_probability == 1 and not demand.is_truncated)
    return Shortfall(table, is_bounded, before, demand.mean)
