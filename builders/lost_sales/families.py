"""Where to look for the best policy of each built-in family."""

import math
from dataclasses import replace
from functools import partial

from builders.core.theory import Family
from builders.lost_sales.base_stock.costs import first_level
from builders.lost_sales.menus.search import search_menus
from builders.lost_sales.optimum.order_limits import economic_order_quantity, myopic_limits
from builders.lost_sales.parameters import LostSalesParameters
from builders.policies import (
    BaseStock,
    CappedBaseStock,
    ConstantOrder,
    Myopic,
    OrderMenu,
    ProjectedInventoryLevel,
    ReorderPoint,
    ReorderQuantity,
)


def families(model: LostSalesParameters) -> list[Family]:
    search = partial(search_menus, model)
    if model.shortage_cost is None:
        # Only a service target can then be asked for, and this stands in for a high one.
        model = replace(model, shortage_cost=model.unit_cost + 50 * model.holding_cost * model.review_period)
    level, sold = first_level(model, "cost", 0), model.review_period * model.demand.mean
    (order, position), batch = myopic_limits(model), economic_order_quantity(model)
    levels = range(2 * (position + batch) + 3)
    quarters = [quarter / 4 for quarter in range(4 * (position + order + batch + 1))]
    projected = max(level - 0.9 * model.lead_time * model.demand.mean, order)
    most = math.ceil(sold - 1e-8) - 1 if model.demand.variance else round(sold)
    return [
        Family(BaseStock),
        Family(
            CappedBaseStock,
            {"level": levels, "cap": levels},
            {"level": level + 1, "cap": max((order + sold) / 2, batch)},
            lambda best: {"level": best, "cap": best},
        ),
        # Rounding the orders puts a ripple in the cost, one unit long.
        Family(ProjectedInventoryLevel, {"level": quarters}, {"level": projected}, reach=5),
        Family(Myopic),
        Family(ConstantOrder, {"quantity": range(most + 1)}, {"quantity": sold - math.sqrt(sold) / 2}),
        Family(
            ReorderPoint,
            {"s": range(-1, len(levels)), "S": levels},
            {"s": level - 1 - batch // 3, "S": level + max(batch - sold, 0)},
            lambda best: {"s": best - 1, "S": best},
            is_compared=model.fixed_cost > 0,
        ),
        Family(
            ReorderQuantity,
            {"r": range(-1, len(levels)), "Q": levels[1:]},
            {"r": level - 1 - max(batch, sold) // 2, "Q": max(batch, 1)},
            lambda best: {"r": best - 1, "Q": 1},
            is_compared=False,
        ),
        Family(OrderMenu, is_compared=False, search=search, options=["orders"], replaces_optimum=True),
    ]
