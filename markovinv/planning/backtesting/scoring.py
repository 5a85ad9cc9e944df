"""Turns the stock that each rule held, and the sales that it lost, into the tables of a `Backtest`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from chains import InputError
from chains.arrays import Floats, Integers
from chains.running.deferred import pd
from markovinv.planning.backtesting.result import Backtest
from markovinv.planning.backtesting.simulator import StockSimulator
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.result_tables import key_table
from markovinv.reading.layouts.sales import PERIOD


class _Outcome(NamedTuple):
    """What a rule came to in the scored periods: as arrays by item, or as numbers for the whole catalogue."""

    holding_cost: Floats | float
    shortage_cost: Floats | float
    lost: Floats | float
    demand: Floats | float
    mean_stock: Floats | float

    def total(self) -> _Outcome:
        """Sum over the items. One with no scored period has no mean stock, and adds nothing."""
        return _Outcome(
            holding_cost=np.sum(self.holding_cost),
            shortage_cost=np.sum(self.shortage_cost),
            lost=np.sum(self.lost),
            demand=np.sum(self.demand),
            mean_stock=np.nansum(self.mean_stock),
        )

    def columns(self) -> dict[str, Floats | float]:
        return {
            "cost": self.holding_cost + self.shortage_cost,
            "holding_cost": self.holding_cost,
            "shortage_cost": self.shortage_cost,
            "fill_rate": 1 - self.lost / np.maximum(self.demand, 1),
            "mean_stock": self.mean_stock,
        }


def score(
    history: SalesHistory,
    simulators: Mapping[str, StockSimulator],
    items: Integers,
    parameters: Sequence[ItemParameters],
    periods: int,
    errors: Mapping[int, InputError],
) -> Backtest:
    """Score each rule on the last `periods` periods, other than those out of stock or with no record.

    `items` and `parameters` belong to the rows of the simulators, and `errors` says why any other item was left out.
    """
    sales = history.sales[items, -periods:]
    is_scored = ~np.isnan(sales)
    if history.is_out_of_stock is not None:
        is_scored &= ~history.is_out_of_stock[items, -periods:]
    scored_periods = is_scored.sum(axis=1)
    demand = np.where(is_scored, sales, 0).sum(axis=1)
    holding_costs, shortage_costs = np.array([(each.holding_cost, each.shortage_cost or 0) for each in parameters]).T
    notes = [_note(item, history, errors) for item in range(len(history.items))]

    totals = {}
    by_period = {}
    by_item = []
    for rule, simulator in simulators.items():
        held = simulator.held[:, -periods:] * is_scored
        lost = simulator.lost[:, -periods:] * is_scored
        outcome = _Outcome(
            holding_cost=holding_costs * held.sum(axis=1),
            shortage_cost=shortage_costs * lost.sum(axis=1),
            lost=lost.sum(axis=1),
            demand=demand,
            mean_stock=held.sum(axis=1) / np.where(scored_periods > 0, scored_periods, np.nan),
        )
        totals[rule] = outcome.total().columns()
        by_period[rule] = holding_costs @ held + shortage_costs @ lost
        replayed = pd.DataFrame({"rule": rule, **outcome.columns(), "periods": scored_periods}, items)
        by_item.append(_for_all_items(replayed, rule, history, notes))

    labels = pd.Index(history.calendar.labels, name=PERIOD)
    return Backtest(
        total=pd.DataFrame.from_dict(totals, orient="index").astype(float).rename_axis("rule"),
        by_item=pd.concat(by_item).sort_index(kind="stable").reset_index(drop=True),
        by_period=pd.DataFrame(by_period, labels[-periods:]).rename_axis(columns="rule"),
        orders=_order_table(simulators["replenish"], history.items.index[items], labels),
    )


def _note(item: int, history: SalesHistory, errors: Mapping[int, InputError]) -> str:
    if item in errors:
        return str(errors[item])
    if item in history.errors:
        return f"not scored: {history.errors[item]}"
    return ""


def _for_all_items(replayed: pd.DataFrame, rule: str, history: SalesHistory, notes: list[str]) -> pd.DataFrame:
    """Add the keys and the notes to a rule's table, and a row for each item that was not replayed."""
    table = replayed.reindex(range(len(history.items))).fillna({"rule": rule, "periods": 0})
    table = table.astype({"periods": int}).assign(note=notes)
    return pd.concat([key_table(history.items.index, table.columns), table], axis=1)


def _order_table(simulator: StockSimulator, keys: pd.Index[Any], labels: pd.Index[str]) -> pd.DataFrame:
    """Return the orders by item and period, without the last periods, in which no order could arrive in time."""
    simulated_periods = simulator.ordered.shape[1]
    table = pd.DataFrame(simulator.ordered.astype(int), keys, labels[-simulated_periods:])
    return table.iloc[:, : simulated_periods - simulator.lead_times.min()]
