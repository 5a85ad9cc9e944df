"""The base-stock levels of a model whose cost has a known shape."""

from builders.offer import Offer
from builders.policies import BaseStock
from builders.structure import CostShape
from chains import Measures, Problem
from markovinv.evaluation import Evaluation, measures_of, settled


class Levels:
    def __init__(self, offer: Offer, shape: CostShape, problem: Problem) -> None:
        self.offer, self.shape, self.problem, self.tolerance = offer, shape, problem, problem.tolerance
        self.highest = shape.highest_level or 0

    def guess(self, measure: str = "cost", target: float = 0) -> int:
        return self.shape.guess(measure, target)

    def solve(self, level: int) -> Measures:
        return measures_of(self.offer, BaseStock(level), self.problem)

    def settled(self, level: int, measures: Measures) -> Evaluation:
        return settled(BaseStock(level), measures, self.tolerance)
