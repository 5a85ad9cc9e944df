"""Bounds on the best order-up-to level (Lee and Schwarz 2006), and on the cost of each base-stock level.

The notation is that of `costs`. Raising the level from s to s + 1 changes the period's cost by
``c + p·(A(s + 1) - A(s))``. The bounds on the level replace p by whichever end of its range is the worse for them.
"""

import math

import numpy as np

from builders.lead_time_effort.costs import Costs, threshold
from chains.arrays import Floats, Integers

# The rounding error of a difference of two values of A, as a share of their size.
_SLOPE_ROUNDING = 1e-14
# A lower bound on a cost is reduced by this share of its terms, so that rounding cannot lift it above the cost.
_ROUNDING_MARGIN = 2e-11


def general_bounds(costs: Costs) -> tuple[float, int]:
    """A lower and an upper bound on the level of any order, in every period (Proposition 5).

    The lower bound is minus infinity if an order in the last period may not pay at all.
    """
    return _general_lower_bound(costs), _general_upper_bound(costs)


def _general_lower_bound(costs: Costs) -> float:
    """The level up to which every unit pays for itself within its own period, even with no effort."""
    least_probability = costs.effort.min_probability
    newsvendor_level = costs.newsvendor_level

    def next_unit_does_not_pay(stock: int) -> bool:
        here, above = costs.of_period(np.array([stock, stock + 1]))
        marginal_cost = costs.unit_cost + least_probability * (above - here)
        # A unit may save exactly what it costs, and rounding must not break that tie differently from stock to stock.
        return stock >= newsvendor_level or marginal_cost >= -_SLOPE_ROUNDING * abs(here)

    return threshold(next_unit_does_not_pay, guess=newsvendor_level)


def _general_upper_bound(costs: Costs) -> int:
    """The first level, from the minimiser of A on, at which another unit cannot pay in this period and the next."""
    least_probability = costs.effort.min_probability
    greatest_probability = costs.effort.max_probability
    newsvendor_level = costs.newsvendor_level
    demand = costs.demand

    stocks = np.arange(newsvendor_level - demand.max, newsvendor_level + demand.max + 1)
    slopes = costs.slopes(stocks)
    this_period = least_probability * slopes[demand.max :]
    # In the next period, the unit counts only if that period's own order is late.
    late_probabilities = np.where(stocks < newsvendor_level, 1 - least_probability, 1 - greatest_probability)
    next_period = np.convolve(late_probabilities * slopes, demand.probabilities, "valid")
    return newsvendor_level + int(np.argmax(this_period + next_period >= 0))


def period_bounds(costs: Costs, levels: Integers, future_costs: Floats) -> tuple[float, int]:
    """A lower and an upper bound on the level of any order in one period (Proposition 4).

    `future_costs` is the expected discounted cost of the later periods from each of the consecutive `levels`. The lower
    bound is minus infinity if the cost is not sure to fall at the first of them.
    """
    least_probability = costs.effort.min_probability
    greatest_probability = costs.effort.max_probability
    levels = levels[:-1]
    slopes = costs.slopes(levels)
    is_falling = levels < costs.newsvendor_level

    # The marginal cost of raising each level by one lies between these two.
    without_period_cost = costs.unit_cost + np.diff(future_costs)
    at_most = without_period_cost + np.where(is_falling, least_probability, greatest_probability) * slopes
    at_least = without_period_cost + np.where(is_falling, greatest_probability, least_probability) * slopes

    # The cost surely falls over this many levels from the first, and it cannot fall after the last of `may_fall`.
    sure_falls = int(np.argmin(np.append(at_most < 0, False)))
    may_fall = np.flatnonzero(at_least < 0)
    lower = int(levels[0]) + sure_falls if sure_falls else -math.inf
    upper = levels[may_fall[-1]] + 1 if len(may_fall) else levels[0]
    return lower, int(upper)


def base_stock_lower_bounds(costs: Costs) -> Floats:
    """Bounds just under the long-run costs of the base-stock levels 0, 1, ...

    Under base stock, a period starts at the level less one demand. The array ends where neither A(level) nor
    A(level - demand) can fall any further.
    """
    levels = np.arange(max(costs.newsvendor_level + costs.demand.max, 0) + 1)
    costs.require_convex(np.arange(-costs.demand.max - 1, len(levels) + 1))
    terms = np.array(
        [probability * costs.of_ordering(levels - demand, levels).total for demand, probability in costs.demand.items()]
    )
    return np.asarray(terms.sum(axis=0) - _ROUNDING_MARGIN * np.abs(terms).sum(axis=0))
