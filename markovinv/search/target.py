"""The least level that reaches a fill rate or a service level."""

from chains.averages.measures import Measures
from chains.bisection import least_where
from chains.errors import InputError
from chains.running.progress import Progress
from markovinv.search.levels import Levels
from markovinv.search.result import SearchResult
from markovinv.search.trace import TraceRow, trace_row

Target = tuple[str, float]

# A share this close to its target differs from it by rounding alone.
_EQUAL = 1e-13


def target_search(levels: Levels, name: str, target: float) -> SearchResult:
    missed, reached = -1, levels.highest
    if target == 1:
        if levels.offer.demand.is_truncated:
            raise unbounded_error(name, "demand")
        missed = reached - 1
    guess = levels.guess(name, target)
    best: Measures | None = None
    rows: dict[int, TraceRow] = {}

    def is_enough(level: int) -> bool:
        nonlocal best
        measures = levels.solve(level)
        if is_reached := reaches(measures, name, target, levels.tolerance):
            best = measures
        rows[level] = trace_row({"level": level}, measures, name)
        progress.advance()
        return is_reached

    with Progress("Searching", "levels") as progress:
        reached = least_where(is_enough, missed, reached, guess, lambda step: 2 ** max(step - 1, 0))
        if best is None:
            best = levels.solve(reached)
        evaluation = levels.settled(reached, best)
    rows[reached] = trace_row({"level": reached}, best, name)
    proof = f"Level {reached} reaches {name}={target:g}, " + (
        f"level {reached - 1} does not, and no lower level serves better."
        if reached
        else "and there is no lower level."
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
