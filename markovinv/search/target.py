"""The least level that reaches a fill rate or a service level."""

from collections.abc import Container

from builders import BaseStock
from chains import InputError, Measures
from chains.arguments import probability
from chains.bisection import least_where
from chains.running.progress import Progress
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.trace import TraceRow, trace_row

Target = tuple[str, float]

# A share this close to its target differs from it by rounding alone.
_EQUAL = 1e-13


def checked_target(fill_rate: float | None, service_level: float | None) -> Target | None:
    if fill_rate is not None and service_level is not None:
        raise InputError("give fill_rate or service_level, not both")
    for name, value in (("fill_rate", fill_rate), ("service_level", service_level)):
        if value is not None:
            return name, probability(name, value)
    return None


def target_search(levels: LevelEvaluator, name: str, target: float) -> SearchResult:
    sufficient = levels.shape.sufficient_level
    reached = levels.highest if sufficient is None else sufficient
    missed = reached - 1 if target == 1 and sufficient is not None else -1
    best: Measures | None = None
    rows: dict[int, TraceRow] = {}

    def is_enough(level: int) -> bool:
        nonlocal best
        measures = levels.solve(level)
        if is_reached := reaches(levels.evaluator, measures, name, target):
            best = measures
        rows[level] = trace_row({"level": level}, measures, name)
        progress.advance()
        return is_reached

    with Progress("Searching", "levels") as progress:
        reached = least_where(is_enough, missed, reached, levels.guess, lambda step: 2 ** max(step - 1, 0))
        if best is None and sufficient is None and not is_enough(reached):
            raise unreached_error(name, target, reached, rows[reached][name])
        best = best or levels.solve(reached)
        evaluation = levels.evaluator.evaluation(BaseStock(reached), best)
    rows[reached] = trace_row({"level": reached}, best, name)
    below = f"level {reached - 1} does not, and no lower level serves better"
    proof = f"Level {reached} reaches {name}={target:g}, {below if reached else 'and there is no lower level'}."
    return SearchResult(evaluation, evaluation.bounds["cost"].lower, True, "target", proof, tuple(rows.values()))


def unbounded_error(name: str, what: str) -> InputError:
    return InputError(f"{name}=1 needs unlimited stock, since {what} is unbounded; choose a lower target")


def unreached_error(name: str, target: float, level: int, share: float) -> InputError:
    return InputError(f"no level in range reaches {name}={target:g}: level {level} gives {share:.6g}")


def require_reported(evaluator: PolicyEvaluator, reported: Container[str], name: str) -> None:
    if name not in reported:
        raise InputError(
            f"{evaluator.adapter.name} reports no {name}: that target needs a step whose Outcome gives unmet="
        )


def reaches(evaluator: PolicyEvaluator, measures: Measures, name: str, target: float) -> bool:
    require_reported(evaluator, measures, name)
    with Progress("Comparing", "sweeps") as progress:
        while (bracket := measures[name]).lower < target - _EQUAL <= bracket.upper:
            if not measures.narrow(name):
                measures.settle(name, evaluator.problem.tolerance, least_scale=1)
                break
            progress.advance()
    return bracket.upper >= target - _EQUAL
