"""The best base-stock level of a list, by exhaustive search. It assumes nothing about the cost or the service."""

import math

from builders import BaseStock
from builders.core.service import Target
from chains.running.progress import Progress
from chains.truncation.given_policy import DriftError
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.direct_search import DirectSearch
from markovinv.search.parameter_space import ParameterSpace
from markovinv.search.result import SearchResult
from markovinv.search.target import reaches, unreached_error
from markovinv.search.trace import TraceRow, trace_row


def exhaustive_search(
    evaluator: PolicyEvaluator, levels: list[int], target: Target | None, *, is_complete: bool
) -> SearchResult:
    """The cheapest of these rising levels, or the first that reaches the target.

    `is_complete` says that the model has ruled out all other levels, so that the answer is optimal.
    """
    space = ParameterSpace(BaseStock, {"level": levels})
    claim = "no other level can be better" if is_complete else "nothing is claimed beyond that range"
    if target is None:
        search = DirectSearch(space, evaluator.measures, evaluator.problem.tolerance)
        search.consider_all()
        return search.result("exhaustive", f"The best in the range of {space}; {claim}.", is_optimal=is_complete)

    trace: list[TraceRow] = []
    with Progress("Searching", "levels", len(levels)) as progress:
        for level in levels:
            try:
                measures = evaluator.measures(BaseStock(level))
            except DriftError:
                # The level has no long run.
                trace.append({"level": level, "cost": math.inf, "error_bound": 0.0, target.measure: math.nan})
                continue
            is_reached = reaches(evaluator, measures, target)
            trace.append(trace_row({"level": level}, measures, target.measure))
            if is_reached:
                evaluation = evaluator.evaluation(BaseStock(level), measures)
                return SearchResult(
                    evaluation,
                    lower_bound=evaluation.bounds["cost"].lower,
                    is_optimal=is_complete,
                    method="target",
                    proof=f"The least to reach {target.as_argument} in the range of {space}; {claim}.",
                    _trace=tuple(trace),
                )
            progress.advance()
    raise unreached_error(target, levels[-1], trace[-1][target.measure])
