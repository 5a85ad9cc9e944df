"""The finite ranges of states and orders within which the dual-sourcing model is solved.

There are two cases.

- **No order can pay**, because a unit costs at least as much as all the backorders that it could prevent. Then it is
  optimal to order nothing, and the limits are proven. Under the average criterion this needs free backorders.
- **Otherwise the limits are a guess**, under every criterion. They come from the base-stock levels of the two
  suppliers, each taken alone, and they grow with ``problem.widening``. Nothing bounds what lies beyond them, so the
  optimum is reported as unproven.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from builders.dual_sourcing.parameters import DualSourcingParameters, lead_time_difference, single_supplier_level
from chains import Problem
from chains.decisions.problem import Criterion, period_count
from chains.distributions.tail_bounds import lundberg_height
from chains.truncation.widening import extra_range

# The first guess lets a regular order cover a period's demand with this probability.
_ORDER_COVERAGE = 0.99
# It lets the position fall by this quantile of the demand over the difference of the lead times.
_FALL_COVERAGE = 1 - 1e-6
# The greatest demand is divided by this to give the step by which the guess is widened.
_STEPS_PER_GREATEST_DEMAND = 16
# Large regular orders multiply the states, so they are allowed only if the cost still changes at this widening.
_LATE_WIDENING = 3


class Limits(NamedTuple):
    """The values that the expedited inventory position, the two orders and each order in the pipeline may take."""

    positions: range
    expedited_orders: Callable[[int], range]  # The choices depend on the position.
    regular_orders: range
    pipeline_orders: range
    never_orders: bool  # Whether it is proven optimal to order nothing.


def limits_for(model: DualSourcingParameters, problem: Problem) -> Limits:
    position, *pipeline = problem.start or (0,)
    if _no_order_pays(model, problem):
        return _limits_without_orders(model, problem, position, pipeline)
    return _guessed_limits(model, problem, position, pipeline)


def _no_order_pays(model: DualSourcingParameters, problem: Problem) -> bool:
    """Whether the optimum is sought, and a unit from either supplier costs at least as much as it could save.

    At best a unit saves one backorder in every period from its arrival on. A terminal value may reward stock, so
    nothing is known if there is one.
    """
    if not problem.is_optimising or problem.terminal_value is not None:
        return False
    saving = model.shortage_cost * _discounted_periods(problem) if model.shortage_cost else 0.0
    regular_is_too_dear = model.unit_cost >= saving * problem.discount**model.lead_time
    expedited_is_too_dear = model.expedited_unit_cost >= saving * problem.discount**model.expedited_lead_time
    return regular_is_too_dear and expedited_is_too_dear


def _discounted_periods(problem: Problem) -> float:
    """The present value of a cost of 1 in every period, which may be infinite."""
    periods = period_count(problem) if problem.criterion is Criterion.FINITE_HORIZON else math.inf
    if problem.discount == 1:
        return periods
    return float((1 - problem.discount**periods) / (1 - problem.discount))


def _limits_without_orders(
    model: DualSourcingParameters, problem: Problem, start_position: int, start_pipeline: list[int]
) -> Limits:
    """With no orders, the position rises only by the pipeline of the start, and falls only by demand.

    The bottom leaves a margin for that pipeline, so that its arrival cannot turn truncated backorders into stock.
    """
    on_order = sum(start_pipeline)
    lowest = min(start_position, 0) - on_order - _demand_that_matters(model, problem)
    highest = max(start_position + on_order, 0)
    return Limits(
        positions=range(lowest, highest + 1),
        expedited_orders=lambda position: range(1),
        regular_orders=range(1),
        pipeline_orders=range(max(start_pipeline, default=0) + 1),
        never_orders=True,
    )


def _demand_that_matters(model: DualSourcingParameters, problem: Problem) -> int:
    """How far backorders must be tracked if nothing is ordered."""
    if problem.criterion is Criterion.FINITE_HORIZON:
        return period_count(problem) * model.demand.max
    if not model.shortage_cost:
        return 0
    # Only the discounted criterion is left. Total demand passes this with a discounted probability under 1e-15.
    return math.ceil(lundberg_height(model.demand.probabilities, 0, problem.discount))


def _guessed_limits(
    model: DualSourcingParameters, problem: Problem, start_position: int, start_pipeline: list[int]
) -> Limits:
    """Ranges that hold the start, and in which either supplier can be used much as if it were the only one."""
    demand = model.demand
    expedited_level = single_supplier_level(model, model.expedited_lead_time)
    regular_level = single_supplier_level(model, model.lead_time)
    needs_no_orders = problem.is_optimising and start_position == 0 and not any(start_pipeline)
    margin = extra_range(problem, _widening_step(model, needs_no_orders))

    largest_regular = max(demand.quantile(_ORDER_COVERAGE), math.ceil(demand.mean), *start_pipeline) + margin
    if problem.is_optimising and problem.criterion is not Criterion.AVERAGE and problem.widening >= _LATE_WIDENING:
        # A total cost counts the first periods, in which one large order may make up for a low start.
        largest_regular = max(largest_regular, regular_level - start_position)

    highest = max(regular_level, start_position + sum(start_pipeline))
    if not problem.is_optimising:
        # A given policy may hold more stock than the best one, so its range starts above a period's greatest demand.
        highest = max(highest, demand.max + 1)
    highest += margin

    # Under the regular supplier's level, the position is that level less the demand over the difference of lead times.
    fall = demand.sum_of(lead_time_difference(model)).quantile(_FALL_COVERAGE)
    margin_below = margin * demand.max if problem.widening > 1 else margin
    lowest = min(regular_level - fall, start_position, 0) - demand.max - margin_below

    def expedited_orders(position: int) -> range:
        largest = min(max(expedited_level - position, 0) + margin, highest - position)
        return range(largest + 1)

    return Limits(
        positions=range(lowest, highest + 1),
        expedited_orders=expedited_orders,
        regular_orders=range(largest_regular + 1),
        pipeline_orders=range(largest_regular + 1),
        never_orders=False,
    )


def _widening_step(model: DualSourcingParameters, needs_no_orders: bool) -> int:
    """The number of units by which the first widening moves each limit."""
    if model.demand.max == 0:
        # Stock is never used up, so from an empty start the optimum is given no orders to choose from.
        return 0 if needs_no_orders else 1
    return math.ceil(model.demand.max / _STEPS_PER_GREATEST_DEMAND)
