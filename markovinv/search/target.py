"""The least level that reaches a fill rate or a service level."""

from builders.policies import BaseStock
from chains.averages.measures import Measures
from chains.errors import InputError
from chains.progress import Progress
from markovinv.evaluation import settled
from markovinv.protocols import HasSplitCost
from markovinv.search.result import SearchResult, TraceRow, trace_row

Target = tuple[str, float]

# A share this close to its target differs from it by rounding alone.
_EQUAL = 1e-13


def target_search(
    model: HasSplitCost, name: str, target: float, tolerance: float, max_memory: float | None
) -> SearchResult:
    """Stride out from a guess until the target is enclosed, then bisect."""
    missed, reached = -1, model._sufficient_level()
    if target == 1:
        if model.demand.is_truncated:
            raise unbounded_error(name, "demand")
        missed = reached - 1
    level, stride = model._first_level(name, target), 1
    best: Measures | None = None
    rows: dict[int, TraceRow] = {}
    with Progress("Searching", "levels") as progress:
        while reached - missed > 1:
            if not missed < level < reached:
                level = (missed + reached) // 2
            measures = model._long_run(BaseStock(level), max_memory)
            is_reached = reaches(measures, name, target, tolerance)
            rows[level] = trace_row({"level": level}, measures, name)
            if is_reached:
                reached, best, level = level, measures, level - stride
            else:
                missed, level = level, level + stride
            del measures
            stride *= 2 if len(rows) > 1 else 1
            progress.advance()
        if best is None:
            best = model._long_run(BaseStock(reached), max_memory)
        evaluation = settled(BaseStock(reached), best, tolerance)
    rows[reached] = trace_row({"level": reached}, best, name)
    proof = f"Level {reached} reaches {name}={target:g}, " + (
        f"level {missed} does not, and no lower level serves better." if reached else "and there is no lower level."
    )
    return SearchResult(evaluation, evaluation.bounds["cost"].lower, True, "target", proof, tuple(rows.values()))


def unbounded_error(name: str, what: str) -> InputError:
    return InputError(f"{name}=1 needs unlimited stock, since {what} is unbounded; choose a lower target")


def reaches(measures: Measures, name: str, target: float, tolerance: float) -> bool:
    with Progress("Comparing", "sweeps") as progress:
        while (bracket := measures[name]).lower < target - _EQUAL <= bracket.upper:
            if not measures.narrow(name):
                measures.settle(name, tolerance, least_scale=1)
                break
            progress.advance()
    return bracket.upper >= target - _EQUAL
