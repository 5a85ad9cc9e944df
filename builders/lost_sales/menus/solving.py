"""The best table of orders for one menu."""

from collections.abc import Sequence

from builders.lost_sales.menus.optimum import process_within
from builders.lost_sales.menus.states import MenuStates, MenuTruncation
from builders.lost_sales.menus.table import MenuTable
from builders.lost_sales.menus.truncation import TRUNCATED_MASS, long_run_stock, truncation_within
from builders.lost_sales.parameters import LostSalesParameters
from builders.policies import OrderMenu
from chains import Problem, Solution
from chains.decisions.solving import solve

# A long first line slows the iteration and has no choices. The policy's cost is worked out later, with all of it.
_MASS_IGNORED = 1e-7
# So that the policy can still be evaluated on the kernel under somewhat less demand.
_MASS_BEFORE_IDLING = TRUNCATED_MASS**1.5


def rough_truncation(model: LostSalesParameters, orders: Sequence[int], position: int) -> MenuTruncation:
    truncation = truncation_within(model, orders, position, model.start(None))
    return truncation._replace(max_stock=long_run_stock(model, orders[0], truncation.max_position, _MASS_IGNORED))


def rough_solution(model: LostSalesParameters, truncation: MenuTruncation, problem: Problem) -> Solution:
    return solve(process_within(model, truncation, problem.max_memory), problem)


def menu_policy(model: LostSalesParameters, orders: Sequence[int], solution: Solution) -> OrderMenu:
    states, policy = solution.policy.process.states, OrderMenu(orders)
    assert isinstance(states, MenuStates)
    max_stock = long_run_stock(model, orders[0], states.max_position, _MASS_BEFORE_IDLING)
    table = MenuTable(model, states, solution.policy.choices(), max_stock)
    object.__setattr__(policy, "table", table)
    return policy
