"""The best base-stock level by simulation, with the same demands for every level."""

import math
from typing import cast

from builders import BaseStock, CostShape
from chains import InputError
from chains.analysis.sampling import Seed, generator_from
from chains.bisection import least_where
from chains.running.progress import Progress
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.common_random_numbers import CommonRandomNumbers, loss_bound
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.target import Target, require_reported, unbounded_error
from markovinv.search.trace import split_cost
from markovinv.simulation import simulate


def simulated_search(
    evaluator: PolicyEvaluator, levels: list[int] | None, target: Target | None, periods: int, seed: Seed
) -> SearchResult:
    """The winner is played again on fresh demands, since the luck that made it win would flatter it."""
    best, runs, fresh = contest_by_simulation(evaluator, levels, target, periods, seed)
    name = target[0] if target else "cost"
    trace = tuple(
        {"level": level, "cost": run.cost, "error_bound": run.half_width}
        | split_cost(run.cost, run.shortage_cost)
        | {name: run.bounds[name].value}
        for level, run in runs.items()
    )
    rivals = levels or range(
        LevelEvaluator(evaluator, cast(CostShape, evaluator.adapter.structure), target).highest + 1
    )
    loss = loss_bound(runs, best, rivals, target, is_convex=levels is None)
    proof = (
        f"Not proven: the best of {len(trace)} levels, each simulated for {periods:,} periods on the same demands. "
        f"With 95% confidence, it costs at most {loss:.2g} more than the best level."
    )
    return SearchResult(
        simulate(evaluator.adapter, BaseStock(best), periods=periods, seed=fresh),
        -math.inf,
        False,
        "simulation",
        proof,
        trace,
        loss_bound=loss,
    )


def contest_by_simulation(
    evaluator: PolicyEvaluator, levels: list[int] | None, target: Target | None, periods: int, seed: Seed
) -> tuple[int, CommonRandomNumbers, int]:
    """The best level, the run of each that was tried, and a seed for other demands."""
    adapter = evaluator.adapter
    shape = adapter.structure if levels is None and isinstance(adapter.structure, CostShape) else CostShape()
    if levels is None and not shape.is_monotone:
        raise InputError(f'method="simulation" needs the levels to try for {adapter.name}, such as levels=range(30)')
    common, fresh = generator_from(seed).integers(2**63, size=2).tolist()
    runs = CommonRandomNumbers(adapter, periods, common)
    name, share = target or ("cost", 0.0)

    def measured(level: int) -> float:
        progress.advance(level not in runs)
        require_reported(evaluator, runs[level].bounds, name)
        return runs[level].bounds[name].value

    def is_enough(level: int) -> bool:
        return measured(level) >= share if target else measured(level + 1) >= measured(level)

    with Progress("Searching", "levels") as progress:
        if levels is not None:
            best = next(filter(is_enough, levels), None) if target else min(levels, key=measured)
        elif share == 1 and adapter.demand.is_truncated:
            raise unbounded_error(Target(name, share), "demand")
        elif share == 1:
            raise InputError(f"no simulation can show {name}=1")
        else:
            known = LevelEvaluator(evaluator, shape, target)
            stride = max(1, known.guess // 100)
            best = least_where(is_enough, -1, known.highest, known.guess, lambda step: stride * 2**step)
            best = None if target and shape.sufficient_level is None and not is_enough(best) else best
    if best is None:
        raise InputError(f"no level in range reaches {name}={share:g}")
    return best, runs, fresh
