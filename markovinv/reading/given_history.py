"""Turns whatever a verb is given into a history with a row for each item."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from os import PathLike
from typing import Any

from chains import InputError
from chains.arguments import shown
from chains.running.deferred import pd
from markovinv.reading.history import read_history
from markovinv.reading.sales import PERIOD
from markovinv.reading.words import is_total, mentions_total, names_item


def as_history(given: Any) -> pd.DataFrame:
    if isinstance(given, pd.Series):
        if given.index.nlevels > 1:
            return read_history(given.reset_index(name="quantity", allow_duplicates=True), quantity_column="quantity")
        given = {"item" if given.name is None else given.name: given}
    if isinstance(given, Mapping):
        rows = [_by_period(item, sales) for item, sales in given.items()]
        return pd.DataFrame(rows, pd.Index(list(given), name="item", tupleize_cols=False))
    if not isinstance(given, pd.DataFrame | str | PathLike):
        raise InputError(f"history must be a path, a DataFrame, or a dict of sales by item, not {shown(given)}")
    return given if isinstance(given, pd.DataFrame) and _is_arranged(given) else read_history(given)


def _is_arranged(frame: pd.DataFrame) -> bool:
    """As `read_history` leaves it, with no totals or key columns put in since. pandas calls its margins "All"."""
    if frame.columns.name != PERIOD:
        return False
    keys = {key for level in range(frame.index.nlevels) for key in frame.index.unique(level)}
    return not any(is_total(str(key)) for key in keys) and not any(
        title == "All" or mentions_total(title) or names_item(title) for title in map(str, frame.columns)
    )


def _by_period(item: Any, sales: Any) -> dict[Any, Any]:
    is_dated = isinstance(sales, pd.Series) and isinstance(sales.index, pd.DatetimeIndex | pd.PeriodIndex)
    if isinstance(sales, Mapping) or (is_dated and sales.index.is_unique):
        return dict(sales.items())
    if not isinstance(sales, Iterable) or isinstance(sales, str | bytes | Set):
        raise InputError(f"history must hold a sequence of sales for each item, but {shown(item)} has {shown(sales)}")
    return dict(enumerate(sales, 1))
