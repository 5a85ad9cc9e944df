"""Backorders under continuous review, with Poisson demand."""

from dataclasses import dataclass
from functools import cached_property

from builders.backorders.families import families
from builders.backorders.renewal import RenewalModel, Shortfalls
from builders.core.parameters import Parameters
from builders.core.theory import CostShape, Family
from chains import InputError, Measures, Pmf, Problem
from chains.arguments import number, positive, shown


@dataclass(frozen=True, kw_only=True, repr=False)
class ContinuousReview(Parameters):
    """Single units are demanded at random times, an order may follow each, and unmet demand waits.

    It works with `evaluate` and `best_policy`, for a `ReorderQuantity`, a `ReorderPoint` or a `BaseStock`. An (r, Q)
    policy costs ``(K·λ + Σ G(y)) / Q`` per unit of time. The sum is over y = r + 1, ..., r + Q, and G(y) is the
    newsvendor cost of the level y for the demand over the lead time. The service level equals the fill rate.

    Parameters
    ----------
    demand_rate : float
        λ, per unit of time.
    lead_time : float
    holding_cost : float
    shortage_cost : float, optional
        Both per unit and unit of time.
    unit_cost, fixed_cost : float, default 0
        The cost of each unit ordered, and the cost K of each order.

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

    def long_run_measures(self, policy: object, problem: Problem) -> Measures:
        measures = self._renewal.measures(policy)
        if measures is None:
            raise InputError(
                f"ContinuousReview takes a ReorderQuantity, a ReorderPoint or a BaseStock, not {shown(policy)}"
            )
        return measures

    def cost_structure(self) -> CostShape:
        mean_lead_time_demand = round(self.demand_rate * self.lead_time)
        return CostShape(
            is_monotone=True,
            is_convex=True,
            highest_level=self._renewal.shortfalls.after.max,
            guess=lambda *_: mean_lead_time_demand,
        )

    def policy_families(self) -> list[Family]:
        return families(self._renewal)

    @property
    def demand(self) -> Pmf:
        """The demand in one unit of time."""
        return Pmf.poisson(self.demand_rate)

    @cached_property
    def _renewal(self) -> RenewalModel:
        """The model with a review after each demand. Poisson arrivals see time averages, so `before` is `charged`."""
        lead_time_demand = Pmf.poisson(self.demand_rate * self.lead_time)
        one_unit = Pmf.constant(1)
        shortfalls = Shortfalls(charged=lead_time_demand, before=lead_time_demand, after=lead_time_demand + one_unit)
        return RenewalModel(
            self, shortfalls, review_demand=one_unit, review_rate=self.demand_rate, demands_per_period=self.demand_rate
        )
