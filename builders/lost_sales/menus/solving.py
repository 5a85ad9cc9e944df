"""The best table of orders for one menu.

The solve is *rough* in that it truncates the first line early. A long first line slows the iteration and has no
choices, and the policy's cost is worked out later with all of it.
"""

from collections.abc import Sequence

from builders.lost_sales.menus.optimum import process_within
from builders.lost_sales.menus.states import MenuStates
from builders.lost_sales.menus.table import MenuTable
from builders.lost_sales.menus.truncation import TRUNCATED_MASS, MenuTruncation, long_run_stock, truncation_within
from builders.lost_sales.parameters import LostSalesParameters
from builders.policies import OrderMenu
from chains import Problem, Solution
from chains.decisions.solving import solve

_ROUGHLY_TRUNCATED_MASS = 1e-7
# The policy stops ordering only at a stock this rare, so the kernel can still evaluate it under somewhat less demand.
_MASS_BEFORE_ORDERING_STOPS = TRUNCATED_MASS**1.5


def rough_truncation(model: LostSalesParameters, orders: Sequence[int], max_position: int) -> MenuTruncation:
    truncation = truncation_within(model, orders, max_position, model.start(None))
    max_stock = long_run_stock(model, orders[0], truncation.max_position, _ROUGHLY_TRUNCATED_MASS)
    return truncation._replace(max_stock=max_stock)


def rough_solution(model: LostSalesParameters, truncation: MenuTruncation, problem: Problem) -> Solution:
    return solve(process_within(model, truncation, problem.max_memory), problem)


def menu_policy(model: LostSalesParameters, orders: Sequence[int], solution: Solution) -> OrderMenu:
    """Return the `OrderMenu` that holds the table of this solution."""
    states = solution.policy.process.states
    assert isinstance(states, MenuStates)
    policy = OrderMenu(orders)
    max_stock = long_run_stock(model, orders[0], states.max_position, _MASS_BEFORE_ORDERING_STOPS)
    # The policy is frozen, and its constructor takes no table.
    object.__setattr__(policy, "table", MenuTable(model, states, solution.policy.choices(), max_stock))
    return policy
