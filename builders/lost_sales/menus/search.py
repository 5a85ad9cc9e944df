"""The best policy on a menu, and how far from the optimum it can be."""

from dataclasses import replace
from typing import Any

import numpy as np

from builders.core.parameters import require_trade_off
from builders.core.theory import FamilyOptimum
from builders.lost_sales.menus.relaxations import optimum_bound
from builders.lost_sales.menus.solving import menu_policy, rough_solution
from builders.lost_sales.menus.trials import MenuTrials
from builders.lost_sales.parameters import LostSalesParameters
from builders.policies import OrderMenu
from chains import InputError, Problem
from chains.running.progress import Progress

# In a large table, the last digits take many iterations and change next to no order.
_TOLERANCE_PER_STATE, _LOOSEST_TOLERANCE = 1e-12, 2e-5
_WORK_FOR_A_BOUND = 30_000_000, 80_000_000


def search_menus(
    model: LostSalesParameters, target: tuple[str, float] | None, problem: Problem, orders: Any = None
) -> FamilyOptimum:
    if target:
        raise InputError(f"OrderMenu minimises the cost; for a {target[0]}, use CappedBaseStock or best_base_stock")
    policy = with_solved_menu(model, OrderMenu(orders), problem)
    work = float(np.clip(len(policy.table.states), *_WORK_FOR_A_BOUND))
    bound, source = optimum_bound(model, problem, work)
    proof = f"No policy of any kind costs less than {bound:.7g}, which is {source}."
    return FamilyOptimum(policy, False, proof, bound)


def with_solved_menu(model: LostSalesParameters, policy: Any, problem: Problem) -> Any:
    """The policy itself, unless it is an `OrderMenu` with no table."""
    if not isinstance(policy, OrderMenu) or policy.table is not None:
        return policy
    require_trade_off(model)
    problem = Problem(tolerance=problem.tolerance, max_memory=problem.max_memory)
    with Progress("Trying", "menus") as progress:
        trials = MenuTrials(model, problem, progress)
        orders = policy.orders or trials.best_menu()
        truncation = trials.truncation(orders)
    tolerance = max(problem.tolerance, min(_TOLERANCE_PER_STATE * truncation.size()[1], _LOOSEST_TOLERANCE))
    return menu_policy(model, orders, rough_solution(model, truncation, replace(problem, tolerance=tolerance)))
