"""The plan for one item."""

import math
from typing import Any

import numpy as np

from builders import Backorders, BaseStock, LostSales, ReorderPoint, UnreliableSupply
from builders.core.adapt import adapt
from builders.lost_sales.base_stock.state_order import state_count
from builders.lost_sales.parameters import outstanding_orders
from chains import ConvergenceError, Pmf, TooLargeError
from chains.arrays import Integers
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.running.memory import is_memory_shared, memory_limit
from markovinv.evaluation import Evaluation, PolicyEvaluator, settled
from markovinv.planning.catalogue.normal_formula import normal_level
from markovinv.planning.item_parameters import ItemParameters
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy
from markovinv.search.simulated import contest_by_simulation
from markovinv.search.simulated_reorder_point import reorder_point_by_simulation
from markovinv.search.target import Target, checked_target
from markovinv.simulation import simulate

DISTRIBUTIONS = ("empirical", "poisson", "negative-binomial")
# The amounts that were sold, and in how many periods each.
Tally = tuple[tuple[int, ...], tuple[int, ...]]
# A search for s and S evaluates about so many times more chains than one for a level, and they share the budget.
_MORE_CHAINS = 100


def plan_item(
    problem: tuple[Tally, ItemParameters], distribution: str, max_states: int, max_memory: int, **run: Any
) -> dict[str, Any]:
    """`run` has the periods and the seed of any simulation. The caller's `max_memory` alone decides what is exact."""
    tally, terms = problem
    demand, note = _demand(np.repeat(*tally), distribution)
    costs: dict[str, Any] = {"demand": demand, "holding_cost": terms.holding_cost, "shortage_cost": terms.shortage_cost}
    if terms.delivery_probability is not None:
        supply = UnreliableSupply(delivery_probability=terms.delivery_probability, **costs)
        covered = supply.lead_time_demand()
        level = normal_level(covered.mean, covered.variance, demand.mean, _goal(terms))
        return _exact(supply, terms, BaseStock(level), note)

    costs |= {"lead_time": terms.lead_time or 0, "review_period": terms.review_period}
    costs |= {"fixed_cost": terms.fixed_cost or 0}
    usual = _usual(demand, terms)
    if terms.backorders:
        return _exact(Backorders(**costs), terms, usual, note)
    model, has_batches = LostSales(**costs), isinstance(usual, ReorderPoint)
    states = state_count(usual.level, outstanding_orders(model)) * (_MORE_CHAINS if has_batches else 1)
    if states <= max_states or not (demand.variance or has_batches):
        try:
            return _exact(model, terms, usual, note, min(max_memory, memory_limit()))
        except (TooLargeError, ConvergenceError):
            if is_memory_shared():
                raise
    return _simulated(model, terms, usual, note, run)


def _usual(demand: Pmf, terms: ItemParameters) -> BaseStock | ReorderPoint:
    """The normal formula's level. With a fixed cost, it sets off an economic order quantity."""
    span = (terms.lead_time or 0) + terms.review_period
    level = normal_level(span * demand.mean, span * demand.variance, terms.review_period * demand.mean, _goal(terms))
    if not (terms.fixed_cost and terms.holding_cost and demand.max):
        return BaseStock(level)
    quantity = math.sqrt(2 * terms.fixed_cost * demand.mean / terms.holding_cost)
    return ReorderPoint(level - 1, level - 1 + max(round(quantity), 1))


def _exact(model: Any, terms: ItemParameters, usual: Any, note: str, memory: int | None = None) -> dict[str, Any]:
    if isinstance(usual, BaseStock):
        found = best_base_stock(model, **terms.target, max_memory=memory)
    elif not (found := best_policy(model, ReorderPoint, **terms.target, max_memory=memory)).is_optimal:
        note = "; ".join(filter(None, ("s and S are the best found, and not proven best", note)))
    if found.policy == usual:
        return _row(found.evaluation, found.evaluation, "exact", note)
    evaluator = PolicyEvaluator(adapt(model), checked_problem(TOLERANCE, memory))
    return _row(
        found.evaluation, settled(usual, evaluator.measures(usual), TOLERANCE, ("service_level",)), "exact", note
    )


def _simulated(model: LostSales, terms: ItemParameters, usual: Any, note: str, run: dict[str, Any]) -> dict[str, Any]:
    adapter, target = adapt(model), checked_target(terms.fill_rate, terms.service_level)
    best = (
        reorder_point_by_simulation(adapter, usual, target, **run)
        if isinstance(usual, ReorderPoint)
        else BaseStock(
            contest_by_simulation(PolicyEvaluator(adapter, checked_problem(TOLERANCE, None)), None, target, **run)[0]
        )
    )
    runs = {each: simulate(adapter, each, **run) for each in {best, usual}}
    remark = "too large to solve exactly: the level is not proven best, and error_bound is a 95% interval"
    return _row(runs[best], runs[usual], "simulation", "; ".join(filter(None, (remark, note))))


def _row(best: Evaluation, usual: Evaluation, method: str, note: str) -> dict[str, Any]:
    return {
        "level": best.policy.level,
        "s": getattr(best.policy, "s", best.policy.level - 1),
        "S": best.policy.level,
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


def _goal(terms: ItemParameters) -> Target:
    """A lost sale is paid for once in a cycle, and a backorder in each of its periods."""
    penalty = terms.shortage_cost or 0
    holding = (terms.holding_cost or 0) * (1 if terms.backorders else terms.review_period)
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
