"""The best base-stock level where net stock is the level less a shortfall that does not depend on it.

This is a newsvendor problem. With holding cost h and shortage cost b, the cost is convex in the level, and is least at
the first level whose service level reaches the critical fractile b / (b + h).
"""

import math
from typing import Any

import numpy as np

from builders import BaseStock, CriticalFractile, Shortfall
from builders.core.parameters import require_trade_off
from builders.core.service import Target
from chains import InputError
from chains.running.progress import Progress
from chains.ties import COST_TIE, FORMULA_TIE
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.target import unbounded_error
from markovinv.search.trace import TraceRow, split_cost, trace_row

# The trace shows so many levels on each side of the best. Where that is high, they span about a quarter of it.
_NEIGHBOURS = 10


def critical_fractile_search(
    evaluator: PolicyEvaluator, structure: CriticalFractile, target: Target | None, *, is_cheapest: bool = False
) -> SearchResult:
    """The cheapest level of a single site, or the least that reaches the target, or with `is_cheapest` the cheapest."""
    shortfall = structure.shortfall
    measure, share = _service_to_reach(structure, shortfall, target)
    level = shortfall.least_level(measure, share)
    if is_cheapest and _is_higher_level_cheaper(structure, shortfall, level):
        # Where stock is free, the cheapest level is the least that never runs short.
        binding = None if structure.holding_cost else Target("service_level", 1)
        return critical_fractile_search(evaluator, structure, binding)
    evaluation = evaluator.evaluation(BaseStock(level))

    claim = f"Level {level} is the least whose {measure} reaches {share:.6g}"
    if target is None:
        proof = f"{claim}, the critical fractile, and the cost is convex."
        # The next level costs just the same wherever the service level equals the fractile.
        is_at_the_fractile = shortfall.missed(measure)[level:] >= (1 - share) * (1 - FORMULA_TIE)
        ties = tuple(range(level + 1, level + 1 + int(np.count_nonzero(is_at_the_fractile))))
    else:
        proof = f"{claim}, and no higher level costs less." if is_cheapest else f"{claim}."
        ties = ()
    return SearchResult(
        evaluation,
        lower_bound=evaluation.bounds["cost"].lower,
        is_optimal=True,
        method="critical-fractile",
        proof=proof,
        _trace=_trace_around(evaluator, level),
        ties=ties,
    )


def upstream_scan(
    evaluator: PolicyEvaluator, structure: CriticalFractile, target: Target | None, *, is_cheapest: bool = False
) -> SearchResult:
    """The best policy for several sites: the best level of the last site, for each choice upstream in turn.

    The choices come by rising cost, and the last site never costs less than under ample supply. So the scan stops once
    the sum of those two reaches the cost of the incumbent. Where stock is free, the last site gets the least level
    that reaches the target, unless `is_cheapest` asks for more.
    """
    holding_cost, shortage_cost = structure.rates
    choices = structure.upstream() if structure.upstream else ()
    incumbent: Any = None
    incumbent_cost = math.inf
    trace: list[TraceRow] = []
    with Progress("Searching", "levels") as progress:
        for policy_at, upstream_cost, shortfall in choices:
            if incumbent is None:
                measure, share = _service_to_reach(structure, shortfall, target)
                least_last_cost = _cost_under_ample_supply(structure)
            if upstream_cost + least_last_cost >= incumbent_cost:
                break

            level = shortfall.least_level(measure, share)
            if (holding_cost or is_cheapest) and _is_higher_level_cheaper(structure, shortfall, level):
                level = shortfall.cheapest_level(holding_cost, shortage_cost)
            policy = policy_at(level)
            shortage_part = shortfall.cost(level, 0, shortage_cost)
            cost = upstream_cost + shortfall.cost(level, holding_cost, 0) + shortage_part
            trace.append({**vars(policy), "cost": cost, **split_cost(cost, shortage_part)})
            if cost < incumbent_cost * (1 - COST_TIE):
                incumbent = policy
                incumbent_cost = cost
            progress.advance()

    evaluation = evaluator.evaluation(incumbent)
    proof = (
        f"Took the best last level for each of {len(trace)} levels upstream; "
        "any higher one costs more for its stock than it could save."
    )
    return SearchResult(
        evaluation,
        lower_bound=evaluation.bounds["cost"].lower * (1 - COST_TIE),
        is_optimal=True,
        method="critical-fractile",
        proof=proof,
        _trace=tuple(trace),
    )


def _is_higher_level_cheaper(structure: CriticalFractile, shortfall: Shortfall, level: int) -> bool:
    holding_cost, shortage_cost = structure.rates
    if not shortage_cost:
        return False
    if not (holding_cost or shortfall.is_bounded):
        require_trade_off(structure)
    return shortfall.cheapest_level(holding_cost, shortage_cost) > level


def _service_to_reach(structure: CriticalFractile, shortfall: Shortfall, target: Target | None) -> Target:
    """The user's target, once it is checked against this shortfall, or else the critical fractile as a target."""
    if target is None:
        require_trade_off(structure)
        holding_cost, shortage_cost = structure.rates
        return Target("service_level", shortage_cost / (shortage_cost + holding_cost))
    if target.share == 1 and not shortfall.is_bounded:
        raise unbounded_error(target, "the demand between deliveries")
    if target.measure == "fill_rate" and shortfall.before is None:
        raise InputError(
            "a shortfall distribution does not give the fill_rate; call best_base_stock with levels=, or with "
            "service_level="
        )
    return target


def _cost_under_ample_supply(structure: CriticalFractile) -> float:
    """The least cost of the last site, if it never waits for the sites upstream."""
    holding_cost, shortage_cost = structure.rates
    if holding_cost == 0:
        return 0.0
    level = structure.shortfall.cheapest_level(holding_cost, shortage_cost)
    return structure.shortfall.cost(level, holding_cost, shortage_cost)


def _trace_around(evaluator: PolicyEvaluator, best: int) -> tuple[TraceRow, ...]:
    stride = max(1, best // (4 * _NEIGHBOURS))
    levels = (best + stride * step for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1))
    return tuple(trace_row({"level": level}, evaluator.measures(BaseStock(level))) for level in levels if level >= 0)
