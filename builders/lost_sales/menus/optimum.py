"""The process whose optimum is that of all the policies that order from a menu."""

from collections.abc import Sequence

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_process
from builders.core.parameters import require_trade_off
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.states import MenuStates, MenuTruncation
from builders.lost_sales.menus.truncation import heuristic_position, position_rise, proven_position, truncation_within
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, optimal_limits
from builders.lost_sales.parameters import LostSalesParameters
from chains import Bellman, Problem
from chains.running.memory import fits, require_memory
from chains.states.exploration import MAX_STATES


def menu_process(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> Bellman | None:
    """For a rising menu. None where the states are finite anyway, and either no limit is known or no kernel applies."""
    is_priced = bool(model.holding_cost) and model.shortage_cost is not None
    has_a_kernel = model.review_period == 1 and model.lead_time > 1
    if problem.horizon and not (is_priced and has_a_kernel and problem.terminal_value is None):
        return None
    if not is_priced and orders[-1] <= model.review_period * model.demand.min:
        return None
    require_trade_off(model)
    if problem.is_average and not model.demand.variance and orders[0] == model.review_period * model.demand.max:
        # A unit beyond the demand would stay for ever.
        return enumerated_process(ModelAdapter(model), problem, orders[:1])
    truncation = _extent(model, orders, proven_position(model, orders, problem), problem)
    if model.review_period > 1 and not problem.is_average:
        return _enumerated(model, truncation, problem)
    is_proven = fits(truncation.bytes_needed(), problem.max_memory)
    if not is_proven:
        truncation = _extent(model, orders, heuristic_position(model, orders, problem), problem)
    elif problem.horizon:
        # A small table takes in all that can be reached, however poor the way there.
        whole = _extent(model, orders, sum(truncation.start) + problem.horizon * orders[-1], problem)
        is_small = whole.bytes_needed() <= min(problem.max_memory, 100 * MAX_STATES)
        truncation = whole if is_small and whole.max_position > truncation.max_position else truncation
    process = process_within(model, truncation, problem.max_memory)
    process.is_complete = is_proven
    return process


def process_within(model: LostSalesParameters, truncation: MenuTruncation, available: int) -> MenuProcess:
    what = f"a table of {len(truncation.start) - 1} orders from a menu of {len(truncation.orders)}"
    advice = "Raise max_memory, or allow fewer orders."
    require_memory(what, truncation.size()[1], truncation.bytes_needed(), available, advice)
    return MenuProcess(model, MenuStates(truncation))


def _extent(model: LostSalesParameters, orders: Sequence[int], position: int, problem: Problem) -> MenuTruncation:
    truncation = truncation_within(model, orders, position, problem.start or model.start(None))
    height = (
        problem.horizon * orders[0] if problem.horizon else position_rise(model, orders[0], discount=problem.discount)
    )
    return truncation._replace(max_stock=truncation.max_position + height)


def _enumerated(model: LostSalesParameters, truncation: MenuTruncation, problem: Problem) -> Bellman:
    (least, *others), adapter = truncation.orders, ModelAdapter(model)
    most = truncation.max_stock + len(truncation.start) * least
    vars(adapter)["truncation"] = lambda *_: lambda state: (min(state[0], most), *state[1:])
    process = enumerated_process(
        adapter, problem, lambda state: [least, *(one for one in others if sum(state) + one <= truncation.max_position)]
    )
    process.is_complete = True
    return process


def holds_the_optimum(model: LostSalesParameters, orders: Sequence[int], problem: Problem) -> bool:
    """Whether the menu has every order that could pay, so that it is no restriction."""
    if problem.horizon or not (model.holding_cost and (model.review_period == 1 or problem.is_average)):
        return False
    order, _, is_proven = optimal_limits(model, problem, BYTES_PER_SOLVED_STATE)
    return is_proven and list(orders[: order + 1]) == list(range(order + 1))
