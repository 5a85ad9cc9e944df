"""The finite ranges of states and orders within which the perishable model is solved.

Each part of the state is what remains of one order or of the start, so a limit on orders limits the states too.

- **With a** ``max_order``, that is the limit. It is part of the model, so it is exact under every criterion.
- **Without one**, orders stop at the last unit that can save more than it costs. This is proven for the average cost,
  under a discount and over a horizon.
- **A terminal value** may reward stock, which that argument ignores. The same limit is then only a guess.

Without a ``max_order`` the limit grows with ``problem.widening``, for that guess and for given policies that order
more.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from builders.core.regimes.demand import dominating_demand
from builders.perishable.parameters import PerishableParameters
from chains import Problem
from chains.decisions.problem import Criterion
from chains.ties import FORMULA_TIE
from chains.truncation.widening import extra_range


class Limits(NamedTuple):
    """The values that an order, and each part of the state, may take."""

    orders: range
    quantities: range
    is_proven: bool


def limits_for(model: PerishableParameters, problem: Problem) -> Limits:
    if model.max_order is not None:
        largest_order = model.max_order
        is_proven = True
    else:
        widening_step = math.ceil(model.demand.mean / 2 + 1)
        largest_order = _largest_useful_order(model, problem) + extra_range(problem, widening_step)
        is_proven = problem.terminal_value is None
    largest_quantity = max([largest_order, *(problem.start or ())])
    return Limits(range(largest_order + 1), range(largest_quantity + 1), is_proven)


def _largest_useful_order(model: PerishableParameters, problem: Problem) -> int:
    """The number of units in an order that may save more than they cost.

    Unit q of an order stays unsold for as long as the total demand since its arrival is below q. Until then it is
    charged for holding, and in the end for waste. If it is sold, it saves one lost sale at best. A horizon may end its
    life at any age, with no charge for waste, so every age is then tried as the last.
    """
    demand = dominating_demand(model.demand)
    units_ahead = np.arange(model.lifetime * demand.max)  # This is q - 1.
    expected_cost = np.full(len(units_ahead), model.unit_cost)
    largest = 0
    for age, total_demand in enumerate(accumulate([demand] * model.lifetime)):
        expires = age == model.lifetime - 1
        unsold_probability = total_demand.cdf(units_ahead)
        cost_if_unsold = model.waste_cost if expires else model.holding_cost
        expected_cost += problem.discount**age * cost_if_unsold * unsold_probability
        if expires or problem.criterion is Criterion.FINITE_HORIZON:
            greatest_saving = model.shortage_cost * (1 - unsold_probability)
            may_pay = greatest_saving > expected_cost * (1 + FORMULA_TIE)
            largest = max(largest, int(np.count_nonzero(may_pay)))
    return largest
