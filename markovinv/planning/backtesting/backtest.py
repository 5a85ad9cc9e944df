"""The verb that replays the past."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import whole_number
from chains.arrays import Integers
from chains.running.progress import Progress
from markovinv.planning.backtesting.baselines import covers, planned_levels, recent_mean
from markovinv.planning.backtesting.result import Backtest
from markovinv.planning.backtesting.scoring import scored
from markovinv.planning.backtesting.simulator import StockSimulator
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.order_planner import MAX_STATES, OrderPlanner
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.replenishment.stock import Stock, stock_by_item
from markovinv.planning.replenishment.user_forecast import UserForecast

# A plan rests on the whole history and changes slowly, so it is made only this many times.
_PLANS = 4
_PLAN_TERMS = ("lead_time", "review_period", "holding_cost", "shortage_cost", "fill_rate", "service_level")


def backtest(
    history: Any,
    *,
    periods: int = 52,
    in_stock: Any = None,
    forecast: Any = None,
    lead_time: Any,
    holding_cost: Any,
    shortage_cost: Any = None,
    fill_rate: Any = None,
    service_level: Any = None,
    review_period: Any = 1,
    pack_size: Any = None,
    minimum_order: Any = None,
    cover: Any = None,
    on_hand: Any = None,
    on_order: Any = None,
    distribution: str = "negative-binomial",
    max_states: int = MAX_STATES,
    executor: Any = None,
) -> Backtest:
    """Replay the last periods under `replenish`, `plan`'s levels, the normal formula and periods of cover.

    Each decision sees only what came before it. Recorded sales stand in for demand, and periods out of stock or with
    no record are not scored. The rules start one lead time before the first period that is, all with the same stock.

    Parameters
    ----------
    history, in_stock, lead_time, holding_cost, shortage_cost, fill_rate, service_level, review_period
        As for `replenish`.
    periods : int, default 52
    forecast : DataFrame, Series, dict or path, optional
        Your own means for the periods replayed, labelled as in the history. In the long form a ``cutoff`` column, as
        from statsforecast's cross-validation, says when each became known. Without it all are known from the start.
    cover : number or sequence, optional
        Each gives a rule that orders up to so many times the mean of the last 13 periods, or 13 weeks of days. By
        default they run from 2/3 to 2 times the lead time and a review period.
    on_hand, on_order : optional
        The stock at the start. By default that mean is on hand, and due in each period of the lead time.
    pack_size, minimum_order, distribution, max_states, executor
        As for `replenish`.

    Returns
    -------
    Backtest

    Examples
    --------
    >>> import markovinv as mi
    >>> sales = {"nut": [9, 8, 9, 7, 8, 9, 8, 7, 3, 2, 4, 2, 3, 1, 2, 3, 2, 2, 3, 1]}
    >>> result = mi.backtest(sales, periods=6, lead_time=1, holding_cost=1, shortage_cost=9, cover=3)
    >>> result.total["cost"].to_dict()
    {'replenish': 29.0, 'plan': 72.0, 'normal formula': 76.0, 'cover 3': 61.0}
    """
    given = {
        "lead_time": lead_time,
        "review_period": review_period,
        "holding_cost": holding_cost,
        "shortage_cost": shortage_cost,
        "fill_rate": fill_rate,
        "service_level": service_level,
        "delivery_probability": None,
        "pack_size": pack_size,
        "minimum_order": minimum_order,
    }
    periods, past = whole_number("periods", periods, least=1), SalesHistory(history, in_stock)
    own = None if forecast is None else UserForecast(forecast, past, is_backtest=True)
    planner = OrderPlanner(past, given, own, distribution=distribution, max_states=max_states, executor=executor)
    first = _first_period(planner, periods)
    starts = _starts(planner, first, on_hand, on_order)
    faults = {item: stock for item, stock in enumerate(starts) if isinstance(stock, InputError)}
    stocks = {item: stock for item, stock in enumerate(starts) if isinstance(stock, Stock)}
    if not stocks:
        raise InputError(f"no item can be replayed; for the first, {faults[0]}")
    terms = [
        each for item, each in enumerate(planner.parameters) if item in stocks and isinstance(each, ItemParameters)
    ]
    shelves = _replayed(planner, first, stocks, terms, cover)
    return scored(past, shelves, np.array(list(stocks)), terms, periods, faults)


def _first_period(planner: OrderPlanner, periods: int) -> int:
    count = planner.history.sales.shape[1]
    wait = max((terms.lead_time or 0 for terms in planner.parameters if isinstance(terms, ItemParameters)), default=0)
    if periods + wait >= count:
        advice = f"periods must be at most {count - wait - 1:,}" if count > wait + 1 else "it is too short"
        raise InputError(
            f"a replay of {periods:,} periods needs a lead time of {wait} and some sales before them, "
            f"but the history has {count:,} periods; {advice}"
        )
    return int(count - periods - wait)


def _starts(planner: OrderPlanner, first: int, on_hand: Any, on_order: Any) -> list[Stock | InputError]:
    past, means = planner.history, np.floor(recent_mean(planner.history, first) + 0.5).astype(int).tolist()
    if on_hand is None and on_order is not None:
        raise InputError("on_order needs on_hand too")
    given, strangers = ([], []) if on_hand is None else stock_by_item(past, on_hand, on_order)
    if strangers:
        warnings.warn(
            f"{len(strangers):,} items, such as {' '.join(strangers[0])!r}, have stock but no history", stacklevel=3
        )

    def start(item: int, terms: ItemParameters | InputError) -> Stock | InputError:
        if isinstance(terms, InputError):
            return terms
        stock = given[item] if given else Stock(means[item], (means[item],) * (terms.lead_time or 0))
        try:
            return stock if isinstance(stock, InputError) else stock.fitted_to(terms.lead_time or 0)
        except InputError as error:
            return error

    return [start(item, terms) for item, terms in enumerate(planner.parameters)]


def _replayed(
    planner: OrderPlanner, first: int, stocks: dict[int, Stock], terms: list[ItemParameters], cover: Any
) -> dict[str, StockSimulator]:
    past, items, count = planner.history, np.array(list(stocks)), planner.history.sales.shape[1] - first
    rules = covers(cover, np.array([(own.lead_time or 0) + own.review_period for own in terms]))
    names = ("replenish", "plan", "normal formula", *rules)
    shelves = {name: StockSimulator(list(stocks.values()), terms, count) for name in names}
    plan_terms = {name: [getattr(own, name) for own in terms] for name in _PLAN_TERMS}
    with Progress("Replaying", "periods", count) as progress:
        for now in range(first, first + count):
            if (now - first) % math.ceil(count / _PLANS) == 0:
                planned = planned_levels(past, now, items, plan_terms, planner.executor)
            mean = recent_mean(past, now)[items]
            levels = planned | {name: periods * mean for name, periods in rules.items()}
            for name, own in shelves.items():
                orders = own.up_to(levels[name]) if name in levels else _replenished(planner, now, items, own)
                own.play(orders, np.nan_to_num(past.sales[items, now]))
            progress.advance()
    return shelves


def _replenished(planner: OrderPlanner, now: int, items: Integers, shelves: StockSimulator) -> Any:
    """An item with no record so far gets no order."""
    stocks = {int(items[row]): shelves.stock(row) for row in shelves.ordering()}
    rows = planner.orders(now, stocks)[0] if stocks else {}
    return np.array([0 if isinstance(rows[item], Exception) else rows[item]["order"] for item in stocks])
