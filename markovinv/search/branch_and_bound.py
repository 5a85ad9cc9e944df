"""The cheapest base-stock level by branch and bound: evaluate a few levels near a guess, and rule out the rest.

The *incumbent* is the cheapest level so far. Every evaluated level gives lower bounds on the cost of the others, by the
inequalities of `level_bounds`. A level is *open* if it has not been evaluated and its bound leaves room for it to beat
the incumbent. Each round evaluates one open level, the *candidate*, until none is left.

Under a service target the search starts from the least level that reaches it. No lower level is open, and a higher one
can become the incumbent only if it reaches the target too.
"""

import numpy as np

from builders import BaseStock
from chains import InputError, Measures
from chains.arrays import Floats, Integers
from chains.running.progress import Progress
from chains.ties import COST_TIE
from markovinv.search.cost_comparison import Verdict, compare_costs
from markovinv.search.level_bounds import Parts, contradicting_level, lower_bounds, parts_of
from markovinv.search.level_evaluator import LevelEvaluator
from markovinv.search.result import SearchResult
from markovinv.search.target import reaches
from markovinv.search.trace import TraceRow, trace_row

# The bounds on two tied costs are made this many times narrower than a tie.
_NARROWER_THAN_A_TIE = 30
# If more evaluated levels than this leave others open, the cost is nearly flat, and distant levels bound it better.
_MOST_NEIGHBOURS = 8


def branch_and_bound(levels: LevelEvaluator, least_to_reach: int | None = None) -> SearchResult:
    """The cheapest level. If `levels` has a target, `least_to_reach` is the least level that reaches it."""
    with Progress("Searching", "levels") as progress:
        search = _BranchAndBound(levels, least_to_reach)
        while len(open_levels := search.open_levels()):
            search.evaluate(search.next_candidate(open_levels))
            progress.advance()
        return search.result()


class _BranchAndBound:
    """The state of the search. Only the incumbent and one candidate hold vectors, and no level is evaluated twice."""

    def __init__(self, levels: LevelEvaluator, least_to_reach: int | None) -> None:
        self._levels = levels
        self._incumbent_level = levels.guess if least_to_reach is None else least_to_reach
        self._incumbent = levels.measures_with_parts(self._incumbent_level)
        self._missing_the_target = list(range(least_to_reach or 0))

        self._model_floor: Floats | None = None
        if levels.shape.floor:
            self._model_floor = np.asarray(levels.shape.floor(self._incumbent["cost"].upper), dtype=np.float64)

        self._evaluated: dict[int, Parts] = {}
        self._trace: dict[int, TraceRow] = {}
        self._record(self._incumbent_level, self._incumbent)

        # The side of the incumbent to try next, 1 or -1. The guess errs low, if at all.
        self._direction = 1
        # The number of rounds so far that have called for a longer stride.
        self._expansions = 0

    def open_levels(self) -> Integers:
        """The levels that must still be evaluated or ruled out, in rising order."""
        # The incumbent's cost is narrowed to the tolerance only once no level could be clearly cheaper.
        open_levels = self._open_below(self._incumbent["cost"].lower)
        if not len(open_levels):
            open_levels = self._open_below(self._incumbent.settle("cost", self._levels.tolerance).upper)
        # With no floor from the model, the last level stands for all higher ones, so it comes first.
        if self._model_floor is None and len(self._floor()) - 1 in open_levels:
            return open_levels[-1:]
        return open_levels

    def next_candidate(self, open_levels: Integers) -> int:
        """Choose an open level on the present side of the incumbent, or on the other if that side has none.

        It is the nearest at first. The stride doubles with each expansion after the first, but goes no further than
        the middle of the open levels on that side.
        """
        ahead = self._ahead(open_levels)
        if not len(ahead):
            self._direction = -self._direction
            ahead = self._ahead(open_levels)
        stride = 2 ** max(self._expansions - 1, 0)
        middle = (len(ahead) - 1) // 2
        return int(ahead[min(stride - 1, middle)])

    def evaluate(self, level: int) -> None:
        """Compare a candidate with the incumbent, and keep the cheaper. A tie goes to the lower level."""
        candidate = self._levels.measures_with_parts(level)
        target = self._levels.target
        if target is not None and not reaches(self._levels.evaluator, candidate, target):
            self._missing_the_target.append(level)
            self._record(level, candidate)
            return
        # Bounds on the levels beyond the dearer of the two rest on its parts, which must then be known with a margin.
        # That is not needed where the whole cost is convex.
        is_convex = "convex_part" in candidate and candidate["falling_remainder"].upper == 0
        verdict = compare_costs(candidate, self._incumbent, self._levels.tolerance, clear_margin=not is_convex)
        is_tied = verdict is Verdict.TIED

        if is_tied:
            _narrow_beyond_a_tie(self._incumbent)
            _narrow_beyond_a_tie(candidate)
        self._record(self._incumbent_level, self._incumbent)
        self._record(level, candidate)

        if verdict is Verdict.CHEAPER or (is_tied and level < self._incumbent_level):
            self._incumbent_level = level
            self._incumbent = candidate
            self._expansions += 1
        else:
            self._direction = -self._direction
            if is_tied or len(self._evaluated) > _MOST_NEIGHBOURS:
                self._expansions += 1

    def result(self) -> SearchResult:
        evaluator = self._levels.evaluator
        level = contradicting_level(self._floor(), self._evaluated)
        if level is not None:
            raise InputError(
                f"the cost_structure of {evaluator.adapter.name} is false: level {level} costs less than it allows"
            )

        evaluation = evaluator.evaluation(BaseStock(self._incumbent_level), self._incumbent)
        self._record(self._incumbent_level, self._incumbent)
        lower_bound = float(self._lower_bounds().min(initial=evaluation.bounds["cost"].lower))
        target = self._levels.target
        which = "" if target is None else f"that reaches {target.as_argument} "
        proof = (
            f"No level {which}costs less than {lower_bound:.8g}: "
            f"solved {', '.join(map(str, sorted(self._evaluated)))}, and ruled out all others by lower bounds."
        )
        trace = tuple(self._trace.values())
        return SearchResult(evaluation, lower_bound, is_optimal=True, method="bounds", proof=proof, _trace=trace)

    def _record(self, level: int, measures: Measures) -> None:
        self._evaluated[level] = parts_of(measures)
        self._trace[level] = trace_row({"level": level}, measures)

    def _ahead(self, open_levels: Integers) -> Integers:
        """The open levels on the present side of the incumbent, nearest first."""
        if self._direction > 0:
            return open_levels[open_levels > self._incumbent_level]
        return open_levels[open_levels < self._incumbent_level][::-1]

    def _open_below(self, ceiling: float) -> Integers:
        """The levels not yet evaluated that may cost less than `ceiling`, or tie with it from below the incumbent."""
        bounds = self._lower_bounds()
        levels = np.arange(len(bounds))
        tie = COST_TIE * abs(ceiling)
        may_tie = bounds <= ceiling + tie
        may_be_cheaper = bounds < ceiling - tie
        is_open = np.where(levels < self._incumbent_level, may_tie, may_be_cheaper)
        return levels[is_open & ~np.isin(levels, list(self._evaluated))]

    def _lower_bounds(self) -> Floats:
        # The incumbent's cost may have been narrowed since it was recorded.
        self._evaluated[self._incumbent_level] = parts_of(self._incumbent)
        bounds = lower_bounds(self._floor(), self._evaluated, self._incumbent_level)
        bounds[[level for level in self._missing_the_target if level < len(bounds)]] = np.inf
        return bounds

    def _floor(self) -> Floats:
        """A lower bound for each level under consideration, before anything is inferred from the evaluated ones.

        If the model gives none, it is minus infinity up to a quarter past the highest evaluated level. Once the last
        of those levels is ruled out, the bounds do not fall from there on, so all higher levels are ruled out too.
        """
        if self._model_floor is not None:
            return self._model_floor
        last = max(self._evaluated) * 5 // 4 + 1
        if self._levels.shape.highest_level is not None:
            last = min(last, self._levels.shape.highest_level)
        return np.full(last + 1, -np.inf)


def _narrow_beyond_a_tie(measures: Measures) -> None:
    """Narrow a cost to well within a tie, since only then does a secant through two ties rule out a flat stretch."""
    while _NARROWER_THAN_A_TIE * measures["cost"].width > COST_TIE * abs(measures["cost"].value):
        if not measures.narrow("cost"):
            break
