"""The best table of orders for one menu."""

from collections.abc import Sequence

from builders.lost_sales.menus.limits import MASS_CUT_OFF, extent_within, long_run_stock
from builders.lost_sales.menus.optimum import process_within
from builders.lost_sales.menus.states import Extent, MenuStates
from builders.lost_sales.menus.table import MenuTable
from builders.lost_sales.parameters import LostSalesParameters
from builders.policies import OrderMenu
from chains import Problem, Solution
from chains.decisions.solving import solve

# A long first line slows the iteration and has no choices. The policy's cost is worked out later, with all of it.
_MASS_IGNORED = 1e-7
# So that the policy can still be evaluated on the kernel under somewhat less demand.
_MASS_BEFORE_IDLING = MASS_CUT_OFF**1.5


def rough_extent(model: LostSalesParameters, orders: Sequence[int], position: int) -> Extent:
    extent = extent_within(model, orders, position, model.start(None))
    return extent._replace(most_stock=long_run_stock(model, orders[0], extent.most_position, _MASS_IGNORED))


def rough_solution(model: LostSalesParameters, extent: Extent, problem: Problem) -> Solution:
    return solve(process_within(model, extent, problem.max_memory), problem)


def policy_of(model: LostSalesParameters, orders: Sequence[int], solution: Solution) -> OrderMenu:
    states, policy = solution.policy.process.states, OrderMenu(orders)
    assert isinstance(states, MenuStates)
    most_stock = long_run_stock(model, orders[0], states.most_position, _MASS_BEFORE_IDLING)
    table = MenuTable(model, states, solution.policy.choices(), most_stock)
    object.__setattr__(policy, "table", table)
    return policy
