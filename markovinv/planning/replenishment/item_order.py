"""The order for one item, from its stock and the demand ahead of it."""

from typing import NamedTuple

from builders import UnreliableSupply
from builders.lost_sales.rolling_horizon.exact import optimal_order
from builders.lost_sales.rolling_horizon.outlook import Outlook, demand_of
from builders.lost_sales.rolling_horizon.projection import Projection
from builders.lost_sales.rolling_horizon.rule import order_by_rule, order_for_target
from chains.arrays import Floats
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.stock import Stock
from markovinv.planning.result_tables import Row
from markovinv.search.base_stock import best_base_stock

# Means and variances are rounded, so that items that differ only by rounding errors are the same problem.
_DECIMALS = 9


class OrderProblem(NamedTuple):
    outlook: Outlook
    parameters: ItemParameters


def order_problem(parameters: ItemParameters, stock: Stock, means: Floats, variances: Floats) -> OrderProblem:
    """State an item's problem, given the means and variances of its demand in the coming periods."""
    outlook = Outlook(
        means=tuple(means.round(_DECIMALS).tolist()),
        variances=tuple(variances.round(_DECIMALS).tolist()),
        on_hand=stock.on_hand,
        on_order=stock.on_order,
        review_period=parameters.review_period,
        holding_cost=parameters.holding_cost,
        shortage_cost=parameters.shortage_cost or 0,
        pack_size=parameters.pack_size,
        minimum_order=parameters.minimum_order,
    )
    return OrderProblem(outlook, parameters)


def order_item(problem: OrderProblem, max_states: int) -> Row:
    """Return the item's row of the result, without its note."""
    outlook, parameters = problem
    projection = Projection(outlook)
    if parameters.delivery_probability is not None:
        return _order_from_unreliable_supplier(problem, projection, parameters.delivery_probability)
    if parameters.target is not None:
        return _row(projection, order_for_target(projection, *parameters.target), "target")
    order = optimal_order(outlook, max_states)
    if order is None:
        return _row(projection, order_by_rule(projection), "rule")
    return _row(projection, order, "exact")


def _order_from_unreliable_supplier(problem: OrderProblem, projection: Projection, delivery_probability: float) -> Row:
    """Order up to the best base-stock level for demand that stays as in the coming period."""
    outlook, parameters = problem
    model = UnreliableSupply(
        demand=demand_of(outlook.means[0], outlook.variances[0]),
        delivery_probability=delivery_probability,
        holding_cost=parameters.holding_cost,
        shortage_cost=parameters.shortage_cost,
    )
    best = best_base_stock(model, fill_rate=parameters.fill_rate, service_level=parameters.service_level)
    order = outlook.allowed_above(best.level - outlook.on_hand)
    if_delivered = _stockout_probability(projection, order)
    if_not_delivered = projection.at(0, projection.stockout_probability())
    stockout_probability = delivery_probability * if_delivered + (1 - delivery_probability) * if_not_delivered
    return _row(projection, order, "base stock") | {"stockout_chance": stockout_probability}


def _stockout_probability(projection: Projection, order: int) -> float:
    return min(projection.at(order, projection.stockout_probability()), 1)


def _row(projection: Projection, order: int, method: str) -> Row:
    outlook = projection.outlook
    return {
        "order": order,
        "expected_demand": sum(outlook.means[: outlook.span]),
        "stock_at_arrival": projection.mean_left,
        "stockout_chance": _stockout_probability(projection, order),
        "method": method,
    }
