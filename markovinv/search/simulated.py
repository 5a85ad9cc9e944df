"""The best base-stock level by simulation, with the same demands for every level."""

import math
from collections.abc import Callable
from typing import Any

from builders.policies import BaseStock
from chains.errors import InputError
from chains.progress import Progress
from chains.sampling import Seed, generator_from
from markovinv.protocols import HasSplitCost
from markovinv.search.result import SearchResult
from markovinv.search.target import Target, unbounded_error
from markovinv.simulation import Simulation, simulate


def simulated_search(
    model: Any, levels: list[int] | None, target: Target | None, periods: int, seed: Seed
) -> SearchResult:
    """The winner is played again on fresh demands, since the luck that made it win would flatter it."""
    if levels is None and not isinstance(model, HasSplitCost):
        raise InputError(
            f'method="simulation" needs the levels to try for {type(model).__name__}, such as levels=range(30)'
        )
    common, fresh = generator_from(seed).integers(2**63, size=2).tolist()
    runs: dict[int, Simulation] = {}
    name, share = target or ("cost", 0.0)

    def measured(level: int) -> float:
        if level not in runs:
            runs[level] = simulate(model, BaseStock(level), periods=periods, seed=common)
            progress.advance()
        if name not in runs[level].bounds:
            raise InputError(f"a {name} target needs a step whose Outcome gives unmet=")
        return runs[level].bounds[name].value

    def is_enough(level: int) -> bool:
        return measured(level) >= share if target else measured(level + 1) >= measured(level)

    with Progress("Searching", "levels") as progress:
        if levels is not None:
            best = next(filter(is_enough, levels), None) if target else min(levels, key=measured)
        elif share == 1:
            raise (
                unbounded_error(name, "demand")
                if model.demand.is_truncated
                else InputError(f"no simulation can show {name}=1")
            )
        else:
            best = _least(is_enough, model._first_level(name, share), model._sufficient_level())
    if best is None:
        raise InputError(f"no level in levels reaches {name}={share:g}")
    trace = tuple(
        {"level": level, "cost": run.cost, "error_bound": run.half_width}
        | (
            {}
            if run.shortage_cost is None
            else {"holding_part": run.cost - run.shortage_cost, "shortage_part": run.shortage_cost}
        )
        | {name: run.bounds[name].value}
        for level, run in runs.items()
    )
    proof = f"Not proven: the best of {len(runs)} levels, each simulated for {periods:,} periods on the same demands."
    return SearchResult(
        simulate(model, BaseStock(best), periods=periods, seed=fresh), -math.inf, False, "simulation", proof, trace
    )


def _least(holds: Callable[[int], bool], guess: int, known: int) -> int:
    """Stride out from the guess until the answer is enclosed, then bisect."""
    failed, stride, level = -1, max(1, guess // 100), guess
    while known - failed > 1:
        if not failed < level < known:
            level = (failed + known) // 2
        if holds(level):
            known, level = level, level - stride
        else:
            failed, level = level, level + stride
        stride *= 2
    return known
