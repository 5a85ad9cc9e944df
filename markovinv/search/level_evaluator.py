"""What the shape of a cost, and the few levels that were solved, imply about all the others."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from builders import BaseStock, CostShape
from chains import ConvergenceError, InputError, Interval, Measures
from chains.arguments import whole_number
from chains.arrays import Floats
from chains.averages.measures import Measure
from markovinv.evaluation import FOR_SEARCHES, PolicyEvaluator

# Where a model sets no limit, a search gives up this many times the greatest demand past twice the guess.
_FARTHEST = 100

Parts = Mapping[str, Interval]


class LevelEvaluator:
    def __init__(self, evaluator: PolicyEvaluator, shape: CostShape, target: tuple[str, float] | None) -> None:
        self.evaluator, self.shape, self.tolerance = evaluator, shape, evaluator.problem.tolerance
        guess = whole_number("the guess of cost_structure", shape.guess(*target or ("cost", 0)))
        farthest = 2 * guess + _FARTHEST * (evaluator.adapter.demand.max + 1)
        self.highest = farthest if shape.highest_level is None else shape.highest_level
        self.guess = min(guess, self.highest)

    def measures(self, level: int) -> Measures:
        return self.evaluator.measures(BaseStock(level))

    def split(self, level: int) -> Measures:
        """With the parts of the cost that bound other levels. A fast path may have given sharper ones."""
        if level > self.highest and not self.shape.floor:
            raise ConvergenceError(
                f"the cost_structure of {self.evaluator.adapter.name} does not rule out levels above {self.highest:,}, "
                "as when stock is free; give it a highest_level, or pass levels="
            )
        measures = self.measures(level)
        parts = measures.definitions
        if self.shape.is_convex:
            parts |= {"convex_part": parts["cost"], "falling_remainder": Measure()}
        if self.shape.is_monotone and "rising_part" not in parts:
            if "shortage_cost" not in parts:
                raise InputError(
                    f"{self.evaluator.adapter.name} says is_monotone, so its Outcome must give shortage_cost="
                )
            parts |= {"rising_part": parts["cost"] - parts["shortage_cost"], "falling_part": parts["shortage_cost"]}
            measures.settle("shortage_cost", self.tolerance, abs(measures.settle("cost", self.tolerance).value))
        return measures

    def require_true(self, floor: Floats, solved: Mapping[int, Parts]) -> None:
        """No solved level may cost less than the others imply."""
        for level, parts in solved.items():
            others = {other: known for other, known in solved.items() if other != level}
            bounds, cost = lower_bounds(floor, others, min(others)) if others else floor, parts["cost"].upper
            if level < len(bounds) and bounds[level] > cost + 1e-8 * abs(cost) + 1e-12:
                name = self.evaluator.adapter.name
                raise InputError(f"the cost_structure of {name} is false: level {level} costs less than it allows")


def parts_of(measures: Measures) -> Parts:
    return {name: measures[name] for name in ("cost", *FOR_SEARCHES) if name in measures}


def lower_bounds(floor: Floats, solved: Mapping[int, Parts], best: int) -> Floats:
    """Raise `floor` by what monotonicity and convexity imply about the unsolved levels."""
    levels, bounds = np.arange(len(floor)), floor.copy()

    def implied(name: str, side: int) -> Floats:
        """A part that is not negative is at least what it was at any solved level to one side."""
        known = np.zeros(max(len(floor), max(solved) + 1))
        known[list(solved)] = [max(parts[name].lower, 0) for parts in solved.values()]
        return np.maximum.accumulate(known[::side])[::side][: len(floor)]

    if "rising_part" in solved[best]:
        bounds = np.maximum(bounds, implied("rising_part", 1) + implied("falling_part", -1))
    # The cost is at least the one convex part and the falling remainder; or the other, and both remainders.
    for name in {"convex_part", "other_convex_part"} & solved[best].keys():
        convex = np.full(len(floor), -np.inf)
        for pair in {*pairwise(sorted(solved)), *((level, best) for level in solved if level != best)}:
            for near, far in (pair, pair[::-1]):
                steps, anchor = (levels - near) / (near - far), solved[near][name].lower
                np.maximum(convex, anchor + steps * (anchor - solved[far][name].upper), out=convex, where=steps >= 0)
        rising = 0 if name == "convex_part" else implied("rising_remainder", 1)
        bounds = np.maximum(bounds, convex + implied("falling_remainder", -1) + rising)
    # Up to a level, the cost less its rising remainder falls, once the level's surcharge is paid on a convex loss.
    for low, high in pairwise([-1, *(level for level in sorted(solved) if "surcharge" in solved[level])]):
        parts, between = solved[high], slice(low + 1, high)
        bound = parts["cost"].lower - parts["rising_remainder"].upper + implied("rising_remainder", 1)
        if low >= 0:
            chord = np.interp(levels, [low, high], [solved[low]["convex_loss"].upper, parts["convex_loss"].upper])
            bound -= parts["surcharge"].upper * (chord - parts["convex_loss"].lower)
        if low >= 0 or not parts["surcharge"].upper:
            bounds[between] = np.maximum(bounds, bound)[between]
    for level, parts in solved.items():
        bounds[level : level + 1] = parts["cost"].lower
    return np.asarray(bounds)
