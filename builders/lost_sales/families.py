"""Where to look for the best policy of each built-in family."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from builders.lost_sales.costs import first_level
from builders.lost_sales.limits import batch_size, myopic_limits
from builders.lost_sales.parameters import LostSalesParameters
from builders.parameters import require_trade_off
from builders.policies import BaseStock, CappedBaseStock, ConstantOrder, Myopic, ProjectedInventoryLevel, ReorderPoint

FAMILIES = (BaseStock, CappedBaseStock, ProjectedInventoryLevel, Myopic, ConstantOrder, ReorderPoint)


class Ground(NamedTuple):
    """The range of each parameter, where to start, and where else to look given the best base-stock level."""

    ranges: dict[str, Sequence[Any]]
    guess: dict[str, float]
    like_base_stock: Any = None
    reach: int = 1


def search_ground(model: LostSalesParameters, family: Any) -> Ground | None:
    require_trade_off(model)
    (order, position), batch = myopic_limits(model), batch_size(model)
    level, sold = first_level(model, "cost", 0), model.review_period * model.demand.mean
    levels = range(2 * (position + batch) + 3)
    if family is CappedBaseStock:
        guess = {"level": level + 1, "cap": max((order + sold) / 2, batch)}
        return Ground({"level": levels, "cap": levels}, guess, lambda best: {"level": best, "cap": best})
    if family is ReorderPoint:
        guess = {"s": level - 1 - batch // 3, "S": level + max(batch - sold, 0)}
        return Ground({"s": range(-1, len(levels)), "S": levels}, guess, lambda best: {"s": best - 1, "S": best})
    if family is ProjectedInventoryLevel:
        quarters = [quarter / 4 for quarter in range(4 * (position + order + batch + 1))]
        guess = {"level": max(level - 0.9 * model.lead_time * model.demand.mean, order)}
        # Rounding the orders puts a ripple in the cost, one unit long.
        return Ground({"level": quarters}, guess, reach=5)
    if family is ConstantOrder:
        most = math.ceil(sold - 1e-8) - 1 if model.demand.variance else round(sold)
        return Ground({"quantity": range(most + 1)}, {"quantity": sold - math.sqrt(sold) / 2})
    return None
