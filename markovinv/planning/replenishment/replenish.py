"""The verb that says what to order today."""

from __future__ import annotations

from typing import Any

from chains import InputError
from chains.running.deferred import pd
from markovinv.planning.replenishment.order_planner import MAX_STATES, OrderPlanner
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.replenishment.stock import Stock, stock_by_item
from markovinv.planning.replenishment.user_forecast import UserForecast
from markovinv.planning.result_tables import item_table

_COLUMNS = {
    "order": "Int64",
    "expected_demand": float,
    "stock_at_arrival": float,
    "stockout_chance": float,
    "method": str,
    "note": str,
}


def replenish(
    history: Any,
    *,
    on_hand: Any,
    on_order: Any = None,
    in_stock: Any = None,
    forecast: Any = None,
    lead_time: Any = None,
    holding_cost: Any,
    shortage_cost: Any = None,
    fill_rate: Any = None,
    service_level: Any = None,
    review_period: Any = 1,
    delivery_probability: Any = None,
    pack_size: Any = None,
    minimum_order: Any = None,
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
        An order is 0, or a multiple of the first that is at least the second.
    distribution : {"negative-binomial", "poisson"}
        The first has the spread that the history shows, and at least that of the second.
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
    given = {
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
    past = SalesHistory(history, in_stock)
    own = None if forecast is None else UserForecast(forecast, past, is_replay=False)
    planner = OrderPlanner(past, given, own, distribution=distribution, max_states=max_states, executor=executor)
    stocks, strangers = stock_by_item(past, on_hand, on_order)
    sound = {item: stock for item, stock in enumerate(stocks) if isinstance(stock, Stock) and item not in past.faults}
    rows, found = planner.orders(past.sales.shape[1], sound)
    results = [rows.get(item) or past.faults.get(item, stock) for item, stock in enumerate(stocks)]
    results += [InputError("the item has stock or orders, but is not in the history")] * len(strangers)
    table = item_table(_with_strangers(past.items.index, strangers), results, _COLUMNS, past.unit)
    table.attrs["demand"] = str(found.settings)
    return table


def _with_strangers(items: pd.Index, strangers: list[tuple[str, ...]]) -> pd.Index:
    if not strangers:
        return items
    if items.nlevels == 1:
        return pd.Index([*items, *map(" ".join, strangers)], name=items.name, tupleize_cols=False)
    padded = [(*key, *[""] * items.nlevels)[: items.nlevels] for key in strangers]
    return pd.MultiIndex.from_tuples([*items, *padded], names=items.names)
