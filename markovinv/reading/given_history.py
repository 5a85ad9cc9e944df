"""Turns the `history` argument of a planning verb, whatever its form, into a DataFrame with a row for each item."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Set
from os import PathLike

from chains import InputError
from chains.arguments import shown
from chains.running.deferred import pd
from markovinv.reading.files.arrow import in_pandas
from markovinv.reading.history import read_history
from markovinv.reading.layouts.sales import PERIOD
from markovinv.reading.text.words import is_total, mentions_total, names_item


def as_history(given: object) -> pd.DataFrame:
    """Return the history in a path, a DataFrame, a Series, or a dict of sales by item.

    A Series holds the sales of one item, unless its index has several levels, which makes it a long table.
    """
    given = in_pandas(given)
    if isinstance(given, pd.Series):
        if given.index.nlevels > 1:
            return read_history(given.reset_index(name="quantity", allow_duplicates=True), quantity_column="quantity")
        item = "item" if given.name is None else given.name
        given = {item: given}
    if isinstance(given, Mapping):
        rows = [_sales_by_period(item, sales) for item, sales in given.items()]
        return pd.DataFrame(rows, pd.Index(list(given), name="item", tupleize_cols=False))
    if isinstance(given, pd.DataFrame) and _is_history_already(given):
        return given
    if not isinstance(given, pd.DataFrame | str | PathLike):
        raise InputError(f"history must be a path, a DataFrame, or a dict of sales by item, not {shown(given)}")
    return read_history(given)


def _is_history_already(frame: pd.DataFrame) -> bool:
    """Whether a frame is as `read_history` leaves it, with no totals or key columns put in since."""
    if frame.columns.name != PERIOD:
        return False
    keys = {key for level in range(frame.index.nlevels) for key in frame.index.unique(level)}
    if any(is_total(str(key)) for key in keys):
        return False
    # pandas calls the totals of a pivot table "All".
    return not any(title == "All" or mentions_total(title) or names_item(title) for title in map(str, frame.columns))


def _sales_by_period(item: object, sales: object) -> dict[Hashable, object]:
    """Label one item's sales by their own keys or distinct dates, or else by counting from 1."""
    if isinstance(sales, Mapping):
        return dict(sales.items())
    if isinstance(sales, pd.Series):
        is_dated = isinstance(sales.index, pd.DatetimeIndex | pd.PeriodIndex)
        if is_dated and sales.index.is_unique:
            return dict(sales.items())
    if not isinstance(sales, Iterable) or isinstance(sales, str | bytes | Set):
        raise InputError(f"history must hold a sequence of sales for each item, but {shown(item)} has {shown(sales)}")
    return dict(enumerate(sales, 1))
