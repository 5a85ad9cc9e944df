"""Reads the sales of a catalogue."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from os import PathLike
from typing import Any

from chains import InputError
from chains.arguments import shown
from chains.running.deferred import pd
from markovinv.reading.layout import find_layout
from markovinv.reading.long_layout import from_long
from markovinv.reading.options import Reading, flag
from markovinv.reading.table import Table, frame_table, read_table
from markovinv.reading.wide_layout import from_columns, from_rows

_DESCRIPTIONS = {"rows": "a row per item", "columns": "a column per item", "long": "long, a row per sale"}


def read_history(
    path: str | PathLike[str] | pd.DataFrame,
    *,
    layout: str | None = None,
    sheet: str | None = None,
    keys: str | Sequence[str] = (),
    date_column: str | None = None,
    quantity_column: str | None = None,
    date_order: str | None = None,
    period: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    returns: str | None = None,
) -> pd.DataFrame:
    """Sales by item and period, from a CSV, TSV or Excel file of up to 50 MB.

    Every option is worked out from the file where it can be. Where it cannot, the error names the option.
    Whatever is left out, such as a row of totals, is reported in a warning.

    Parameters
    ----------
    path : path or DataFrame
    layout : {"rows", "columns", "long"}, optional
        A row per item, a column per item, or a row per sale. In the last, rows of one item and period add up,
        and a period with no row counts as zero.
    sheet : str, optional
    keys : str or sequence of str, optional
        The columns that name an item.
    date_column, quantity_column : str, optional
        For the long layout.
    date_order : {"dmy", "mdy", "ymd"}, optional
    period : {"day", "week", "month", "quarter", "year"}, optional
        For the long layout: what to add the sales up by. Weeks start on Monday.
    decimal : {".", ","}, optional
    encoding : str, optional
    returns : {"ignore", "net"}, optional
        Drop negative quantities, or subtract them from the period's sales, down to zero. By default they stay,
        and `plan` refuses their items.

    Returns
    -------
    DataFrame
        A row per item, indexed by its names as text, and a column per period. An empty cell is NaN. ``attrs`` has
        the ``layout`` found, a ``description`` of it, and the warnings as ``notes``.

    Examples
    --------
    >>> import markovinv as mi
    >>> import pandas as pd
    >>> sales = pd.DataFrame({"sku": "007", "date": ["2025-01", "2025-03", "2025-03"], "units": [4, 1, 2]})
    >>> history = mi.read_history(sales)
    >>> history.loc["007"].tolist(), history.attrs["layout"]
    ([4.0, 0.0, 3.0], 'long')
    """
    names = (keys,) if isinstance(keys, str) else tuple(keys)
    reading = Reading(
        layout, sheet, names, date_column, quantity_column, date_order, period, decimal, encoding, returns
    )
    history = history_from(path, reading)
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    return history


def history_from(source: Any, reading: Reading) -> pd.DataFrame:
    if hasattr(source, "columns"):
        return _arranged(frame_table(source), reading)
    if not isinstance(source, str | PathLike):
        raise InputError(f"the history must be a path or a DataFrame, not {shown(source)}")
    try:
        return _arranged(read_table(source, reading), reading)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _arranged(table: Table, reading: Reading) -> pd.DataFrame:
    table = table.without_row_numbers()
    layout, unit = find_layout(table, reading), "period"
    if layout == "long":
        history, unit = from_long(table, reading)
    elif reading.period:
        raise InputError(f"{flag('period')} applies to the long layout, and this is {_DESCRIPTIONS[layout]}")
    else:
        history = (from_rows if layout == "rows" else from_columns)(table, reading)
    span = f"{history.shape[1]:,} {unit}s, from {history.columns[0]} to {history.columns[-1]}"
    description = f"{_DESCRIPTIONS[layout]}: {len(history):,} items over {span}"
    history.attrs |= {"layout": layout, "description": description, "notes": tuple(reading.notes)}
    return history
