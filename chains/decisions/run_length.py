"""How long a simulated run of a total cost lasts: to the horizon, or until the discount has left next to nothing."""

import math

from chains.decisions.problem import Criterion, Problem, period_count

# This is far below the sampling error of any number of runs that can be made.
_NEGLIGIBLE_WEIGHT = 1e-7


def periods_in_a_run(problem: Problem) -> int:
    """The length of a run whose steps each take one period."""
    if problem.criterion is Criterion.FINITE_HORIZON:
        return period_count(problem)
    return math.ceil(math.log(_NEGLIGIBLE_WEIGHT, problem.discount)) if problem.discount else 1


def is_over(problem: Problem, steps: int, weight: float) -> bool:
    """Whether a run has ended after so many steps, when a cost now counts with this weight."""
    if problem.criterion is Criterion.FINITE_HORIZON:
        return steps >= period_count(problem)
    return weight <= _NEGLIGIBLE_WEIGHT
