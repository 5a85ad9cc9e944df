"""The stopping rule of Xu et al. (2018), Corollary 1."""

from builders import BaseStock
from chains.running.progress import Progress
from chains.ties import COST_TIE
from markovinv.search.cost_comparison import cheaper
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.trace import trace_row


def sample_path_search(levels: LevelEvaluator, max_level: int | None, gap: float) -> SearchResult:
    """Try levels 0, 1, ... until the rising part of the cost alone reaches the best cost."""
    # A problem that is too large at its likely optimum is refused now, not after hours on the levels below.
    guess, tolerance = levels.guess, levels.tolerance
    if not gap:
        levels.split(guess if max_level is None else min(guess, max_level))

    best_level, best = 0, levels.split(0)
    level, measures, rows = 0, best, []
    with Progress("Searching", "levels") as progress:
        while True:
            measures.settle("cost", tolerance)
            if level and cheaper(measures, best, tolerance) < 0:
                best_level, best = level, measures
            cost = best["cost"]
            rising = measures.settle("rising_part", tolerance, least_scale=cost.upper)
            while rising.lower < cost.upper * (1 - COST_TIE) and rising.upper > cost.lower:
                if not (measures.narrow("rising_part") | best.narrow("cost")):
                    break
                cost, rising = best["cost"], measures["rising_part"]
            rows.append(trace_row({"level": level}, measures))
            is_optimal = rising.upper >= cost.lower or level == levels.shape.highest_level
            if is_optimal or level == max_level or cost.upper <= rising.lower * (1 + gap):
                break
            level += 1
            del measures
            measures = levels.split(level)
            progress.advance()

    evaluation = levels.evaluator.evaluation(BaseStock(best_level), best)
    lower_bound = min(evaluation.bounds["cost"].lower, rising.lower)
    proof = f"Solved levels 0 to {level}; every higher level costs at least {rising.lower:.8g} for its stock alone."
    return SearchResult(evaluation, lower_bound, is_optimal, "sample-path", proof, tuple(rows))
