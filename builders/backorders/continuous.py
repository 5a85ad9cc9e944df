"""Backorders under continuous review, with Poisson demand."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from builders.backorders.positions import Positions, Shortfalls
from builders.backorders.searches import families
from builders.core.parameters import Parameters
from builders.core.theory import CostShape, Family
from chains import InputError, Measures, Pmf, Problem
from chains.arguments import number, positive, shown


@dataclass(frozen=True, kw_only=True, repr=False)
class ContinuousReview(Parameters):
    """Single units are demanded at random times, an order may follow each, and unmet demand waits.

    It takes `evaluate` and `best_policy`, with `ReorderQuantity`, `ReorderPoint` or `BaseStock`. (r, Q) costs
    ``(K·λ + Σ G(y)) / Q`` over y = r + 1, ..., r + Q per unit of time. The service level equals the fill rate.

    Parameters
    ----------
    demand_rate : float
        λ, per unit of time.
    lead_time : float
    holding_cost : float
    shortage_cost : float, optional
        Both per unit and unit of time.
    unit_cost, fixed_cost : float, default 0

    References
    ----------
    Federgruen and Zheng (1992), An efficient algorithm for computing an optimal (r, Q) policy.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.ContinuousReview(demand_rate=1.5, lead_time=2, holding_cost=20, shortage_cost=150, fixed_cost=100)
    >>> best = mi.best_policy(model, mi.ReorderQuantity)
    >>> best.policy, round(best.cost, 5)
    (ReorderQuantity(r=3, Q=5), 107.92358)
    """

    demand_rate: float
    lead_time: float
    holding_cost: float
    shortage_cost: float | None = None
    unit_cost: float = 0.0
    fixed_cost: float = 0.0

    def __post_init__(self) -> None:
        self._check(positive, "demand_rate")
        self._check(number, "lead_time", "holding_cost", "unit_cost", "fixed_cost")
        self._check_if_given(number, "shortage_cost")

    def long_run_measures(self, policy: Any, problem: Problem) -> Measures:
        if (found := self._positions.measures(policy)) is None:
            raise InputError(
                f"ContinuousReview takes a ReorderQuantity, a ReorderPoint or a BaseStock, not {shown(policy)}"
            )
        return found

    def cost_structure(self) -> CostShape:
        mean = round(self.demand_rate * self.lead_time)
        return CostShape(
            is_monotone=True, is_convex=True, highest_level=self._positions.shortfalls.after.max, guess=lambda *_: mean
        )

    def policy_families(self) -> list[Family]:
        return families(self._positions)

    @property
    def demand(self) -> Pmf:
        """That of one unit of time."""
        return Pmf.poisson(self.demand_rate)

    @cached_property
    def _positions(self) -> Positions:
        """Each demand is a review."""
        covered, unit = Pmf.poisson(self.demand_rate * self.lead_time), Pmf.constant(1)
        return Positions(self, Shortfalls(covered, covered, covered + unit), unit, self.demand_rate, self.demand_rate)
