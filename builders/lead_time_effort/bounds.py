"""Bounds on the best order-up-to level: Propositions 4 and 5 of Lee and Schwarz (2006)."""

import math

import numpy as np

from builders.lead_time_effort.costs import Costs, first_where
from chains.arrays import Floats, Integers

_ROUNDING = 1e-14


def general_bounds(costs: Costs) -> tuple[float, int]:
    """For every period. The lower one is minus infinity where the last period's order may not pay at all."""
    least, most, ideal = costs.effort.min_probability, costs.effort.max_probability, costs.ideal

    def next_unit_does_not_pay(stock: int) -> bool:
        # A unit may save exactly what it costs, and rounding must not break that tie differently from stock to stock.
        here, above = costs.of_period(np.array([stock, stock + 1]))
        return stock >= ideal or costs.unit_cost + least * (above - here) >= -_ROUNDING * abs(here)

    lower = first_where(next_unit_does_not_pay, ideal)
    stocks = np.arange(ideal - costs.demand.max, ideal + costs.demand.max + 1)
    slopes = costs.slopes(stocks)
    later = np.convolve(np.where(stocks < ideal, 1 - least, 1 - most) * slopes, costs.demand.probabilities, "valid")
    return lower, ideal + int(np.argmax(least * slopes[costs.demand.max :] + later >= 0))


def base_stock_floor(costs: Costs) -> Floats:
    """Just under the cost of levels 0, 1, ... Past the last, neither A(level) nor A(level - demand) falls."""
    levels = np.arange(max(costs.ideal + costs.demand.max, 0) + 1)
    costs.require_convex(np.arange(-costs.demand.max - 1, len(levels) + 1))
    terms = np.array([chance * costs.decide(levels - sold, levels)[0] for sold, chance in costs.demand.items()])
    return np.asarray(terms.sum(axis=0) - 2e-11 * np.abs(terms).sum(axis=0))


def period_bounds(costs: Costs, levels: Integers, future: Floats) -> tuple[float, int]:
    """For one period, given the expected cost of the later ones from each of the levels."""
    least, most = costs.effort.min_probability, costs.effort.max_probability
    levels, shared = levels[:-1], costs.unit_cost + np.diff(future)
    slopes, is_below = costs.slopes(levels), levels < costs.ideal
    steepest, flattest = (shared + np.where(is_below, *pair) * slopes for pair in ((least, most), (most, least)))
    falls, may_fall = int(np.argmin(np.append(steepest < 0, False))), np.flatnonzero(flattest < 0)
    return int(levels[0]) + falls if falls else -math.inf, int(levels[may_fall[-1]] + 1 if len(may_fall) else levels[0])
