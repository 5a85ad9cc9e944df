"""The default search: solve a few levels near a guess, and rule out the rest by bounds."""

import numpy as np

from builders import BaseStock
from chains.arrays import Floats, Integers
from chains.running.progress import Progress
from chains.ties import COST_TIE
from markovinv.search.cost_comparison import cheaper
from markovinv.search.level_evaluator import LevelEvaluator, lower_bounds, parts_of
from markovinv.search.result import SearchResult
from markovinv.search.trace import trace_row

_SHARPER = 30
# If so many solved levels leave others open, the cost is nearly flat, and distant levels bound it better.
_NEIGHBOURS = 8


def branch_and_bound(levels: LevelEvaluator) -> SearchResult:
    with Progress("Searching", "levels") as progress:
        search = _Search(levels)
        while len(candidates := search.open_levels()):
            search.challenge(candidates)
            progress.advance()
        return search.result()


class _Search:
    """Holds the vectors of the best level so far and of one challenger. No level is solved twice."""

    def __init__(self, levels: LevelEvaluator) -> None:
        self.levels, self.tolerance, self.level = levels, levels.tolerance, levels.guess
        self.best = levels.split(self.level)
        floor = levels.shape.floor
        self.floor = np.asarray(floor(self.best["cost"].upper), dtype=np.float64) if floor else None
        self.solved = {self.level: parts_of(self.best)}
        self.rows = {self.level: trace_row({"level": self.level}, self.best)}
        # The guess errs low, if at all.
        self.direction, self.wins = 1, 0

    def bounds(self) -> Floats:
        self.solved[self.level] = parts_of(self.best)
        return lower_bounds(self._floor(), self.solved, self.level)

    def open_levels(self) -> Integers:
        """Unsolved levels that may be better, or tied and smaller."""
        candidates = self._below(self.best["cost"].lower)
        if not len(candidates):
            candidates = self._below(self.best.settle("cost", self.tolerance).upper)
        is_open_ended = self.floor is None and len(self._floor()) - 1 in candidates
        return candidates[-1:] if is_open_ended else candidates

    def challenge(self, candidates: Integers) -> None:
        """Try a neighbour first, and stride further out for as long as that pays."""
        if not ((candidates - self.level) * self.direction > 0).any():
            self.direction = -self.direction
        ahead = candidates[(candidates - self.level) * self.direction > 0][:: self.direction]
        level = int(ahead[min(2 ** max(self.wins - 1, 0) - 1, (len(ahead) - 1) // 2)])
        challenger = self.levels.split(level)

        # Bounds on the levels beyond a loser rest on its parts, unless the whole cost is convex.
        is_convex = "convex_part" in challenger and not challenger["falling_remainder"].upper
        verdict = cheaper(challenger, self.best, self.tolerance, clear_margin=not is_convex)
        for solved, measures in ((self.level, self.best), (level, challenger)):
            # A secant through a tie rules out a flat stretch only if its ends are known far better than a tie.
            while verdict == 0 and _SHARPER * measures["cost"].width > COST_TIE * abs(measures["cost"].value):
                if not measures.narrow("cost"):
                    break
            self.solved[solved], self.rows[solved] = parts_of(measures), trace_row({"level": solved}, measures)
        if verdict < 0 or (verdict == 0 and level < self.level):
            self.level, self.best = level, challenger
            self.wins += 1
        else:
            self.direction = -self.direction
            self.wins += verdict == 0 or len(self.solved) > _NEIGHBOURS

    def result(self) -> SearchResult:
        self.levels.require_true(self._floor(), self.solved)
        evaluation = self.levels.evaluator.evaluation(BaseStock(self.level), self.best)
        self.rows[self.level] = trace_row({"level": self.level}, self.best)
        lower_bound = float(self.bounds().min(initial=evaluation.bounds["cost"].lower))
        proof = (
            f"No level costs less than {lower_bound:.8g}: solved {', '.join(map(str, sorted(self.solved)))}, "
            "and ruled out all others by lower bounds."
        )
        return SearchResult(evaluation, lower_bound, True, "bounds", proof, tuple(self.rows.values()))

    def _floor(self) -> Floats:
        """With none from the model, it ends a little past the solved levels. Bounds never fall from there on."""
        if self.floor is not None:
            return self.floor
        reach, highest = max(self.solved) * 5 // 4 + 1, self.levels.shape.highest_level
        return np.full(1 + (reach if highest is None else min(reach, highest)), -np.inf)

    def _below(self, ceiling: float) -> Integers:
        bounds, slack = self.bounds(), COST_TIE * abs(ceiling)
        levels = np.arange(len(bounds))
        is_open = np.where(levels < self.level, bounds <= ceiling + slack, bounds < ceiling - slack)
        return levels[is_open & ~np.isin(levels, list(self.solved))]
