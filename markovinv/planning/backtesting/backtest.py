"""The verb `backtest`."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from chains import InputError
from chains.arguments import whole_number
from chains.arrays import Floats, Integers
from chains.running.progress import Progress
from markovinv.planning.backtesting.baselines import PLAN_BASELINES, cover_baselines, plan_levels, recent_mean
from markovinv.planning.backtesting.result import Backtest
from markovinv.planning.backtesting.scoring import score
from markovinv.planning.backtesting.simulator import StockSimulator
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.order_planner import MAX_STATES, OrderPlanner
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.replenishment.stock import Stock, stock_by_item
from markovinv.planning.replenishment.user_forecast import UserForecast

PERIODS = 52
# A plan rests on the whole history and changes slowly, so it is made at most this many times in a replay.
_PLAN_UPDATES = 4


class _Start(NamedTuple):
    """The items that are replayed, with their parameters and initial stock, and the error of each other item."""

    items: Integers
    parameters: list[ItemParameters]
    stocks: list[Stock]
    errors: dict[int, InputError]


def backtest(
    history: object,
    *,
    periods: int = PERIODS,
    in_stock: object = None,
    forecast: object = None,
    lead_time: object,
    holding_cost: object,
    shortage_cost: object = None,
    fill_rate: object = None,
    service_level: object = None,
    review_period: object = 1,
    pack_size: object = None,
    minimum_order: object = None,
    cover: object = None,
    on_hand: object = None,
    on_order: object = None,
    distribution: str = "negative-binomial",
    max_states: int = MAX_STATES,
    executor: Any = None,
) -> Backtest:
    """Replay the last periods under `replenish`, `plan`'s levels, the normal formula and periods of cover.

    Each decision sees only what came before it. Recorded sales stand in for demand, and periods out of stock or with
    no record are not scored. All rules start with the same stock, one lead time before the first scored period.

    Parameters
    ----------
    history, in_stock, lead_time, holding_cost, shortage_cost, fill_rate, service_level, review_period
        As for `replenish`.
    periods : int, default 52
        How many of the last periods are scored.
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
    item_arguments = {
        "lead_time": lead_time,
        "review_period": review_period,
        "holding_cost": holding_cost,
        "shortage_cost": shortage_cost,
        "fill_rate": fill_rate,
        "service_level": service_level,
        "pack_size": pack_size,
        "minimum_order": minimum_order,
    }
    periods = whole_number("periods", periods, least=1)
    sales_history = SalesHistory(history, in_stock)
    user_forecast = None if forecast is None else UserForecast(forecast, sales_history, is_backtest=True)
    planner = OrderPlanner(
        sales_history,
        item_arguments,
        user_forecast,
        distribution=distribution,
        max_states=max_states,
        executor=executor,
    )
    first_period = _first_period(planner, periods)
    start = _start(planner, first_period, _given_stocks(sales_history, on_hand, on_order))
    simulators = _replay(planner, first_period, start, cover)
    return score(sales_history, simulators, start.items, start.parameters, periods, start.errors)


def _first_period(planner: OrderPlanner, periods: int) -> int:
    """Return the period in which the replay starts: the longest lead time before the first scored period."""
    count = planner.history.period_count
    lead_time = max((each.lead_time for each in planner.parameters if isinstance(each, ItemParameters)), default=0)
    most_periods = count - lead_time - 1
    if periods > most_periods:
        advice = f"periods must be at most {most_periods:,}" if most_periods > 0 else "it is too short"
        raise InputError(
            f"a replay of {periods:,} periods needs a lead time of {lead_time} and some sales before them, "
            f"but the history has {count:,} periods; {advice}"
        )
    return count - periods - lead_time


def _given_stocks(history: SalesHistory, on_hand: object, on_order: object) -> list[Stock | InputError] | None:
    if on_hand is None:
        if on_order is not None:
            raise InputError("on_order needs on_hand too")
        return None
    stocks, unknown_keys = stock_by_item(history, on_hand, on_order)
    if unknown_keys:
        example = " ".join(unknown_keys[0])
        warnings.warn(f"{len(unknown_keys):,} items, such as {example!r}, have stock but no history", stacklevel=3)
    return stocks


def _start(planner: OrderPlanner, first_period: int, given_stocks: list[Stock | InputError] | None) -> _Start:
    """Without given stocks, an item's recent mean is on hand, and is due in each period of its lead time."""
    means = np.floor(recent_mean(planner.history, first_period) + 0.5).astype(int).tolist()
    valid: dict[int, ItemParameters] = {}
    stocks = []
    errors = {}
    for item, parameters in enumerate(planner.parameters):
        if isinstance(parameters, InputError):
            errors[item] = parameters
            continue
        mean = means[item]
        stock = Stock(mean, (mean,) * parameters.lead_time) if given_stocks is None else given_stocks[item]
        if isinstance(stock, InputError):
            errors[item] = stock
            continue
        try:
            stocks.append(stock.fitted_to(parameters.lead_time))
        except InputError as error:
            errors[item] = error
        else:
            valid[item] = parameters
    if not valid:
        raise InputError(f"no item can be replayed; for the first, {errors[0]}")
    return _Start(np.array(list(valid)), list(valid.values()), stocks, errors)


def _replay(planner: OrderPlanner, first_period: int, start: _Start, cover: object) -> dict[str, StockSimulator]:
    """Simulate `replenish` and each baseline to the end of the history, and return the simulators by rule."""
    history = planner.history
    periods = history.period_count - first_period
    periods_per_plan = math.ceil(periods / _PLAN_UPDATES)
    covers = cover_baselines(cover, start.parameters)
    rules = ("replenish", *PLAN_BASELINES, *covers)
    simulators = {rule: StockSimulator(start.stocks, start.parameters, periods) for rule in rules}
    levels: dict[str, Floats] = {}
    with Progress("Replaying", "periods", periods) as progress:
        for now in range(first_period, history.period_count):
            if (now - first_period) % periods_per_plan == 0:
                levels |= plan_levels(history, now, start.items, start.parameters, planner.executor)
            means = recent_mean(history, now)[start.items]
            levels |= {rule: periods_of_cover * means for rule, periods_of_cover in covers.items()}
            demand = np.nan_to_num(history.sales[start.items, now])
            for rule, simulator in simulators.items():
                if rule == "replenish":
                    orders = _replenish_orders(planner, now, start.items, simulator)
                else:
                    orders = simulator.orders_up_to(levels[rule])
                simulator.advance(orders, demand)
            progress.advance()
    return simulators


def _replenish_orders(planner: OrderPlanner, now: int, items: Integers, simulator: StockSimulator) -> Floats:
    """Return the orders of the simulator's ordering rows. An item that fails, as with no record so far, gets none."""
    stocks = {int(items[row]): simulator.stock(row) for row in simulator.ordering_rows()}
    if not stocks:
        return np.zeros(0)
    results, _ = planner.orders(now, stocks)
    in_order = [results[item] for item in stocks]
    return np.array([0 if isinstance(result, Exception) else result["order"] for result in in_order], dtype=float)
