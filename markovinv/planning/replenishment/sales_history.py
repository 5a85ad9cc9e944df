"""What a history says about demand, in the order of time."""

from __future__ import annotations

from typing import Any

import numpy as np

from chains import InputError
from markovinv.planning.forecasting.calendar import Calendar
from markovinv.planning.sales_matrix import sales_matrix
from markovinv.planning.side_tables import (
    ItemLookup,
    SideTable,
    read_by_period,
    reading_of,
)
from markovinv.reading.cells import text_of
from markovinv.reading.given_history import as_history
from markovinv.reading.options import Reading, listed
from markovinv.reading.period_labels import counts_up
from markovinv.reading.quantities import is_missing, truth_of

_TITLES = {"in_stock": "stock|instock|available|availability", "forecast": "forecast|yhat"}


class SalesHistory:
    """`sales` has a row for each item, with NaN where there is no sound record. `is_out` is None if never."""

    def __init__(self, history: Any, in_stock: Any) -> None:
        history = as_history(history)
        if not history.size:
            raise InputError("history has no data")
        self.items = ItemLookup(history.index)
        self.calendar = Calendar([text_of(label) for label in history.columns], history.attrs.get("date_order"))
        self.unit = history.attrs.get("unit")
        sales, self.faults = sales_matrix(history)
        is_in_order = self.calendar.order == sorted(self.calendar.order)
        self.sales = sales if is_in_order else sales[:, self.calendar.order]
        self.is_out = None
        if in_stock is not None:
            with reading_of("in_stock", in_stock) as reading:
                self.is_out = self._out_of_stock(in_stock, reading)

    def demand(self, periods: int) -> Any:
        """The first periods' sales, with NaN also where an item was out of stock, unless it always was."""
        sales = self.sales[:, :periods]
        if self.is_out is None:
            return sales
        is_out = self.is_out[:, :periods]
        return np.where(is_out & ~(is_out | np.isnan(sales)).all(axis=1, keepdims=True), np.nan, sales)

    def by_period(self, name: str, given: Any, reading: Reading) -> SideTable:
        return read_by_period(name, given, self.items, reading, _TITLES[name])

    def _out_of_stock(self, given: Any, reading: Reading) -> Any:
        """What it does not mention was in stock."""
        table, count = self.by_period("in_stock", given, reading), self.sales.shape[1]
        places = self.calendar.period_indices(table.labels)
        if len(places) == count and (counts_up(table.labels) or places == [None] * count):
            places = list(np.argsort(self.calendar.order))
        known = [(own, place) for own, place in enumerate(places) if place is not None and place < count]
        if not known:
            raise InputError(
                f"must have the {count:,} periods of the history, such as {self.calendar.labels[0]!r}, "
                f"but has {listed(table.labels)}"
            )
        own, columns = np.array(known).T
        cells = table.cells[table.item_indices >= 0][:, own]
        if words := [cell for cell in cells.distinct() if truth_of(cell) is None and not is_missing(cell)]:
            raise InputError(f"must hold true or false, yes or no, or the stock as a number, not {listed(words)}")
        is_out = np.zeros(self.sales.shape, bool)
        is_out[np.ix_(table.item_indices[table.item_indices >= 0], columns)] = cells.mapped(
            lambda c: truth_of(c) is False, bool
        )
        return is_out
