"""The verb that finds the best base-stock level."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from builders import BaseStock, CostShape, CriticalFractile
from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.parameters import free_stock_error
from builders.core.protocols import Model, Policy
from builders.core.service import Target
from chains import InputError
from chains.analysis.sampling import Seed
from chains.arguments import distinct_whole_numbers, number, one_of, whole_number
from chains.decisions.problem import TOLERANCE, checked_problem
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.bisection import bisection_search
from markovinv.search.branch_and_bound import branch_and_bound
from markovinv.search.critical_fractile import critical_fractile_search, upstream_scan
from markovinv.search.direct_search import DirectSearch
from markovinv.search.exhaustive import exhaustive_search
from markovinv.search.heuristic import heuristic_search
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.parameter_space import ParameterSpace
from markovinv.search.result import SearchResult
from markovinv.search.sample_path import sample_path_search
from markovinv.search.simulated import simulated_search
from markovinv.search.target import NEARLY_ALL, checked_target, reaches, require_reachable, unbounded_error
from markovinv.simulation import PERIODS
from markovinv.size_advice import advice_for_a_level, with_size_advice

# The optional arguments that each method takes.
_OPTIONS = {
    "auto": ("fill_rate", "service_level", "levels"),
    "sample-path": ("max_level", "gap"),
    "simulation": ("fill_rate", "service_level", "levels", "periods", "seed"),
    "steepest-descent": ("start",),
    "regression": (),
    "decentralized": (),
}


@with_size_advice(advice_for_a_level)
def best_base_stock(
    model: Model[Any],
    *,
    fill_rate: float | None = None,
    service_level: float | None = None,
    method: str = "auto",
    levels: Iterable[int] | None = None,
    max_level: int | None = None,
    gap: float | None = None,
    start: Policy[Any] | str | None = None,
    periods: int | None = None,
    seed: Seed = None,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
) -> SearchResult:
    """The base-stock level with the least long-run cost, or the least level that reaches a service target.

    Ties go to the smallest level. For the cheapest level that reaches a target, which may be higher than the least,
    call ``best_policy(model, BaseStock, fill_rate=...)``.

    Parameters
    ----------
    model
    fill_rate, service_level : float, optional
        A target for the share of demand met at once, or for the share of periods with no unmet demand.
    method : str, default "auto"
        ``"auto"`` uses whatever structure the model has. For `LostSales`, ``"sample-path"`` solves 0, 1, 2, ...
        until the stopping rule of Xu et al. (2018) holds. For `SerialSupply`, ``"regression"``,
        ``"decentralized"`` and ``"steepest-descent"`` are heuristics, and report their ``gap`` to the optimum.
        ``"simulation"`` serves where the chain is too large. It proves nothing, but gives a 95% ``loss_bound``.
    levels : range or list of int, optional
        Try exactly these. Needed for a model with no ``cost_structure``.
    max_level : int, optional
        Stop ``"sample-path"`` at this level at the latest. The result's ``gap`` bounds what that may lose.
    gap : float, optional
        Stop ``"sample-path"`` once the best cost so far is within this share of the lower bound.
    start : policy or str, optional
        Where ``"steepest-descent"`` begins: a policy, or the name of a heuristic (by default ``"regression"``).
    periods, seed : optional
        As for `simulate`, for each level that ``"simulation"`` tries. All levels see the same demands.
    tolerance : float, default 1e-6
        As for `evaluate`.
    max_memory : float, optional
        Bytes; by default half of what the process may use.

    Returns
    -------
    SearchResult

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=3, holding_cost=1, shortage_cost=9)
    >>> best = mi.best_base_stock(model)
    >>> best.level, round(best.cost, 3), best.is_optimal
    (23, 6.864, True)
    >>> mi.best_base_stock(model, fill_rate=0.98).level
    27
    """
    adapter = adapt(model)
    evaluator = PolicyEvaluator(adapter, checked_problem(tolerance, max_memory))
    target = checked_target(fill_rate, service_level)
    require_reachable(adapter, target)
    method = one_of("method", method, _OPTIONS)
    options = {
        "levels": levels,
        "max_level": max_level,
        "gap": gap,
        "start": start,
        "periods": periods,
        "seed": seed,
        "fill_rate": fill_rate,
        "service_level": service_level,
    }
    _require_options_of(method, options)
    listed = None if levels is None else distinct_whole_numbers("levels", levels, "level, as range(30) does")

    if method == "auto":
        return replace(_automatic_search(evaluator, listed, target), _model=adapter)
    if method == "simulation":
        return simulated_search(evaluator, listed, target, PERIODS if periods is None else periods, seed)
    structure = adapter.structure
    if method == "sample-path":
        if isinstance(structure, CostShape) and structure.is_monotone:
            max_level = None if max_level is None else whole_number("max_level", max_level)
            return sample_path_search(LevelEvaluator(evaluator, structure, None), max_level, number("gap", gap or 0))
    elif isinstance(structure, CriticalFractile) and structure.heuristics:
        return heuristic_search(evaluator, structure, method, start)
    raise InputError(f'method="{method}" does not apply to {adapter.name}; use "auto"')


def _require_options_of(method: str, options: Mapping[str, object]) -> None:
    """Refuse an option that was given, but belongs to another method."""
    for name, value in options.items():
        if value is not None and name not in _OPTIONS[method]:
            owners = " or ".join(f'"{other}"' for other, names in _OPTIONS.items() if name in names)
            raise InputError(f'{name} goes with method={owners}, not with "{method}"')


def cheapest_level(evaluator: PolicyEvaluator, target: Target | None) -> SearchResult:
    """The base-stock level with the least cost, of those that reach the target if there is one.

    That need not be the least level to reach it: shortages may have a price, and the cost need not be convex.
    """
    structure = evaluator.adapter.structure
    if target is None or structure is None:
        return _automatic_search(evaluator, None, target)
    if isinstance(structure, CriticalFractile):
        search = upstream_scan if structure.upstream else critical_fractile_search
        return search(evaluator, structure, target, is_cheapest=True)

    least = _least_level_for_target(evaluator, structure, target)
    if _bounds_other_levels(structure):
        return _unless_endless(evaluator, branch_and_bound(LevelEvaluator(evaluator, structure, target), least.level))
    if structure.highest_level is None:
        proof = f"{least.proof} Nothing is known of the cost of higher levels."
        return replace(least, is_optimal=False, lower_bound=-math.inf, proof=proof)
    space = ParameterSpace(BaseStock, {"level": range(least.level, max(structure.highest_level, least.level) + 1)})
    higher = DirectSearch(
        space, evaluator.measures, evaluator.problem.tolerance, partial(reaches, evaluator, target=target)
    )
    higher.consider_all()
    proof = f"The cheapest to reach {target.as_argument} in the range of {space}; no other level can be better."
    return higher.result("exhaustive", proof, is_optimal=True)


def _automatic_search(evaluator: PolicyEvaluator, levels: list[int] | None, target: Target | None) -> SearchResult:
    if levels is not None:
        return exhaustive_search(evaluator, levels, target, is_complete=False)

    structure = evaluator.adapter.structure
    if structure is None:
        raise _no_structure_error(evaluator.adapter, "cost" if target is None else "service")
    if isinstance(structure, CriticalFractile):
        if structure.upstream:
            return upstream_scan(evaluator, structure, target)
        return critical_fractile_search(evaluator, structure, target)
    if target is None:
        return _cheapest_of_all(evaluator, structure)
    return _least_level_for_target(evaluator, structure, target)


def _bounds_other_levels(shape: CostShape) -> bool:
    return shape.is_monotone or shape.is_convex or shape.floor is not None


def _unless_endless(evaluator: PolicyEvaluator, found: SearchResult) -> SearchResult:
    """Refuse a level that is the cheapest only because stock is free and the table of the demand ends there."""
    adapter = evaluator.adapter
    if adapter.has_free_stock and adapter.may_be_unbounded and (found.evaluation.service_level or 0) > NEARLY_ALL:
        raise free_stock_error()
    return found


def _cheapest_of_all(evaluator: PolicyEvaluator, shape: CostShape) -> SearchResult:
    if _bounds_other_levels(shape):
        return _unless_endless(evaluator, branch_and_bound(LevelEvaluator(evaluator, shape, None)))
    if shape.highest_level is None:
        raise _no_structure_error(evaluator.adapter, "cost")
    return exhaustive_search(evaluator, list(range(shape.highest_level + 1)), None, is_complete=True)


def _least_level_for_target(evaluator: PolicyEvaluator, shape: CostShape, target: Target) -> SearchResult:
    """Bisect if service is monotone in the level. Otherwise go up from 0, until some level reaches the target."""
    is_open_ended = shape.highest_level is None and not shape.is_monotone
    if target.share == 1 and is_open_ended and evaluator.adapter.demand.is_truncated:
        raise unbounded_error(target, "demand")
    if shape.is_monotone:
        return bisection_search(LevelEvaluator(evaluator, shape, target), target)

    if shape.sufficient_level is not None:
        highest = shape.sufficient_level
    elif shape.highest_level is not None:
        highest = shape.highest_level
    else:
        highest = LevelEvaluator(evaluator, shape, target).highest
    return exhaustive_search(evaluator, list(range(highest + 1)), target, is_complete=True)


def _no_structure_error(adapter: ModelAdapter, quantity: str) -> InputError:
    # A model that cannot even start under a base-stock policy raises its own error here, which says more.
    adapter.start(BaseStock(0))
    return InputError(
        f"{adapter.name} promises nothing about how its {quantity} depends on the level, "
        "so call best_base_stock with the levels to try, such as levels=range(30), or give it a cost_structure"
        + adapter.why_not("cost_structure")
    )
