"""A model's own heuristics for several sites, and steepest descent. Each result is compared with the optimum."""

from dataclasses import replace

from builders import CriticalFractile
from chains import InputError
from chains.arguments import one_of, shown
from chains.ties import COST_TIE
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.critical_fractile import upstream_scan
from markovinv.search.direct_search import steepest_descent
from markovinv.search.result import SearchResult
from markovinv.search.trace import trace_row


def heuristic_search(
    evaluator: PolicyEvaluator, structure: CriticalFractile, method: str, start: object
) -> SearchResult:
    """The policy that a heuristic gives, with the lower bound of the optimum, so that its ``gap`` is the true one."""
    optimum = upstream_scan(evaluator, structure, None)
    if method == "steepest-descent":
        first_policy = _checked_start(start, structure, type(optimum.policy))
        found = steepest_descent(first_policy, evaluator.measures, evaluator.problem.tolerance)
    else:
        policy = structure.heuristics[one_of("method", method, structure.heuristics)]()
        measures = evaluator.measures(policy)
        row = trace_row(vars(policy), measures)
        evaluation = evaluator.evaluation(policy, measures)
        found = SearchResult(evaluation, 0.0, is_optimal=False, method=method, proof="A heuristic.", _trace=(row,))
    return replace(
        found,
        lower_bound=optimum.lower_bound,
        is_optimal=found.cost <= optimum.cost * (1 + COST_TIE),
        proof=f"{found.proof} The optimum, {optimum.level}, costs {optimum.cost:.8g}.",
    )


def _checked_start(start: object, structure: CriticalFractile, policy_class: type) -> object:
    """The policy at which a descent begins: the one given, or that of the named heuristic, by default the first."""
    if start is None or isinstance(start, str):
        name = start or next(iter(structure.heuristics))
        return structure.heuristics[one_of("start", name, structure.heuristics)]()
    if not isinstance(start, policy_class):
        raise InputError(f"start must be a {policy_class.__name__} or a heuristic's name, not {shown(start)}")
    return start
