"""The range of order-up-to levels on which the effort model is solved.

**The top** is the minimiser of A plus the greatest demand, or the start if that is higher. A level that one period's
demand cannot bring down to the minimiser never pays, so the top is proven. Only a terminal value can make more stock
pay, and the top is then a guess that doubles with each widening.

**The bottom** truncates the backorders: a state below the lowest level is made to order up to it. That can only raise
the cost, and whether it does depends on the criterion.

- If no order can ever pay, the limit is proven. Nothing is forced then. Instead, a backorder below the lowest level
  is charged what it will cost for ever.
- For the average cost it is proven, since a unit that is put off has to be bought later all the same.
- Over a finite horizon with no terminal value, it is proven in two cases. Either there is no discount and every order
  goes at least that high (`general_bounds`), or the bottom is so low that the horizon ends before it is reached.
- Otherwise it is a guess that doubles with each widening. If there is no terminal value,
  `EffortProcess.whole_bounds` bounds its effect.

A terminal value that is given as a table overrides both ends, because it has values for its own states only.
"""

import math
from numbers import Integral
from typing import NamedTuple

from builders.lead_time_effort.bounds import general_bounds
from builders.lead_time_effort.costs import Costs, LinearCosts
from chains import InputError, Problem
from chains.decisions.problem import Criterion, period_count
from chains.truncation.widening import extra_range

# These are added to the estimate of how many periods at the end of a horizon have no order.
_SPARE_PERIODS = 3


class Limits(NamedTuple):
    """The range of levels, and what is known about it.

    Attributes
    ----------
    lowest_level, highest_level : int
    lowest_reported : int
        The least net stock that a solution shows for its first period.
    is_proven : bool
    lowest_reliable : float
        A solution shows no net stock below this in any period, because the order there may be a forced one.
    permanent_backorder_cost : float or None
        What a backorder costs if it is never filled, where it is proven that no order pays. Otherwise it is None.
    """

    lowest_level: int
    highest_level: int
    lowest_reported: int
    is_proven: bool
    lowest_reliable: float = -math.inf
    permanent_backorder_cost: float | None = None


def limits_for(costs: Costs, problem: Problem) -> Limits:
    limits = _limits_around_start(costs, problem)
    backorder_cost = _permanent_backorder_cost(costs, problem)
    if backorder_cost is not None:
        limits = limits._replace(is_proven=True, permanent_backorder_cost=backorder_cost)
    elif problem.criterion is Criterion.AVERAGE:
        limits = limits._replace(is_proven=True)
    elif problem.criterion is Criterion.FINITE_HORIZON:
        limits = _limits_for_horizon(costs, problem, limits)

    if hasattr(problem.terminal_value, "keys"):
        lowest, highest = _levels_within_table(costs, list(problem.terminal_value.keys()), problem.start or 0)
        limits = limits._replace(lowest_level=lowest, highest_level=highest, lowest_reliable=-math.inf)
    return limits


def demand_step(costs: Costs) -> int:
    """The greatest demand, but at least 1. The limits move in multiples of it."""
    return max(costs.demand.max, 1)


def _limits_around_start(costs: Costs, problem: Problem) -> Limits:
    """The range before anything is proven about its bottom. It holds the start, 0 and the minimiser of A."""
    start = problem.start or 0
    step = demand_step(costs)
    lowest_reported = min(start, costs.newsvendor_level, 0) - step
    steps_below = extra_range(problem, 1)
    steps_above = problem.widening + 1 if problem.terminal_value is None else 2**problem.widening
    return Limits(
        lowest_level=lowest_reported - steps_below * step,
        highest_level=max(start, costs.newsvendor_level + steps_above * step),
        lowest_reported=lowest_reported,
        is_proven=False,
    )


def _permanent_backorder_cost(costs: Costs, problem: Problem) -> float | None:
    """What a backorder costs if it is never filled, or None unless that is known to be as cheap as any order."""
    if not isinstance(costs.period_cost, LinearCosts) or problem.terminal_value is not None:
        return None
    shortage_cost = costs.period_cost.shortage_cost
    if not shortage_cost:
        return 0.0
    if problem.criterion in (Criterion.FINITE_HORIZON, Criterion.AVERAGE):
        return None
    cost_for_ever = shortage_cost / (1 - problem.discount)
    # An order saves all of that, except this period's share if the delivery is late.
    greatest_saving = cost_for_ever - shortage_cost * (1 - costs.effort.max_probability)
    return cost_for_ever if costs.unit_cost >= greatest_saving else None


def _limits_for_horizon(costs: Costs, problem: Problem, limits: Limits) -> Limits:
    """Prove the bottom, or lower it. Near the end of a horizon an order may not pay, so backorders may build up."""
    has_terminal_value = problem.terminal_value is not None
    if not has_terminal_value and problem.discount == 1:
        least_order_up_to, _ = general_bounds(costs)
        if least_order_up_to >= limits.lowest_level:
            return limits._replace(is_proven=True)

    # A unit pays once the periods that remain can save its price, which gives a guess at the periods with no order.
    horizon = period_count(problem)
    saving_per_period = -costs.slope(limits.lowest_reported - 1)
    idle_periods = horizon
    if saving_per_period:
        idle_periods = 2**problem.widening * (int(costs.unit_cost / saving_per_period) + _SPARE_PERIODS)

    # Demand lowers the net stock this many times before the last decision.
    most_falls = horizon - 1
    lowest_level = limits.lowest_reported - min(idle_periods, most_falls) * demand_step(costs)
    if idle_periods >= most_falls:
        return limits._replace(lowest_level=lowest_level, is_proven=not has_terminal_value)
    return limits._replace(lowest_level=lowest_level, lowest_reliable=lowest_level)


def _levels_within_table(costs: Costs, keys: list[object], start: int) -> tuple[int, int]:
    """The lowest and the highest level from which demand leads only to the states of a table of terminal values."""
    stocks = [int(key) for key in keys if isinstance(key, Integral)]
    if len(stocks) < len(keys) or start not in stocks:
        raise InputError(f"terminal_value must be a table by net stock that includes the start, {start}")
    lowest_level = min(stocks) + costs.demand.max
    if lowest_level > max(stocks):
        raise InputError(f"terminal_value must span at least the greatest demand, {costs.demand.max}")
    return lowest_level, max(stocks)
