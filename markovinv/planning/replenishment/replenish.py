"""The verb `replenish`."""

from __future__ import annotations

from typing import Any

from chains import InputError
from chains.running.deferred import pd
from markovinv.planning.item_lookup import Key
from markovinv.planning.replenishment.order_planner import MAX_STATES, OrderPlanner
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.replenishment.stock import stock_by_item
from markovinv.planning.replenishment.user_forecast import UserForecast
from markovinv.planning.result_tables import Row, item_table

_COLUMNS: dict[str, type | str] = {
    "order": "Int64",
    "expected_demand": float,
    "stock_at_arrival": float,
    "stockout_chance": float,
    "method": str,
    "note": str,
}


def replenish(
    history: object,
    *,
    on_hand: object,
    on_order: object = None,
    in_stock: object = None,
    forecast: object = None,
    lead_time: object = None,
    holding_cost: object,
    shortage_cost: object = None,
    fill_rate: object = None,
    service_level: object = None,
    review_period: object = 1,
    delivery_probability: object = None,
    pack_size: object = None,
    minimum_order: object = None,
    distribution: str = "negative-binomial",
    max_states: int = MAX_STATES,
    executor: Any = None,
) -> pd.DataFrame:
    """The order to place now for every item, when unmet demand is lost.

    The history has just ended, and the order is on sale in coming period ``lead_time + 1``.

    Parameters
    ----------
    history
        As for `plan`.
    on_hand : Series or dict by item, or one number
        The closing stock.
    on_order : DataFrame or dict by item, optional
        The k-th column arrives at the start of coming period k. An item that is left out has nothing on order.
    in_stock : DataFrame, array or path, optional
        Booleans, shaped as the history. A period out of stock says nothing about demand.
    forecast : DataFrame, Series, dict or path, optional
        Your own means, by item and coming period, or in statsforecast's long form. One value holds for all periods.
    lead_time, holding_cost, shortage_cost, fill_rate, service_level, review_period, delivery_probability
        As for `plan`. Each of these and of the next two is one value, or a Series or dict by item.
    pack_size, minimum_order : int, optional
        An order is 0, or a multiple of `pack_size` that is at least `minimum_order`.
    distribution : {"negative-binomial", "poisson"}
        The negative binomial has the variance that the history shows, and at least that of the Poisson.
    max_states : int, default 50,000
        The budget for one item, in states times orders. One that needs more gets its order by rule.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional

    Returns
    -------
    DataFrame
        A row for each item, in order: its keys, ``order``, ``expected_demand`` until the next order arrives,
        ``stock_at_arrival`` of this one, ``stockout_chance`` in between, ``method`` and ``note``. Items that have
        stock but no history follow, as failed. ``attrs["demand"]`` has the settings chosen for the forecast.

    Examples
    --------
    >>> import markovinv as mi
    >>> sales = {"bolt": [0, 0, 7, 0, 1, 0, 2, 0], "nut": [3, 4, 2, 5, 3, 4, 6, 5]}
    >>> stock = {"on_hand": {"bolt": 6, "nut": 4}, "on_order": {"nut": [5, 3]}}
    >>> orders = mi.replenish(sales, **stock, lead_time=2, holding_cost=1, shortage_cost=9)
    >>> orders[["item", "order", "method"]]
       item  order method
    0  bolt      0  exact
    1   nut      4  exact
    """
    item_arguments = {
        "lead_time": lead_time,
        "review_period": review_period,
        "holding_cost": holding_cost,
        "shortage_cost": shortage_cost,
        "fill_rate": fill_rate,
        "service_level": service_level,
        "delivery_probability": delivery_probability,
        "pack_size": pack_size,
        "minimum_order": minimum_order,
    }
    sales_history = SalesHistory(history, in_stock)
    user_forecast = None if forecast is None else UserForecast(forecast, sales_history, is_backtest=False)
    planner = OrderPlanner(
        sales_history,
        item_arguments,
        user_forecast,
        distribution=distribution,
        max_states=max_states,
        executor=executor,
    )
    stocks, unknown_keys = stock_by_item(sales_history, on_hand, on_order)

    results: dict[int, Row | Exception] = {}
    valid_stocks = {}
    for item, stock in enumerate(stocks):
        if item in sales_history.errors:
            results[item] = sales_history.errors[item]
        elif isinstance(stock, InputError):
            results[item] = stock
        else:
            valid_stocks[item] = stock
    orders, demand_forecast = planner.orders(sales_history.period_count, valid_stocks)
    results |= orders

    rows = [results[item] for item in range(len(stocks))]
    rows += [InputError("the item has stock or orders, but is not in the history") for _ in unknown_keys]
    table = item_table(_extended(sales_history.items.index, unknown_keys), rows, _COLUMNS, sales_history.unit)
    table.attrs["demand"] = str(demand_forecast.settings)
    return table


def _extended(items: pd.Index[Any], keys: list[Key]) -> pd.Index[Any]:
    """Append the keys to the index. Each is joined, padded or shortened to fit its number of levels."""
    if not keys:
        return items
    if items.nlevels == 1:
        return pd.Index([*items, *map(" ".join, keys)], name=items.name, tupleize_cols=False)
    blanks = ("",) * items.nlevels
    fitted = [(key + blanks)[: items.nlevels] for key in keys]
    return pd.MultiIndex.from_tuples([*items, *fitted], names=items.names)
