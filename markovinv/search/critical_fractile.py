"""The critical fractile, for any model that has a shortfall distribution."""

import math
from typing import Any

import numpy as np

from builders import BaseStock, CriticalFractile, Shortfall
from builders.core.parameters import require_trade_off
from chains import InputError
from chains.running.progress import Progress
from chains.ties import COST_TIE, FORMULA_TIE
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.target import Target, unbounded_error
from markovinv.search.trace import split_cost, trace_row

_NEIGHBOURS = 10


def critical_fractile_search(
    evaluator: PolicyEvaluator, costs: CriticalFractile, target: Target | None
) -> SearchResult:
    shortfall = costs.shortfall
    name, share = _goal(costs, shortfall, target)
    level = shortfall.least_level(name, share)
    evaluation = evaluator.evaluation(BaseStock(level))
    proof, ties = f"Level {level} is the least whose {name} reaches {share:.6g}", 0
    if target is None:
        proof += ", the critical fractile, and the cost is convex."
        ties = int(np.count_nonzero(shortfall.missed(name)[level:] >= (1 - share) * (1 - FORMULA_TIE)))
    stride = max(1, level // (4 * _NEIGHBOURS))
    near = [nearby for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1) if (nearby := level + stride * step) >= 0]
    trace = tuple(trace_row({"level": other}, evaluator.measures(BaseStock(other))) for other in near)
    lower_bound, tied = evaluation.bounds["cost"].lower, tuple(range(level + 1, level + ties + 1))
    return SearchResult(evaluation, lower_bound, True, "critical-fractile", proof.rstrip(".") + ".", trace, tied)


def upstream_scan(evaluator: PolicyEvaluator, costs: CriticalFractile, target: Target | None) -> SearchResult:
    """Take the critical fractile for every choice upstream, until its cost alone rules out the rest."""
    holding, penalty = costs.rates
    best: Any = None
    best_cost, rows = math.inf, []
    with Progress("Searching", "levels") as progress:
        for policy_at, upstream, shortfall in costs.upstream() if costs.upstream else ():
            if best is None:
                name, share = _goal(costs, shortfall, target)
                floor = _least_cost(costs.shortfall, holding, penalty)
            if upstream + floor >= best_cost:
                break
            level = shortfall.least_level(name, share)
            level = max(level, shortfall.cheapest_level(holding, penalty)) if target and holding else level
            policy, shortage = policy_at(level), shortfall.cost(level, 0, penalty)
            cost = upstream + shortfall.cost(level, holding, 0) + shortage
            rows.append({**vars(policy), "cost": cost, **split_cost(cost, shortage)})
            if cost < best_cost * (1 - COST_TIE):
                best, best_cost = policy, cost
            progress.advance()
    evaluation = evaluator.evaluation(best)
    proof = (
        f"Took the best last level for each of {len(rows)} levels upstream; "
        "any higher one costs more for its stock than it could save."
    )
    lower_bound = evaluation.bounds["cost"].lower * (1 - COST_TIE)
    return SearchResult(evaluation, lower_bound, True, "critical-fractile", proof, tuple(rows))


def _goal(costs: CriticalFractile, shortfall: Shortfall, target: Target | None) -> Target:
    holding, penalty = costs.rates
    if target is None:
        require_trade_off(costs)
        return Target("service_level", penalty / (penalty + holding))
    if target[1] == 1 and not shortfall.is_bounded:
        raise unbounded_error(target, "the demand between deliveries")
    if target[0] == "fill_rate" and shortfall.before is None:
        raise InputError("a shortfall distribution does not give the fill_rate; pass levels=, or use service_level")
    return target


def _least_cost(shortfall: Shortfall, holding: float, penalty: float) -> float:
    return shortfall.cost(shortfall.cheapest_level(holding, penalty), holding, penalty) if holding else 0.0
