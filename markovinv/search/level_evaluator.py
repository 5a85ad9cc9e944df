"""Policy evaluation by base-stock level, for the searches that rest on a model's `CostShape`."""

from builders import BaseStock, CostShape
from builders.core.service import Target
from chains import ConvergenceError, InputError, Measures
from chains.arguments import whole_number
from chains.averages.measures import Measure
from markovinv.evaluation import PolicyEvaluator

# Where a model sets no highest level, a search gives up this many times the greatest demand past twice the guess.
_DEMANDS_PAST_THE_GUESS = 100


class LevelEvaluator:
    """Evaluates the base-stock levels of one model, and knows the range in which to look.

    Attributes
    ----------
    guess : int
        The level at which a search begins.
    highest : int
        The model's highest level or, if it has none, the level at which a search gives up.
    """

    def __init__(self, evaluator: PolicyEvaluator, shape: CostShape, target: Target | None) -> None:
        self.evaluator = evaluator
        self.shape = shape
        self.target = target
        self.tolerance = evaluator.problem.tolerance

        measure, share = target or ("cost", 0)
        guess = whole_number("the guess of cost_structure", shape.guess(measure, share))
        default_highest = 2 * guess + _DEMANDS_PAST_THE_GUESS * (evaluator.adapter.demand.max + 1)
        self.highest = default_highest if shape.highest_level is None else shape.highest_level
        self.guess = min(guess, self.highest)

    def measures(self, level: int) -> Measures:
        return self.evaluator.measures(BaseStock(level))

    def measures_with_parts(self, level: int) -> Measures:
        """The measures of a level, with the parts of the cost from which `level_bounds` bounds other levels.

        A convex cost is its own convex part. A monotone one is split into the shortage cost and the rest, unless the
        model's fast path has given a split of its own.
        """
        name = self.evaluator.adapter.name
        if level > self.highest and not self.shape.floor:
            raise ConvergenceError(
                f"the cost_structure of {name} does not rule out levels above {self.highest:,}, "
                "as when stock is free; give it a highest_level, or call best_base_stock with levels="
            )
        measures = self.measures(level)
        definitions = measures.definitions
        if self.shape.is_convex:
            definitions["convex_part"] = definitions["cost"]
            definitions["falling_remainder"] = Measure()
        if self.shape.is_monotone and "rising_part" not in definitions:
            if "shortage_cost" not in definitions:
                raise InputError(f"{name} says is_monotone, so its Outcome must give shortage_cost=")
            definitions["rising_part"] = definitions["cost"] - definitions["shortage_cost"]
            definitions["falling_part"] = definitions["shortage_cost"]
            cost = measures.settle("cost", self.tolerance)
            measures.settle("shortage_cost", self.tolerance, least_scale=abs(cost.value))
        return measures
