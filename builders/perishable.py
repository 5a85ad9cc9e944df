"""Stock that expires (De Moor, Gijsbrechts and Boute 2022)."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from builders.core.event_model import Events
from builders.core.parameters import Parameters
from builders.core.regimes.demand import as_demand, highest
from builders.core.theory import CostShape
from chains import Change, Decide, Draw, Event, InputError, Problem, Shift
from chains.arguments import number, one_of, shown, whole_number
from chains.arrays import Floats
from chains.distributions.pmf import Pmf
from chains.ties import FORMULA_TIE


@dataclass(frozen=True, kw_only=True, repr=False)
class Perishable(Parameters):
    """Stock that is on sale for a fixed number of periods, and whose unmet demand is lost.

    The state is the stock of each age and then the orders on their way, both oldest first.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution, dict, MarkovDemand or SeasonalDemand
    lifetime : int
        m, the periods for which a unit is on sale.
    lead_time : int
        L. With 1, today's order is on sale tomorrow; with 0, today.
    issue : {"oldest", "newest"}
        Which units are sold first.
    max_order : int, optional
        The supplier cuts any order to this.
    unit_cost : float, default 0
    holding_cost : float
        Per unit kept for the next period, which counts neither what is wasted nor what arrives.
    shortage_cost, waste_cost : float
        Per unit lost, and per unit that expires. The waste is reported apart from the other parts of the cost.

    References
    ----------
    De Moor, Gijsbrechts and Boute (2022), on reward shaping in perishable inventory management.

    Examples
    --------
    >>> import markovinv as mi
    >>> from scipy import stats
    >>> model = mi.Perishable(
    ...     demand=mi.Pmf.discretize(stats.gamma(4)), lifetime=2, lead_time=1, max_order=10,
    ...     unit_cost=3, holding_cost=1, shortage_cost=5, waste_cost=7,
    ... )
    >>> round(mi.optimal_policy(model).cost, 4)
    14.9544
    """

    demand: Pmf
    lifetime: int
    lead_time: int
    issue: str = "oldest"
    max_order: int | None = None
    unit_cost: float = 0.0
    holding_cost: float
    shortage_cost: float
    waste_cost: float

    def __post_init__(self) -> None:
        self._check(as_demand, "demand")
        self._check(whole_number, "lifetime", least=1)
        self._check(whole_number, "lead_time")
        self._check(one_of, "issue", choices=("oldest", "newest"))
        self._check_if_given(whole_number, "max_order")
        self._check(number, "unit_cost", "holding_cost", "shortage_cost", "waste_cost")

    def events(self, problem: Problem | None = None) -> Events:
        """One period: order, sell, waste what expires, and let the rest grow older."""
        orders, units, is_complete = self._ranges(problem or Problem())

        def pay(order: int) -> Change:
            return Change(cost=self.unit_cost * order, ordering_cost=self.unit_cost * order)

        def sell(stock: int, demand: int, is_last_day: bool = False) -> Change:
            sold, rate = min(stock, demand), self.waste_cost if is_last_day else self.holding_cost
            left, cost = stock - sold, rate * (stock - sold)
            fate = {"wasted": left, "waste_cost": cost} if is_last_day else {"on_hand": left, "holding_cost": cost}
            return Change(stock=left, demand=demand - sold, cost=cost, **fate)

        def lose(demand: int) -> Change:
            return Change(unmet=demand, cost=self.shortage_cost * demand, shortage_cost=self.shortage_cost * demand)

        shelf: list[Any] = [*range(self._ages), *["order"] * (self.lead_time == 0)]
        sales = [Event(partial(sell, is_last_day=not age), stock=place) for age, place in enumerate(shelf)]
        period = [
            Decide("order", orders, cut=orders[-1] == self.max_order),
            pay,
            Draw("demand", self.demand),
            *(sales if self.issue == "oldest" else sales[::-1]),
            lose,
            Shift("pipeline", enters="order", leaves="arrival"),
            Shift("stock", enters="arrival"),
        ]
        variables = {"stock": [units] * self._ages, "pipeline": [units] * max(self.lead_time - 1, 0)}
        return Events(variables, period, amounts=["wasted", "waste_cost"], is_complete=is_complete)

    def checked_start(self, start: object) -> tuple[int, ...]:
        """A bare number is fresh stock."""
        pending = max(self.lead_time - 1, 0)
        parts = start if isinstance(start, tuple) else (*(0,) * (self._ages - 1), start, *(0,) * pending)
        if len(parts) != self._ages + pending:
            raise InputError(f"start must be the stock of {self._ages} ages and {pending} orders, not {shown(start)}")
        return tuple(whole_number("each part of start", part) for part in parts)

    def cost_structure(self) -> CostShape:
        """In general the cost has no known shape, but the flow of units bounds it."""
        span, most = self.lifetime + self.lead_time, self.max_order
        guess = round(min((self.lead_time + 1) * self.demand.mean, math.inf if most is None else span * most))
        top = None if most is None else span * most
        return CostShape(is_convex=self._is_convex, highest_level=top, floor=self._floor, guess=lambda *_: guess)

    @property
    def _is_convex(self) -> bool:
        """With the shelf at R in every period, a loss is (D - R)⁺, and what is unsold is either kept or wasted.

        Oldest first, total waste obeys ``W(t) = max(W(t - 1), W(t - m) + R - sales of the last m periods)``, so it
        is convex in R (Chazan and Gal 1977).
        """
        if self.lead_time or self.max_order is not None:
            return False
        pays = self.holding_cost + self.shortage_cost >= self.unit_cost
        wastes = self.unit_cost + self.waste_cost >= self.holding_cost
        return self.lifetime == 1 or (self.issue == "oldest" and pays and wastes)

    @property
    def _ages(self) -> int:
        """With no lead time, the freshest stock is the order itself."""
        return self.lifetime - (self.lead_time == 0)

    def _ranges(self, problem: Problem) -> tuple[range, range, bool]:
        """Of an order and of a variable, and whether they are known to hold the optimum."""
        most = self.max_order
        if most is None:
            most = self._last_useful_unit(problem) + (2**problem.widening - 1) * math.ceil(self.demand.mean / 2 + 1)
        is_complete = most == self.max_order or problem.terminal_value is None
        return range(most + 1), range(max([most, *(problem.start or ())]) + 1), is_complete

    def _last_useful_unit(self, problem: Problem) -> int:
        """Unit q of an order is kept, and at last wasted, for as long as total demand stays below q.

        Otherwise it saves one lost sale at best. A horizon may end its life early, at no cost for the waste.
        """
        demand = highest(self.demand)
        units, totals = np.arange(self.lifetime * demand.max), accumulate([demand] * self.lifetime)
        spent, most = np.full(len(units), self.unit_cost), 0
        for age, total in enumerate(totals):
            is_last, idle = age == self.lifetime - 1, total.cdf(units)
            spent += problem.discount**age * (self.waste_cost if is_last else self.holding_cost) * idle
            if is_last or problem.horizon:
                most = max(most, int(np.count_nonzero(self.shortage_cost * (1 - idle) > spent * (1 + FORMULA_TIE))))
        return most

    def _floor(self, ceiling: float) -> Floats:
        """With r units ordered per period, the position is on average (L + 1)·r plus what is kept.

        It is also the level, less at most (level - max_order) / max_order for each unit ordered. A wasted unit was
        kept m - 1 times, and no unit more often. The least cost over r is at a corner of these limits.
        """
        mean, wait, days = self.demand.mean, self.lead_time + 1, self.lifetime - 1
        per_wasted = self.unit_cost + self.waste_cost + days * self.holding_cost
        if self.max_order is None and not per_wasted:
            raise InputError("spare stock costs nothing, so there is no finite best level; give a cost or a max_order")
        most = mean + ceiling / per_wasted if self.max_order is None else self.max_order
        levels = np.arange(math.floor((wait + days) * most) + 1)
        pace = wait + (0 if self.max_order is None else (levels - most).clip(0) / (most or 1))
        corners = [levels / (pace + days), levels / pace, (levels + days * mean) / (pace + days), mean + 0 * levels]
        rates = np.clip(corners, corners[0], np.minimum(levels / wait, most).clip(corners[0]))
        wasted, lost = (rates - mean).clip(0), (mean - rates).clip(0)
        kept = np.maximum(levels - pace * rates, days * wasted)
        costs = self.unit_cost * rates + self.holding_cost * kept + self.waste_cost * wasted + self.shortage_cost * lost
        return np.asarray(costs.min(axis=0) * (1 - 2e-11))
