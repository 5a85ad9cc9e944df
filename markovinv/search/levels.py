"""The base-stock levels of a model whose cost has a known shape."""

from builders import BaseStock, CostShape
from builders.offer import Offer
from chains import ConvergenceError, InputError, Measures, Problem
from chains.arguments import whole_number
from chains.averages.measures import Measure
from markovinv.evaluation import Evaluation, measures_of, settled

# Where a model sets no limit, a search gives up this many times the greatest demand past twice the guess.
_FARTHEST = 100


class Levels:
    def __init__(self, offer: Offer, shape: CostShape, problem: Problem, target: tuple[str, float] | None) -> None:
        self.offer, self.shape, self.problem, self.tolerance = offer, shape, problem, problem.tolerance
        guess = whole_number("the guess of cost_structure", shape.guess(*target or ("cost", 0)))
        farthest = 2 * guess + _FARTHEST * (offer.demand.max + 1)
        self.highest = farthest if shape.highest_level is None else shape.highest_level
        self.guess = min(guess, self.highest)

    def solve(self, level: int) -> Measures:
        return measures_of(self.offer, BaseStock(level), self.problem)

    def split(self, level: int) -> Measures:
        """With the parts of the cost that bound other levels. A fast path may have given sharper ones."""
        if level > self.highest and not self.shape.floor:
            raise ConvergenceError(
                f"the cost_structure of {self.offer.name} does not rule out levels above {self.highest:,}, "
                "as when stock is free; give it a highest_level, or pass levels="
            )
        measures = self.solve(level)
        parts = measures.definitions
        if self.shape.is_convex:
            parts |= {"convex_part": parts["cost"], "falling_remainder": Measure()}
        if self.shape.is_monotone and "rising_part" not in parts:
            if "shortage_cost" not in parts:
                raise InputError(f"{self.offer.name} says is_monotone, so its Outcome must give shortage_cost=")
            parts |= {"rising_part": parts["cost"] - parts["shortage_cost"], "falling_part": parts["shortage_cost"]}
            measures.settle("shortage_cost", self.tolerance, abs(measures.settle("cost", self.tolerance).value))
        return measures

    def settled(self, level: int, measures: Measures) -> Evaluation:
        return settled(BaseStock(level), measures, self.tolerance)
