"""Where to look for the best policy of each built-in family: the range of each parameter, and a first guess."""

import math
from dataclasses import replace
from functools import partial

from builders.core.theory import Family
from builders.lost_sales.base_stock.costs import guess_level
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

# With no shortage cost only a service target can be asked for. The ranges are then those of a high target: a lost
# sale that costs as much as holding a unit for this many review cycles.
_CYCLES_OF_HOLDING_PER_LOST_SALE = 50
_PROJECTED_LEVELS_PER_UNIT = 4
# A guess at the share of the lead time's demand that is met.
_SHARE_SOLD = 0.9


def policy_families(model: LostSalesParameters) -> list[Family]:
    menu_search = partial(search_menus, model)
    if model.shortage_cost is None:
        holding = _CYCLES_OF_HOLDING_PER_LOST_SALE * model.holding_cost * model.review_period
        model = replace(model, shortage_cost=model.unit_cost + holding)
    level = guess_level(model, "cost", 0)
    cycle_demand = model.review_period * model.demand.mean
    max_order, max_position = myopic_limits(model)
    batch = economic_order_quantity(model)
    levels = range(2 * (max_position + batch) + 3)
    projected_level_count = _PROJECTED_LEVELS_PER_UNIT * (max_position + max_order + batch + 1)
    projected_levels = [step / _PROJECTED_LEVELS_PER_UNIT for step in range(projected_level_count)]
    # A constant order must stay below the mean demand, unless that demand is constant too.
    max_constant_order = math.ceil(cycle_demand - 1e-8) - 1 if model.demand.variance else round(cycle_demand)
    return [
        Family(BaseStock),
        Family(
            CappedBaseStock,
            ranges={"level": levels, "cap": levels},
            guess={"level": level + 1, "cap": max((max_order + cycle_demand) / 2, batch)},
            like_base_stock=lambda best: {"level": best, "cap": best},
        ),
        Family(
            ProjectedInventoryLevel,
            ranges={"level": projected_levels},
            guess={"level": max(level - _SHARE_SOLD * model.lead_time * model.demand.mean, max_order)},
            # Rounding the orders puts a ripple in the cost, one unit long, which a step must be able to cross.
            reach=_PROJECTED_LEVELS_PER_UNIT + 1,
        ),
        Family(Myopic),
        Family(
            ConstantOrder,
            ranges={"quantity": range(max_constant_order + 1)},
            guess={"quantity": cycle_demand - math.sqrt(cycle_demand) / 2},
        ),
        Family(
            ReorderPoint,
            ranges={"s": range(-1, len(levels)), "S": levels},
            guess={"s": level - 1 - batch // 3, "S": level + max(batch - cycle_demand, 0)},
            like_base_stock=lambda best: {"s": best - 1, "S": best},
            is_compared=model.fixed_cost > 0,
        ),
        Family(
            ReorderQuantity,
            ranges={"r": range(-1, len(levels)), "Q": levels[1:]},
            guess={"r": level - 1 - max(batch, cycle_demand) // 2, "Q": max(batch, 1)},
            like_base_stock=lambda best: {"r": best - 1, "Q": 1},
            is_compared=False,
        ),
        Family(OrderMenu, is_compared=False, search=menu_search, options=["orders"], replaces_optimum=True),
    ]
