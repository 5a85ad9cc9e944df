"""The order for one item."""

from typing import Any, NamedTuple

from builders import UnreliableSupply
from builders.lost_sales.rolling_horizon.exact import optimal_order
from builders.lost_sales.rolling_horizon.outlook import Outlook, demand_of
from builders.lost_sales.rolling_horizon.projection import Projection
from builders.lost_sales.rolling_horizon.rule import order_by_rule, order_for_target
from markovinv.planning.item_parameters import ItemParameters
from markovinv.search.base_stock import best_base_stock


class OrderProblem(NamedTuple):
    outlook: Outlook
    terms: ItemParameters


def order_item(case: OrderProblem, max_states: int) -> dict[str, Any]:
    outlook, terms = case
    projection = Projection(outlook)
    if terms.delivery_probability is not None:
        return _unreliable(case, projection, terms.delivery_probability)
    if terms.target:
        return _row(projection, order_for_target(projection, *terms.target), "target")
    order = optimal_order(outlook, max_states)
    return _row(projection, order_by_rule(projection), "rule") if order is None else _row(projection, order, "exact")


def _unreliable(case: OrderProblem, projection: Projection, delivered: float) -> dict[str, Any]:
    """Up to the best level for demand that stays as in the coming period."""
    outlook, terms = case
    model = UnreliableSupply(
        demand=demand_of(outlook.means[0], outlook.variances[0]),
        delivery_probability=delivered,
        holding_cost=outlook.holding_cost,
        shortage_cost=terms.shortage_cost,
    )
    order = outlook.allowed_above(
        best_base_stock(model, fill_rate=terms.fill_rate, service_level=terms.service_level).level - outlook.on_hand
    )
    row, undelivered = _row(projection, order, "base stock"), projection.at(0, projection.stock_out())
    return row | {"stockout_chance": delivered * row["stockout_chance"] + (1 - delivered) * undelivered}


def _row(projection: Projection, order: int, method: str) -> dict[str, Any]:
    return {
        "order": order,
        "expected_demand": sum(projection.outlook.means[: projection.outlook.span]),
        "stock_at_arrival": projection.mean_left,
        "stockout_chance": min(projection.at(order, projection.stock_out()), 1),
        "method": method,
    }
