"""The plan for one item."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from builders import BaseStock, LostSales, UnreliableSupply
from builders.lost_sales.lattice import state_count
from builders.lost_sales.parameters import outstanding_orders
from builders.parameters import require_trade_off
from chains import ConvergenceError, InputError, Pmf, TooLargeError
from chains.arrays import Integers
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.running.memory import is_memory_shared, memory_limit
from markovinv.catalogue.normal_formula import normal_level
from markovinv.entry import offer_of
from markovinv.evaluation import Evaluation, Study, settled
from markovinv.search.base_stock import best_base_stock
from markovinv.search.simulated import contest_by_simulation
from markovinv.search.target import Target, checked_target
from markovinv.simulation import simulate

DISTRIBUTIONS = ("empirical", "poisson", "negative-binomial")
# The amounts that were sold, and in how many periods each.
Tally = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True)
class Terms:
    """An item's parameters."""

    lead_time: int | None
    review_period: int
    holding_cost: float | None
    shortage_cost: float | None
    fill_rate: float | None
    service_level: float | None
    delivery_probability: float | None
    pack_size: int | None = None
    minimum_order: int | None = None

    def __post_init__(self) -> None:
        if self.holding_cost is None:
            raise InputError("holding_cost is missing")
        if self.delivery_probability is None and self.lead_time is None:
            raise InputError("lead_time is missing")
        if self.delivery_probability is not None and (self.lead_time or self.review_period != 1):
            raise InputError(
                "under delivery_probability an order arrives at once or is retried the next period, "
                "so leave out lead_time and review_period"
            )
        checked_target(self.fill_rate, self.service_level)
        if self.shortage_cost is None and not self.target:
            raise InputError("shortage_cost, fill_rate or service_level is needed")
        if not self.target:
            require_trade_off(self)

    @property
    def target(self) -> dict[str, Any]:
        return {name: share for name in ("fill_rate", "service_level") if (share := getattr(self, name)) is not None}


def plan_item(
    problem: tuple[Tally, Terms], distribution: str, max_states: int, max_memory: int, **run: Any
) -> dict[str, Any]:
    """`run` has the periods and the seed of any simulation. The caller's `max_memory` alone decides what is exact."""
    tally, terms = problem
    demand, note = _demand(np.repeat(*tally), distribution)
    costs: dict[str, Any] = {"demand": demand, "holding_cost": terms.holding_cost, "shortage_cost": terms.shortage_cost}
    if terms.delivery_probability is not None:
        supply = UnreliableSupply(delivery_probability=terms.delivery_probability, **costs)
        covered = supply.lead_time_demand()
        return _exact(supply, terms, normal_level(covered.mean, covered.variance, demand.mean, _goal(terms)), note)

    model = LostSales(lead_time=terms.lead_time or 0, review_period=terms.review_period, **costs)
    span = model.lead_time + model.review_period
    usual = normal_level(span * demand.mean, span * demand.variance, model.review_period * demand.mean, _goal(terms))
    if state_count(usual, outstanding_orders(model)) <= max_states or not demand.variance:
        try:
            return _exact(model, terms, usual, note, min(max_memory, memory_limit()))
        except (TooLargeError, ConvergenceError):
            if is_memory_shared():
                raise
    study, target = (
        Study(offer_of(model), checked_problem(TOLERANCE, None)),
        checked_target(terms.fill_rate, terms.service_level),
    )
    level = contest_by_simulation(study, None, target, **run)[0]
    runs = {each: simulate(study.offer, BaseStock(each), **run) for each in {level, usual}}
    remark = "too large to solve exactly: the level is not proven best, and error_bound is a 95% interval"
    return _row(runs[level], runs[usual], "simulation", "; ".join(filter(None, (remark, note))))


def _exact(model: Any, terms: Terms, usual: int, note: str, memory: int | None = None) -> dict[str, Any]:
    best = best_base_stock(model, **terms.target, max_memory=memory).evaluation
    if best.policy.level == usual:
        return _row(best, best, "exact", note)
    study = Study(offer_of(model), checked_problem(TOLERANCE, memory))
    other = settled(BaseStock(usual), study.measures(BaseStock(usual)), TOLERANCE, ("service_level",))
    return _row(best, other, "exact", note)


def _row(best: Evaluation, usual: Evaluation, method: str, note: str) -> dict[str, Any]:
    return {
        "level": best.policy.level,
        "cost": best.cost,
        "fill_rate": best.fill_rate,
        "service_level": best.service_level,
        "method": method,
        "error_bound": best.error_bound,
        "normal_level": usual.policy.level,
        "normal_excess_cost": usual.cost - best.cost,
        "normal_fill_rate": usual.fill_rate,
        "note": note,
    }


def _goal(terms: Terms) -> Target:
    penalty, holding = terms.shortage_cost or 0, (terms.holding_cost or 0) * terms.review_period
    return next(iter(terms.target.items())) if terms.target else ("service_level", penalty / (penalty + holding))


def _demand(sales: Integers, distribution: str) -> tuple[Pmf, str]:
    if not sales.any():
        return Pmf.constant(0), "nothing was sold"
    if distribution == "empirical":
        return Pmf.from_samples(sales), "one period is on record" if len(sales) == 1 else ""
    mean, variance = math.fsum(sales) / len(sales), float(np.var(sales, ddof=1)) if len(sales) > 1 else 0.0
    if distribution == "poisson":
        return Pmf.poisson(mean), ""
    if variance <= mean * (1 + 1e-9):
        return Pmf.poisson(mean), "fitted as Poisson, since the variance does not exceed the mean"
    return Pmf.negative_binomial(mean, variance), ""
