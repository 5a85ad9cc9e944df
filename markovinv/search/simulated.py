"""The best base-stock level by simulation, on common random numbers: every level sees the same demands."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from builders import BaseStock, CostShape
from builders.core.adapter import ModelAdapter
from builders.core.service import Target
from chains import InputError
from chains.analysis.sampling import Seed, generator_from
from chains.bisection import least_where
from chains.running.progress import Progress
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.common_random_numbers import CommonRandomNumbers, loss_bound
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.target import require_reported, unbounded_error
from markovinv.search.trace import TraceRow, split_cost
from markovinv.simulation import Simulation, simulate

# The first step away from the guess is the guess divided by this, and at least 1.
_STRIDES_IN_THE_GUESS = 100


class Selection(NamedTuple):
    """The level that did best in simulation, the runs of all that were tried, and a seed for independent demands."""

    level: int
    runs: CommonRandomNumbers
    fresh_seed: int


def simulated_search(
    evaluator: PolicyEvaluator, levels: list[int] | None, target: Target | None, periods: int, seed: Seed
) -> SearchResult:
    """Select a level, bound the loss from that choice, and simulate the level again on fresh demands.

    Its first run would be biased, since it was selected for doing well on just those demands.
    """
    best, runs, fresh_seed = select_by_simulation(evaluator, levels, target, periods, seed)
    # The trace leaves out the further runs that the bound on the loss makes.
    trace = tuple(_trace_row(level, run, target) for level, run in runs.items())

    candidates: Sequence[int]
    if levels is None:
        candidates = range(LevelEvaluator(evaluator, _monotone_shape(evaluator.adapter), target).highest + 1)
    else:
        candidates = levels
    loss = loss_bound(runs, best, candidates, target, is_convex=levels is None)
    proof = (
        f"Not proven: the best of {len(trace)} levels, each simulated for {periods:,} periods on the same demands. "
        f"With 95% confidence, it costs at most {loss:.2g} more than the best level."
    )
    return SearchResult(
        simulate(evaluator.adapter, BaseStock(best), periods=periods, seed=fresh_seed),
        lower_bound=-math.inf,
        is_optimal=False,
        method="simulation",
        proof=proof,
        _trace=trace,
        loss_bound=loss,
    )


def select_by_simulation(
    evaluator: PolicyEvaluator, levels: list[int] | None, target: Target | None, periods: int, seed: Seed
) -> Selection:
    """Select the level whose simulation costs least, or the least level whose simulation reaches the target.

    With no `levels`, it bisects from the model's guess: for the target, or for the level where the cost stops falling.
    """
    adapter = evaluator.adapter
    shape = _monotone_shape(adapter) if levels is None else CostShape()
    common_seed, fresh_seed = generator_from(seed).integers(2**63, size=2).tolist()
    runs = CommonRandomNumbers(adapter, periods, common_seed)
    measure = "cost" if target is None else target.measure

    def estimate(level: int) -> float:
        if level not in runs:
            progress.advance()
        require_reported(evaluator, runs[level].bounds, measure)
        return float(getattr(runs[level], measure))

    def is_high_enough(level: int) -> bool:
        if target is None:
            return estimate(level + 1) >= estimate(level)
        return estimate(level) >= target.share

    with Progress("Searching", "levels") as progress:
        if levels is None:
            _require_below_one(adapter, target)
            limits = LevelEvaluator(evaluator, shape, target)
            stride = max(1, limits.guess // _STRIDES_IN_THE_GUESS)
            best = least_where(is_high_enough, -1, limits.highest, limits.guess, lambda step: stride * 2**step)
            # Bisection takes its upper end on trust, which is safe only if some level is known to be sufficient.
            if target is not None and shape.sufficient_level is None and not is_high_enough(best):
                raise _unreached_error(target)
        elif target is None:
            best = min(levels, key=estimate)
        else:
            first = next(filter(is_high_enough, levels), None)
            if first is None:
                raise _unreached_error(target)
            best = first
    return Selection(best, runs, fresh_seed)


def _monotone_shape(adapter: ModelAdapter) -> CostShape:
    """The model's `CostShape`, which must be monotone for a search with no given levels."""
    structure = adapter.structure
    if not (isinstance(structure, CostShape) and structure.is_monotone):
        raise InputError(f'method="simulation" needs the levels to try for {adapter.name}, such as levels=range(30)')
    return structure


def _require_below_one(adapter: ModelAdapter, target: Target | None) -> None:
    if target is not None and target.share == 1:
        if adapter.demand.is_truncated:
            raise unbounded_error(target, "demand")
        raise InputError(f"no simulation can show {target.measure}=1")


def _unreached_error(target: Target) -> InputError:
    return InputError(f"no level in range reaches {target.as_argument}")


def _trace_row(level: int, run: Simulation, target: Target | None) -> TraceRow:
    row = {"level": level, "cost": run.cost, "error_bound": run.half_width, **split_cost(run.cost, run.shortage_cost)}
    if target is not None:
        row[target.measure] = getattr(run, target.measure)
    return row
