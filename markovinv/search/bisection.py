"""The least base-stock level that reaches a service target, by bisection. Service must not fall as the level rises."""

from builders import BaseStock
from builders.core.service import Target
from chains import Measures
from chains.bisection import least_where
from chains.running.progress import Progress
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.target import reaches, unreached_error
from markovinv.search.trace import TraceRow, trace_row


def bisection_search(levels: LevelEvaluator, target: Target) -> SearchResult:
    """Step out from the guess by 1, 1, 2, 4, ... levels until the answer is enclosed, and then bisect."""
    sufficient = levels.shape.sufficient_level
    high_enough = levels.highest if sufficient is None else sufficient
    # The sufficient level is the least that never runs short, so no lower one reaches a target of 1.
    too_low = sufficient - 1 if target.share == 1 and sufficient is not None else -1
    # The measures of the least level so far that reaches the target.
    incumbent: Measures | None = None
    trace: dict[int, TraceRow] = {}

    def is_enough(level: int) -> bool:
        nonlocal incumbent
        measures = levels.measures(level)
        is_reached = reaches(levels.evaluator, measures, target)
        if is_reached:
            incumbent = measures
        trace[level] = trace_row({"level": level}, measures, target.measure)
        progress.advance()
        return is_reached

    with Progress("Searching", "levels") as progress:
        level = least_where(is_enough, too_low, high_enough, levels.guess, lambda step: 2 ** max(step - 1, 0))
        # Bisection takes its upper end on trust. Only a sufficient level is known to reach the target.
        if incumbent is None and sufficient is None and not is_enough(level):
            raise unreached_error(target, level, trace[level][target.measure])
        if incumbent is None:
            incumbent = levels.measures(level)
        evaluation = levels.evaluator.evaluation(BaseStock(level), incumbent)
    trace[level] = trace_row({"level": level}, incumbent, target.measure)

    if level == 0:
        lower_levels = "and there is no lower level"
    else:
        lower_levels = f"level {level - 1} does not, and no lower level serves better"
    return SearchResult(
        evaluation,
        lower_bound=evaluation.bounds["cost"].lower,
        is_optimal=True,
        method="target",
        proof=f"Level {level} reaches {target.as_argument}, {lower_levels}.",
        _trace=tuple(trace.values()),
    )
