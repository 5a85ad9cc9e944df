"""The best policy on a menu, and how far from the optimum it can be."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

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

GivenPolicy = TypeVar("GivenPolicy")

# In a large table, the last digits take many iterations and change next to no order.
_TOLERANCE_PER_STATE = 1e-12
_LOOSEST_TOLERANCE = 2e-5
# The lower bound may take as much work as the policy has states, within these limits.
_LEAST_WORK_FOR_A_BOUND = 30_000_000
_MOST_WORK_FOR_A_BOUND = 80_000_000


def search_menus(
    model: LostSalesParameters, target: tuple[str, float] | None, problem: Problem, orders: Iterable[int] | None = None
) -> FamilyOptimum:
    """Return the best policy on the menu, or on the best menu found, with a lower bound on the cost of any policy."""
    if target:
        raise InputError(f"OrderMenu minimises the cost; for a {target[0]}, use CappedBaseStock or best_base_stock")
    policy = with_solved_menu(model, OrderMenu(orders), problem)
    max_work = float(np.clip(len(policy.table.states), _LEAST_WORK_FOR_A_BOUND, _MOST_WORK_FOR_A_BOUND))
    bound, source = optimum_bound(model, problem, max_work)
    proof = f"No policy of any kind costs less than {bound:.7g}, which is {source}."
    return FamilyOptimum(policy, is_optimal=False, proof=proof, lower_bound=bound)


def with_solved_menu(model: LostSalesParameters, policy: GivenPolicy, problem: Problem) -> GivenPolicy | OrderMenu:
    """Solve an `OrderMenu` that has no table yet, for the average cost. Any other policy is returned as it is."""
    if not isinstance(policy, OrderMenu) or policy.table is not None:
        return policy
    require_trade_off(model)
    problem = Problem(tolerance=problem.tolerance, max_memory=problem.max_memory)
    with Progress("Trying", "menus") as progress:
        trials = MenuTrials(model, problem, progress)
        orders = policy.orders or trials.best_menu()
        truncation = trials.best_truncation(orders)
    tolerance_for_size = min(_TOLERANCE_PER_STATE * truncation.size().states, _LOOSEST_TOLERANCE)
    problem = replace(problem, tolerance=max(problem.tolerance, tolerance_for_size))
    return menu_policy(model, orders, rough_solution(model, truncation, problem))
