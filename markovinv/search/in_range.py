"""The best base-stock level within a range, for a model that promises nothing about its cost."""

import math

from builders import BaseStock
from builders.core.from_step.truncation import DriftError
from chains.running.progress import Progress
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.candidates import Grid, Tournament
from markovinv.search.result import SearchResult
from markovinv.search.target import Target, reaches, unreached_error
from markovinv.search.trace import TraceRow, trace_row


def range_search(
    evaluator: PolicyEvaluator, levels: list[int], is_complete: bool, target: Target | None
) -> SearchResult:
    """`is_complete` says that the model has ruled out all other levels."""
    grid = Grid(BaseStock, {"level": levels})
    scope = "no other level can be better" if is_complete else "nothing is claimed beyond that range"
    if target is None:
        tournament = Tournament(grid, evaluator.measures, evaluator.problem.tolerance)
        tournament.enter(grid, len(levels))
        return tournament.result("exhaustive", is_complete, f"The best in the range of {grid}; {scope}.")

    name, share = target
    rows: list[TraceRow] = []
    with Progress("Searching", "levels", len(levels)) as progress:
        for level in levels:
            try:
                measures = evaluator.measures(BaseStock(level))
            except DriftError:
                rows.append({"level": level, "cost": math.inf, "error_bound": 0.0, name: math.nan})
                continue
            is_reached = reaches(evaluator, measures, name, share)
            rows.append(trace_row({"level": level}, measures, name))
            if is_reached:
                evaluation = evaluator.evaluation(BaseStock(level), measures)
                proof = f"The least to reach {name}={share:g} in the range of {grid}; {scope}."
                return SearchResult(
                    evaluation, evaluation.bounds["cost"].lower, is_complete, "target", proof, tuple(rows)
                )
            progress.advance()
    raise unreached_error(name, share, levels[-1], rows[-1][name])
