"""The policy families of the backorder models, each with the search that finds its best member."""

from functools import partial

from builders.backorders.renewal import RenewalModel
from builders.backorders.searches import best_reorder_point, best_reorder_quantity
from builders.backorders.width_search import search_by_width
from builders.core.service import Target
from builders.core.theory import Family, FamilyOptimum
from builders.policies import BaseStock, ReorderPoint, ReorderQuantity
from chains import Problem


def families(model: RenewalModel) -> list[Family]:
    has_fixed_cost = model.costs.fixed_cost > 0
    return [
        Family(BaseStock),
        Family(ReorderPoint, is_compared=has_fixed_cost, search=partial(_search_reorder_points, model)),
        Family(ReorderQuantity, is_compared=has_fixed_cost, search=partial(_search_reorder_quantities, model)),
    ]


def _search_reorder_points(model: RenewalModel, target: Target | None, problem: Problem) -> FamilyOptimum:
    if target is not None:
        return search_by_width(model, ReorderPoint, target)
    proof = "No other s or S costs less (Zheng and Federgruen 1991), and no policy of any other kind does."
    return FamilyOptimum(best_reorder_point(model).policy, True, proof)


def _search_reorder_quantities(model: RenewalModel, target: Target | None, problem: Problem) -> FamilyOptimum:
    # The direct search needs a position that is uniform on r + 1, ..., r + Q, whatever Q is.
    is_uniform = model.common_factor == 1 and model.review_demand.max > 0
    if target is not None or not is_uniform or not model.costs.fixed_cost:
        return search_by_width(model, ReorderQuantity, target)
    proof = "Each Q has the positions of least cost (Federgruen and Zheng 1992), and no other Q costs less."
    return FamilyOptimum(best_reorder_quantity(model), True, proof)
