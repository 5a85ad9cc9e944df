"""The process whose optimum is the best of all the policies that order from a given menu."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_process
from builders.core.outcome import Outcome
from builders.core.parameters import require_trade_off
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.menus.truncation import (
    MenuTruncation,
    heuristic_position,
    position_rise,
    proven_position,
    truncation_within,
)
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, optimal_limits
from builders.lost_sales.optimum.review_process import needs_enumeration
from builders.lost_sales.parameters import LostSalesParameters, PeriodState, ReviewState
from chains import Bellman, Problem
from chains.decisions.problem import Criterion, period_count
from chains.running.memory import fits, require_memory
from chains.states.exploration import MAX_STATES

_BYTES_OF_A_SMALL_TABLE = 100 * MAX_STATES


def holds_the_optimum(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> bool:
    """Return whether the menu has every order that could pay, so that it is no restriction."""
    if problem.criterion is Criterion.FINITE_HORIZON or not model.holding_cost or needs_enumeration(model, problem):
        return False
    limits, is_proven = optimal_limits(model, problem, BYTES_PER_SOLVED_STATE)
    every_order = list(range(limits.max_order + 1))
    return is_proven and list(orders[: len(every_order)]) == every_order


def menu_process(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> Bellman | None:
    """Return the decision process for a menu of rising orders, or None to leave it to the enumeration of the step."""
    if _is_left_to_the_step(model, orders, problem):
        return None
    require_trade_off(model)
    least_order_meets_demand = not model.demand.variance and orders[0] == model.review_period * model.demand.max
    if problem.criterion is Criterion.AVERAGE and least_order_meets_demand:
        # A unit beyond the constant demand would stay for ever.
        return enumerated_process(ModelAdapter(model), problem, orders[:1])

    truncation = _truncation_at(model, orders, proven_position(model, orders, problem), problem)
    if needs_enumeration(model, problem):
        return _enumerated_within(model, truncation, problem)
    is_proven = fits(truncation.bytes_needed(), problem.max_memory)
    if not is_proven:
        truncation = _truncation_at(model, orders, heuristic_position(model, orders, problem), problem)
    elif problem.criterion is Criterion.FINITE_HORIZON:
        # If the table stays small, it takes in all that can be reached, however poor the way there.
        highest_position = sum(truncation.start) + period_count(problem) * orders[-1]
        reachable = _truncation_at(model, orders, highest_position, problem)
        is_small = reachable.bytes_needed() <= min(problem.max_memory, _BYTES_OF_A_SMALL_TABLE)
        if is_small and reachable.max_position > truncation.max_position:
            truncation = reachable
    process = process_within(model, truncation, problem.max_memory)
    process.is_complete = is_proven
    return process


def process_within(model: LostSalesParameters, truncation: MenuTruncation, max_memory: int) -> MenuProcess:
    """Build the process on this table, or refuse if it does not fit."""
    description = f"a table of {truncation.pending} orders from a menu of {len(truncation.orders)}"
    advice = "Raise max_memory, or allow fewer orders."
    require_memory(description, truncation.size().states, truncation.bytes_needed(), max_memory, advice)
    return MenuProcess(model, MenuStates(truncation))


def _is_left_to_the_step(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> bool:
    """Return whether the states are finite without a limit, and either no limit is known or no kernel applies."""
    has_both_costs = bool(model.holding_cost) and model.shortage_cost is not None
    if problem.criterion is Criterion.FINITE_HORIZON:
        has_a_kernel = model.review_period == 1 and model.lead_time > 1
        return not (has_both_costs and has_a_kernel and problem.terminal_value is None)
    stock_never_grows = orders[-1] <= model.review_period * model.demand.min
    return stock_never_grows and not has_both_costs


def _truncation_at(
    model: LostSalesParameters, orders: Sequence[int], max_position: int, problem: Problem
) -> MenuTruncation:
    """Return the truncation at this position, with the first line as long as the least order can lift the stock."""
    truncation = truncation_within(model, orders, max_position, problem.start or model.start(None))
    if problem.criterion is Criterion.FINITE_HORIZON:
        rise = period_count(problem) * orders[0]
    else:
        rise = position_rise(model, orders[0], discount=problem.discount)
    return truncation._replace(max_stock=truncation.max_position + rise)


def _enumerated_within(model: LostSalesParameters, truncation: MenuTruncation, problem: Problem) -> Bellman:
    """Enumerate the model's step, period by period, within the limits of the truncation."""
    least, *larger = truncation.orders

    def allowed_orders(state: ReviewState) -> list[int]:
        return [least, *(order for order in larger if sum(state) + order <= truncation.max_position)]

    max_stock = truncation.max_stock + len(truncation.start) * least
    process = enumerated_process(ModelAdapter(_WithMaxStock(model, max_stock)), problem, allowed_orders)
    process.is_complete = True
    return process


@runtime_checkable
class _HasStep(Protocol):
    """What `LostSales` adds to its parameters, and an enumeration needs."""

    def step(self, state: PeriodState, order: int, demand: int) -> Outcome: ...

    def is_review(self, state: PeriodState) -> bool: ...


class _WithMaxStock:
    """A model with the step of another, whose stock on hand is truncated at `max_stock`."""

    def __init__(self, model: LostSalesParameters, max_stock: int) -> None:
        assert isinstance(model, _HasStep)
        self.demand = model.demand
        self.start = model.start
        self.step = model.step
        self.is_review = model.is_review
        self._max_stock = max_stock

    def truncation(self, policy: object, problem: Problem) -> Callable[[PeriodState], PeriodState]:
        return lambda state: (min(state[0], self._max_stock), *state[1:])
