"""A catalogue's sales in the order of time, and the periods in which each item was out of stock."""

from __future__ import annotations

import numpy as np

from chains import InputError
from chains.arrays import Flags, Floats
from markovinv.planning.forecasting.calendar import Calendar
from markovinv.planning.item_lookup import ItemLookup
from markovinv.planning.sales_matrix import sales_matrix
from markovinv.planning.side_tables import read_by_period, reading_of
from markovinv.reading.cells import text_of
from markovinv.reading.given_history import as_history
from markovinv.reading.options import Reading, listed
from markovinv.reading.text.period_labels import counts_up
from markovinv.reading.text.quantities import is_missing, truth_of

_IN_STOCK_TITLE = "stock|instock|available|availability"
_DAYS_TO_LOOK_BACK = 182
_CHANCE_OF_A_FALSE_CLOSURE = 1e-3


class SalesHistory:
    """The arguments `history` and `in_stock` of a verb, read and checked.

    Attributes
    ----------
    items : ItemLookup
    calendar : Calendar
    unit : float or None
        The multiple in which the sales are counted, if they were read with one.
    sales : ndarray
        A row for each item and a column for each period, with NaN where there is no valid record.
    errors : dict of InputError
        For each item with an invalid record, the error about its first.
    is_out_of_stock : ndarray or None
        It has the shape of `sales`, and is None if `in_stock` was not given.
    """

    def __init__(self, history: object, in_stock: object) -> None:
        frame = as_history(history)
        if not frame.size:
            raise InputError("history has no data")
        self.items = ItemLookup(frame.index)
        labels = [text_of(label) for label in frame.columns]
        self.calendar = Calendar(labels, frame.attrs.get("date_order"))
        self._given_count = len(labels)
        self.unit: float | None = frame.attrs.get("unit")
        sales, self.errors = sales_matrix(frame)
        if skipped := self.calendar.skipped_labels():
            # A period with no column has no record. Without its place, every season would shift from there on.
            self.calendar = Calendar(labels + skipped, frame.attrs.get("date_order"))
            sales = np.hstack([sales, np.full((len(sales), len(skipped)), np.nan)])
        is_in_order = self.calendar.order == sorted(self.calendar.order)
        self.sales = sales if is_in_order else sales[:, self.calendar.order]
        self.is_out_of_stock: Flags | None = None
        if in_stock is not None:
            with reading_of("in_stock", in_stock) as reading:
                self.is_out_of_stock = self._read_out_of_stock(in_stock, reading)

    @property
    def period_count(self) -> int:
        return len(self.calendar.labels)

    def demand_before(self, period: int) -> Floats:
        """Return the sales before this period, with NaN where demand was censored by a stock-out.

        An item that was out of stock in all of its recorded periods keeps its sales, since it has nothing better.
        """
        sales = self.sales[:, :period]
        if self.is_out_of_stock is None:
            return sales
        is_out_of_stock = self.is_out_of_stock[:, :period]
        was_never_in_stock = (is_out_of_stock | np.isnan(sales)).all(axis=1, keepdims=True)
        return np.where(is_out_of_stock & ~was_never_in_stock, np.nan, sales)

    def is_closed(self, now: int, periods: int) -> Flags:
        """For so many periods from `now` on: whether it is a weekday on which no item has sold, though the rest do.

        That must be too unlikely to be chance, or a few slow items would close every other day.
        """
        if not self.calendar.is_daily:
            return np.zeros(periods, bool)
        first = max(now - _DAYS_TO_LOOK_BACK, 0)
        weekdays = np.array(self.calendar.weekdays(first, now - first + periods))
        past, sales = weekdays[: now - first], self.sales[:, first:now]
        recorded = np.bincount(past[~np.isnan(sales).all(axis=0)], minlength=7)
        selling = np.bincount(past[(sales > 0).any(axis=0)], minlength=7)
        if not selling.any():
            return np.zeros(periods, bool)
        # The share of open days with no sale is estimated by Laplace's rule, so that it is never 0.
        open_days = recorded[selling > 0].sum()
        chance_of_no_sale = (open_days - selling.sum() + 1) / (open_days + 2)
        is_closed = (selling == 0) & (chance_of_no_sale**recorded < _CHANCE_OF_A_FALSE_CLOSURE)
        return np.asarray(is_closed[weekdays[now - first :]])

    def _read_out_of_stock(self, in_stock: object, reading: Reading) -> Flags:
        """An item or a period that the table leaves out counts as in stock."""
        table = read_by_period("in_stock", in_stock, self.items, reading, _IN_STOCK_TITLE)
        periods = self._periods_by_column(table.labels)
        cells = table.cells[table.is_known][:, np.array(list(periods))]
        if unclear := [cell for cell in cells.distinct() if truth_of(cell) is None and not is_missing(cell)]:
            raise InputError(f"must hold true or false, yes or no, or the stock as a number, not {listed(unclear)}")
        is_out_of_stock = np.zeros(self.sales.shape, bool)
        given_cells = np.ix_(table.item_indices[table.is_known], np.array(list(periods.values())))
        is_out_of_stock[given_cells] = cells.mapped(lambda cell: truth_of(cell) is False, bool)
        return is_out_of_stock

    def _periods_by_column(self, labels: list[str]) -> dict[int, int]:
        """Return the period of each column that belongs to the history.

        A table with as many columns as the history, whose labels just count or match nothing, is matched by position.
        """
        count = self.period_count
        periods = self.calendar.period_indices(labels)
        matches_nothing = all(period is None for period in periods)
        if len(labels) == self._given_count and (counts_up(labels) or matches_nothing):
            periods = np.argsort(self.calendar.order)[: len(labels)].tolist()
        matched = {column: period for column, period in enumerate(periods) if period is not None and period < count}
        if not matched:
            raise InputError(
                f"must have the {count:,} periods of the history, such as {self.calendar.labels[0]!r}, "
                f"but has {listed(labels)}"
            )
        return matched
