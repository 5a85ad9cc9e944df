"""The best base-stock level within a range, for a model that promises nothing about its cost."""

import math

from builders import BaseStock
from builders.core.from_step.truncation import DriftError
from chains.running.progress import Progress
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.direct_search import DirectSearch, ParameterSpace
from markovinv.search.result import SearchResult
from markovinv.search.target import Target, reaches, unreached_error
from markovinv.search.trace import TraceRow, trace_row


def exhaustive_search(
    evaluator: PolicyEvaluator, levels: list[int], is_complete: bool, target: Target | None
) -> SearchResult:
    """`is_complete` says that the model has ruled out all other levels."""
    space = ParameterSpace(BaseStock, {"level": levels})
    scope = "no other level can be better" if is_complete else "nothing is claimed beyond that range"
    if target is None:
        search = DirectSearch(space, evaluator.measures, evaluator.problem.tolerance)
        search.consider(space, len(levels))
        return search.result("exhaustive", is_complete, f"The best in the range of {space}; {scope}.")

    name, share = target
    rows: list[TraceRow] = []
    with Progress("Searching", "levels", len(levels)) as progress:
        for level in levels:
            try:
                measures = evaluator.measures(BaseStock(level))
            except DriftError:
                rows.append({"level": level, "cost": math.inf, "error_bound": 0.0, name: math.nan})
                continue
            is_reached = reaches(evaluator, measures, target)
            rows.append(trace_row({"level": level}, measures, name))
            if is_reached:
                evaluation = evaluator.evaluation(BaseStock(level), measures)
                proof = f"The least to reach {name}={share:g} in the range of {space}; {scope}."
                return SearchResult(
                    evaluation, evaluation.bounds["cost"].lower, is_complete, "target", proof, tuple(rows)
                )
            progress.advance()
    raise unreached_error(target, levels[-1], rows[-1][name])
