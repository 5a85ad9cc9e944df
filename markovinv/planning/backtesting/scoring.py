"""Turns the stock that each rule held, and the sales that it lost, into tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from chains import InputError
from chains.arrays import Integers
from chains.running.deferred import pd
from markovinv.planning.backtesting.result import Backtest
from markovinv.planning.backtesting.simulator import StockSimulator
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.result_tables import key_table
from markovinv.reading.sales import PERIOD


def scored(
    past: SalesHistory,
    shelves: Mapping[str, StockSimulator],
    items: Integers,
    terms: Sequence[ItemParameters],
    periods: int,
    faults: Mapping[int, InputError],
) -> Backtest:
    """`items` are those that were replayed, and `faults` says why the others were not."""
    sales = past.sales[items, -periods:]
    is_scored = ~np.isnan(sales) & (True if past.is_out_of_stock is None else ~past.is_out_of_stock[items, -periods:])
    demand, counts = np.where(is_scored, sales, 0).sum(axis=1), is_scored.sum(axis=1)
    holding, shortage = np.array([(own.holding_cost, own.shortage_cost or 0) for own in terms]).T
    notes = [
        str(faults.get(item, f"not scored: {past.errors[item]}" if item in past.errors else ""))
        for item in range(len(past.items))
    ]
    totals, by_period, tables = {}, {}, []
    for rule, own in shelves.items():
        held, lost = own.held[:, -periods:] * is_scored, own.lost[:, -periods:] * is_scored
        parts = holding * held.sum(axis=1), shortage * lost.sum(axis=1), lost.sum(axis=1), demand
        stock = held.sum(axis=1) / np.where(counts, counts, np.nan)
        totals[rule] = _measures(*(part.sum() for part in parts), np.nansum(stock))
        by_period[rule] = holding @ held + shortage @ lost
        table = pd.DataFrame({"rule": rule, **_measures(*parts, stock), "periods": counts}, items)
        table = table.reindex(range(len(past.items))).fillna({"rule": rule, "periods": 0}).assign(note=notes)
        tables.append(pd.concat([key_table(past.items.index, table.columns), table.astype({"periods": int})], axis=1))
    ordered, labels = shelves["replenish"].ordered.astype(int), pd.Index(past.calendar.labels, name=PERIOD)
    decided = ordered.shape[1] - shelves["replenish"].lead_times.min()
    return Backtest(
        pd.DataFrame.from_dict(totals, orient="index").astype(float).rename_axis("rule"),
        pd.concat(tables).sort_index(kind="stable").reset_index(drop=True),
        pd.DataFrame(by_period, labels[-periods:]).rename_axis(columns="rule"),
        pd.DataFrame(ordered, past.items.index[items], labels[-ordered.shape[1] :]).iloc[:, :decided],
    )


def _measures(*sums: Any) -> dict[str, Any]:
    holding, shortage, lost, demand, stock = sums
    return {
        "cost": holding + shortage,
        "holding_cost": holding,
        "shortage_cost": shortage,
        "fill_rate": 1 - lost / np.maximum(demand, 1),
        "mean_stock": stock,
    }
