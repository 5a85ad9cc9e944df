"""The plan for one item: its model, its best policy, and the normal formula's policy beside it."""

import math
from typing import Any, NamedTuple

import numpy as np

from builders import Backorders, BaseStock, LostSales, ReorderPoint, UnreliableSupply
from builders.core.adapt import adapt
from builders.core.protocols import Model
from builders.lost_sales.base_stock.state_order import state_count
from builders.lost_sales.parameters import outstanding_orders
from chains import ConvergenceError, Pmf, TooLargeError
from chains.arrays import Integers
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.running.memory import is_memory_shared, memory_limit
from markovinv.evaluation import Evaluation, PolicyEvaluator, narrowed_evaluation
from markovinv.planning.catalogue.normal_formula import normal_level, normal_policy
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.result_tables import Row, joined_notes
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy
from markovinv.search.simulated import select_by_simulation
from markovinv.search.simulated_reorder_point import reorder_point_by_simulation
from markovinv.simulation import simulate

# The first is the default.
DISTRIBUTIONS = ("empirical", "poisson", "negative-binomial")
# A search for s and S evaluates about this many times more chains than one for a level, and they share the budget.
_REORDER_POINT_EFFORT = 100
# A variance within this share of the mean equals it but for rounding.
_POISSON_TOLERANCE = 1e-9


class PlanProblem(NamedTuple):
    """One item's problem. Its sales are a histogram, so that the same sales in another order are the same problem."""

    amounts: tuple[int, ...]
    period_counts: tuple[int, ...]
    parameters: ItemParameters


def plan_item(
    problem: PlanProblem, *, distribution: str, max_states: int, max_memory: int, periods: int, seed: int
) -> Row:
    """Return the item's row of the plan. `periods` and `seed` are for a simulation, if one is needed.

    `max_memory` is the limit of the process that called `plan`. A worker may have less, but that must not decide
    whether an item is solved exactly.
    """
    parameters = problem.parameters
    demand, note = _fit_demand(np.repeat(problem.amounts, problem.period_counts), distribution)
    model = _model(demand, parameters)
    if isinstance(model, UnreliableSupply):
        lead_time_demand = model.lead_time_demand()
        level = normal_level(lead_time_demand.mean, lead_time_demand.variance, demand.mean, parameters)
        return _plan_exactly(model, parameters, BaseStock(level), note)

    normal = normal_policy(demand, parameters)
    if isinstance(model, Backorders):
        return _plan_exactly(model, parameters, normal, note)
    if _is_within_budget(model, demand, normal, max_states):
        try:
            return _plan_exactly(model, parameters, normal, note, min(max_memory, memory_limit()))
        except (TooLargeError, ConvergenceError):
            # A worker that has only a share of the memory hands the item back, to be tried with all of it.
            if is_memory_shared():
                raise
    return _plan_by_simulation(model, parameters, normal, note, periods, seed)


def _fit_demand(sales: Integers, distribution: str) -> tuple[Pmf, str]:
    """Return the distribution of one period's demand, and a note on it, which may be empty."""
    if not sales.any():
        return Pmf.constant(0), "nothing was sold"
    if distribution == "empirical":
        note = "one period is on record" if len(sales) == 1 else ""
        return Pmf.from_samples(sales), note
    mean = math.fsum(sales) / len(sales)
    if distribution == "poisson":
        return Pmf.poisson(mean), ""
    variance = float(np.var(sales, ddof=1)) if len(sales) > 1 else 0.0
    if variance <= mean * (1 + _POISSON_TOLERANCE):
        return Pmf.poisson(mean), "fitted as Poisson, since the variance does not exceed the mean"
    return Pmf.negative_binomial(mean, variance), ""


def _model(demand: Pmf, parameters: ItemParameters) -> LostSales | Backorders | UnreliableSupply:
    if parameters.delivery_probability is not None:
        return UnreliableSupply(
            demand=demand,
            delivery_probability=parameters.delivery_probability,
            holding_cost=parameters.holding_cost,
            shortage_cost=parameters.shortage_cost,
        )
    model_class: type[Backorders] | type[LostSales] = Backorders if parameters.backorders else LostSales
    return model_class(
        demand=demand,
        lead_time=parameters.lead_time,
        review_period=parameters.review_period,
        holding_cost=parameters.holding_cost,
        shortage_cost=parameters.shortage_cost,
        fixed_cost=parameters.fixed_cost,
    )


def _is_within_budget(model: LostSales, demand: Pmf, normal: BaseStock | ReorderPoint, max_states: int) -> bool:
    """Judge the size of an exact search by the chain at the normal formula's level.

    The search for a base-stock level under constant demand is tried whatever that size.
    """
    states = state_count(normal.level, outstanding_orders(model))
    if isinstance(normal, ReorderPoint):
        return states * _REORDER_POINT_EFFORT <= max_states
    return states <= max_states or not demand.variance


def _plan_exactly(
    model: Model[Any],
    parameters: ItemParameters,
    normal: BaseStock | ReorderPoint,
    note: str,
    max_memory: int | None = None,
) -> Row:
    """Search the family of the `normal` policy for its best member, and evaluate both."""
    fill_rate, service_level = parameters.fill_rate, parameters.service_level
    if isinstance(normal, BaseStock):
        best = best_base_stock(model, fill_rate=fill_rate, service_level=service_level, max_memory=max_memory)
    else:
        best = best_policy(model, ReorderPoint, fill_rate=fill_rate, service_level=service_level, max_memory=max_memory)
        if not best.is_optimal:
            note = joined_notes("s and S are the best found, and not proven best", note)
    if best.policy == normal:
        normal_evaluation = best.evaluation
    else:
        evaluator = PolicyEvaluator(adapt(model), checked_problem(TOLERANCE, max_memory))
        normal_evaluation = narrowed_evaluation(normal, evaluator.measures(normal), TOLERANCE, ("service_level",))
    return _row(best.evaluation, normal_evaluation, "exact", note)


def _plan_by_simulation(
    model: LostSales, parameters: ItemParameters, normal: BaseStock | ReorderPoint, note: str, periods: int, seed: int
) -> Row:
    adapter = adapt(model)
    best: BaseStock | ReorderPoint
    if isinstance(normal, ReorderPoint):
        best = reorder_point_by_simulation(adapter, normal, parameters.target, periods, seed)
    else:
        evaluator = PolicyEvaluator(adapter, checked_problem(TOLERANCE, None))
        best = BaseStock(select_by_simulation(evaluator, None, parameters.target, periods, seed)[0])
    runs = {policy: simulate(adapter, policy, periods=periods, seed=seed) for policy in {best, normal}}
    caveat = "too large to solve exactly: the level is not proven best, and error_bound is a 95% interval"
    return _row(runs[best], runs[normal], "simulation", joined_notes(caveat, note))


def _row(best: Evaluation, normal: Evaluation, method: str, note: str) -> Row:
    policy = best.policy
    return {
        "level": policy.level,
        "s": policy.s if isinstance(policy, ReorderPoint) else policy.level - 1,
        "S": policy.level,
        "cost": best.cost,
        "fill_rate": best.fill_rate,
        "service_level": best.service_level,
        "method": method,
        "error_bound": best.error_bound,
        "normal_level": normal.policy.level,
        "normal_excess_cost": normal.cost - best.cost,
        "normal_fill_rate": normal.fill_rate,
        "note": note,
    }
