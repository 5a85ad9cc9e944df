"""Bounds on the best order-up-to level: Propositions 4 and 5 of Lee and Schwarz (2006)."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from chains.arrays import Floats, Integers
from chains.bisection import least_where
from chains.errors import InputError

if TYPE_CHECKING:
    from builders.effort.model import LeadTimeEffort

_FAR = 2**22
_ROUNDING = 1e-14


def first_where(holds: Callable[[int], bool], guess: int) -> float:
    """The least whole number from which a condition holds: infinite if it always or never does."""
    if holds(guess - _FAR):
        return -math.inf
    if not holds(guess + _FAR):
        return math.inf
    return least_where(holds, guess - _FAR, guess + _FAR, guess, lambda step: 0)


def ideal_stock(model: LeadTimeEffort) -> int:
    """The least minimiser of A."""
    level = first_where(lambda stock: bool(_slopes(model, np.array([stock]))[0] >= 0), 0)
    if math.isinf(level):
        raise InputError("the period's cost must rise both with backorders and with stock, or no level is best")
    return int(level)


def general_bounds(model: LeadTimeEffort) -> tuple[float, int]:
    """For every period. The lower one is minus infinity where the last period's order may not pay at all."""
    least, most, ideal = model._effort.min_probability, model._effort.max_probability, model._ideal

    def next_unit_does_not_pay(stock: int) -> bool:
        # A unit may save exactly what it costs, and rounding must not break that tie differently from stock to stock.
        here, above = model._period_costs(np.array([stock, stock + 1]))
        return stock >= ideal or model.unit_cost + least * (above - here) >= -_ROUNDING * abs(here)

    lower = first_where(next_unit_does_not_pay, ideal)
    stocks = np.arange(ideal - model.demand.max, ideal + model.demand.max + 1)
    slopes = _slopes(model, stocks)
    later = np.convolve(np.where(stocks < ideal, 1 - least, 1 - most) * slopes, model.demand.probabilities, "valid")
    return lower, ideal + int(np.argmax(least * slopes[model.demand.max :] + later >= 0))


def period_bounds(model: LeadTimeEffort, levels: Integers, future: Floats) -> tuple[float, int]:
    """For one period, given the expected cost of the later ones from each of the levels."""
    least, most = model._effort.min_probability, model._effort.max_probability
    levels, shared = levels[:-1], model.unit_cost + np.diff(future)
    slopes, is_below = _slopes(model, levels), levels < model._ideal
    steepest, flattest = (shared + np.where(is_below, *pair) * slopes for pair in ((least, most), (most, least)))
    falls, may_fall = int(np.argmin(np.append(steepest < 0, False))), np.flatnonzero(flattest < 0)
    return int(levels[0]) + falls if falls else -math.inf, int(levels[may_fall[-1]] + 1 if len(may_fall) else levels[0])


def _slopes(model: LeadTimeEffort, stocks: Integers) -> Floats:
    return model._period_costs(stocks + 1) - model._period_costs(stocks)
