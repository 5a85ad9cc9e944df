"""A model's own heuristics and steepest descent, each held against the optimum."""

from dataclasses import replace
from typing import Any

from builders import CriticalFractile
from chains import InputError
from chains.arguments import one_of, shown
from chains.ties import COST_TIE
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.critical_fractile import upstream_scan
from markovinv.search.direct_search import steepest_descent
from markovinv.search.result import SearchResult
from markovinv.search.trace import trace_row


def heuristic_search(evaluator: PolicyEvaluator, costs: CriticalFractile, method: str, start: Any) -> SearchResult:
    optimum, heuristics = upstream_scan(evaluator, costs, None), costs.heuristics
    if method == "steepest-descent":
        if start is None or isinstance(start, str):
            start = heuristics[one_of("start", start or next(iter(heuristics)), heuristics)]()
        elif not isinstance(start, type(optimum.policy)):
            raise InputError(
                f"start must be a {type(optimum.policy).__name__} or a heuristic's name, not {shown(start)}"
            )
        found = steepest_descent(start, evaluator.measures, evaluator.problem.tolerance)
    else:
        policy = heuristics[one_of("method", method, heuristics)]()
        measures = evaluator.measures(policy)
        trace = (trace_row(vars(policy), measures),)
        found = SearchResult(evaluator.evaluation(policy, measures), 0.0, False, method, "A heuristic.", trace)
    proof = f"{found.proof} The optimum, {optimum.level}, costs {optimum.cost:.8g}."
    is_optimal = found.cost <= optimum.cost * (1 + COST_TIE)
    return replace(found, lower_bound=optimum.lower_bound, is_optimal=is_optimal, proof=proof)
