"""The cheapest base-stock level by the sample-path stopping rule of Xu et al. (2018), Corollary 1.

The cost is at least its rising part, which does not fall as the level rises. So the rule evaluates levels 0, 1, ...,
and stops at the first whose rising part alone reaches the cost of the incumbent, the cheapest level so far.
"""

from builders import BaseStock
from chains import Interval, Measures
from chains.running.progress import Progress
from chains.ties import COST_TIE
from markovinv.search.cost_comparison import Verdict, compare_costs
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.trace import TraceRow, trace_row


def sample_path_search(levels: LevelEvaluator, max_level: int | None, gap: float) -> SearchResult:
    """Apply the rule, but stop at `max_level`, or once the incumbent is within the share `gap` of the rising part."""
    tolerance = levels.tolerance
    if gap == 0:
        # A problem that is too large at its likely optimum is refused at once, not after hours on the levels below.
        levels.measures_with_parts(levels.guess if max_level is None else min(levels.guess, max_level))

    level = incumbent_level = 0
    candidate = incumbent = levels.measures_with_parts(0)
    trace: list[TraceRow] = []
    with Progress("Searching", "levels") as progress:
        while True:
            candidate.settle("cost", tolerance)
            if level > 0 and compare_costs(candidate, incumbent, tolerance) is Verdict.CHEAPER:
                incumbent_level = level
                incumbent = candidate
            best_cost, rising_part = _separated(incumbent, candidate, tolerance)
            trace.append(trace_row({"level": level}, candidate))

            is_optimal = rising_part.upper >= best_cost.lower or level == levels.shape.highest_level
            is_within_gap = best_cost.upper <= rising_part.lower * (1 + gap)
            if is_optimal or is_within_gap or level == max_level:
                break
            level += 1
            # Free its vectors before the next level takes its own.
            del candidate
            candidate = levels.measures_with_parts(level)
            progress.advance()

    evaluation = levels.evaluator.evaluation(BaseStock(incumbent_level), incumbent)
    lower_bound = min(evaluation.bounds["cost"].lower, rising_part.lower)
    proof = (
        f"Solved levels 0 to {level}; every higher level costs at least {rising_part.lower:.8g} for its stock alone."
    )
    return SearchResult(evaluation, lower_bound, is_optimal, method="sample-path", proof=proof, _trace=tuple(trace))


def _separated(incumbent: Measures, candidate: Measures, tolerance: float) -> tuple[Interval, Interval]:
    """The incumbent's cost and the candidate's rising part, narrowed until it is clear which is more, or they tie."""
    cost = incumbent["cost"]
    rising_part = candidate.settle("rising_part", tolerance, least_scale=cost.upper)
    while rising_part.lower < cost.upper * (1 - COST_TIE) and rising_part.upper > cost.lower:
        has_part_narrowed = candidate.narrow("rising_part")
        has_cost_narrowed = incumbent.narrow("cost")
        if not (has_part_narrowed or has_cost_narrowed):
            break
        cost = incumbent["cost"]
        rising_part = candidate["rising_part"]
    return cost, rising_part
