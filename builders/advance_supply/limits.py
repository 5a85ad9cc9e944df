"""The range of confirmed positions on which the advance-supply model is solved.

Orders need no limit of their own, since nothing above the greatest capacity is ever delivered. The confirmed position
does. A solution shows the *reported range*, and it is computed on the wider *solved range*, so that the truncation is
far from every state that is shown.

- **Over a finite horizon**, the solved range holds all that demand and deliveries can reach from the reported range,
  so it is proven. If that would be far larger than the guess below, and costly to solve, the guess is used instead and
  the optimum is unproven.
- **For the average cost and under a discount**, the margins are a guess from the tail of the backlog, and they double
  with each widening. `SupplyProcess.whole_bounds` then bounds the effect of the truncation.
"""

import math
from typing import NamedTuple

import numpy as np

from builders.advance_supply.parameters import SupplyParameters
from builders.advance_supply.states import State, confirmed_position
from chains import Problem
from chains.decisions.problem import Criterion, period_count
from chains.distributions.tail_bounds import LOG_TRUNCATED_TAIL, lundberg_height
from chains.truncation.given_policy import DriftError

# The reported range covers the demand of L + 1 periods up to this many standard deviations above its mean.
_REPORTED_DEVIATIONS = 5
# The guessed margin below is this multiple of the backlog's depth.
_DEPTH_SAFETY_FACTOR = 1.1
# This stands in for an infinite depth, which must not be multiplied by 0.
_HUGE_DEPTH = 1e18
# Proven margins are used if they are at most this multiple of the guessed ones, or take at most this many operations.
_AFFORDABLE_RATIO = 4
_AFFORDABLE_OPERATIONS = 3 * 10**7


class ReportedRange(NamedTuple):
    low: int
    high: int


class SolvedRange(NamedTuple):
    low: int
    high: int
    is_proven: bool


class _Margins(NamedTuple):
    """How far the solved range extends beyond the reported one."""

    below: float
    above: float


def reported_range(model: SupplyParameters, start: State) -> ReportedRange:
    """The confirmed positions that cover the start, and every position from 0 to a high demand over L + 1 periods."""
    periods = model.lead_time + 1
    greatest_demand = periods * model.demand.max
    high_demand = periods * model.demand.mean + _REPORTED_DEVIATIONS * math.sqrt(periods * model.demand.variance)
    low = -model.information_delay * model.capacity.max
    high = min(greatest_demand, math.ceil(high_demand)) + model.capacity.max
    confirmed = confirmed_position(start)
    return ReportedRange(min(confirmed, low), max(confirmed, high))


def solved_range(model: SupplyParameters, problem: Problem, start: State) -> SolvedRange:
    """The confirmed positions to solve on, and whether their edges are proven to be out of reach."""
    reported = reported_range(model, start)
    margins = _guessed_margins(model, problem)
    is_proven = False
    if problem.criterion is Criterion.FINITE_HORIZON:
        reachable = _reachable_margins(model, problem, reported)
        is_proven = _is_affordable(model, period_count(problem), reachable, margins)
        if is_proven:
            margins = reachable
        else:
            margins = _Margins(min(margins.below, reachable.below), min(margins.above, reachable.above))
    if math.isinf(margins.below):
        raise DriftError(
            f"capacity has mean {model.capacity.mean:g} and demand {model.demand.mean:g}, so backorders grow without "
            "end and there is no average cost; call optimal_policy or evaluate with horizon= or discount="
        )
    return SolvedRange(reported.low - math.ceil(margins.below), reported.high + math.ceil(margins.above), is_proven)


def backlog_depth(model: SupplyParameters, discount: float, order: int) -> float:
    """How far demand can run ahead of the deliveries of a constant order, except with a probability of 1e-15.

    The probability is discounted. The depth is infinite if nothing holds the backlog back, and it is taken to be 0 if
    backorders are free, because they need no range then.
    """
    if not model.shortage_cost:
        return 0.0
    deliveries = np.arange(model.capacity.max + 1).clip(max=order)
    delivery_probabilities = np.bincount(deliveries, model.capacity.probabilities)
    # The backlog is a random walk whose step is the demand less the delivery.
    step_probabilities = np.convolve(model.demand.probabilities, delivery_probabilities[::-1])
    least_step = 1 - len(delivery_probabilities)
    demand_until_confirmed = (model.information_delay + 1) * model.demand.max
    return lundberg_height(step_probabilities, least_step, discount) + demand_until_confirmed


def greatest_unconfirmed(model: SupplyParameters) -> int:
    """The most that can be unconfirmed just after an order is placed."""
    return (model.information_delay + 1) * model.capacity.max


def _guessed_margins(model: SupplyParameters, problem: Problem) -> _Margins:
    """Margins for the backlog that builds up under the largest order, and for the safety stock held against it.

    The backlog has an exponential tail, which falls to 1e-15 at its depth. The safety stock is about where that tail
    falls to h / (h + b), and the ratio of the two logarithms gives it as a share of the depth.
    """
    largest_order = model.capacity.max
    depth = backlog_depth(model, problem.discount, largest_order)
    share = math.log1p(model.shortage_cost / model.holding_cost) / -LOG_TRUNCATED_TAIL if model.holding_cost else 1
    safety_stock = min(depth, _HUGE_DEPTH) * share
    scale = 2**problem.widening
    return _Margins(
        below=scale * (_DEPTH_SAFETY_FACTOR * depth + largest_order + 1),
        above=scale * (safety_stock + largest_order + 1) + greatest_unconfirmed(model),
    )


def _reachable_margins(model: SupplyParameters, problem: Problem, reported: ReportedRange) -> _Margins:
    """How far the confirmed position can move within a finite horizon."""
    horizon = period_count(problem)
    fall = horizon * model.demand.max
    rise = horizon * model.capacity.max
    if problem.terminal_value is None:
        # Stock that covers all the demand to come needs no further order, unless a terminal value rewards it.
        all_demand = (model.lead_time + horizon) * model.demand.max
        rise = min(rise, max(all_demand - reported.high, 0) + greatest_unconfirmed(model))
    return _Margins(below=fall, above=rise)


def _is_affordable(model: SupplyParameters, horizon: int, reachable: _Margins, guessed: _Margins) -> bool:
    """Whether the proven margins are small enough to be used in place of the guessed ones."""
    width = reachable.below + reachable.above
    operations = horizon * width * (model.capacity.max + 1) ** (model.information_delay + 1)
    return width <= _AFFORDABLE_RATIO * (guessed.below + guessed.above) or operations <= _AFFORDABLE_OPERATIONS
