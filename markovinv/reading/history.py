"""Reads the sales of a catalogue."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import shown
from chains.running.deferred import pd
from markovinv.reading.cells import text_of
from markovinv.reading.layout import find_layout
from markovinv.reading.long_layout import from_long
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.questions import OpenQuestions, as_flags
from markovinv.reading.table import Table, frame_table, read_table
from markovinv.reading.wide_layout import from_columns, from_rows

_LAYOUTS = {
    "rows": ("a row per item", from_rows),
    "columns": ("a column per item", from_columns),
    "long": ("long, a row per sale", from_long),
}
# To go on without one of these would give another history than was asked for.
_SHAPING = ("keys", "date_column", "quantity_column", "period_columns", "period")


def read_history(
    path: str | PathLike[str] | pd.DataFrame,
    *,
    layout: str | None = None,
    sheet: str | None = None,
    keys: str | Sequence[str] = (),
    date_column: str | Sequence[str] | None = None,
    quantity_column: str | None = None,
    date_order: str | None = None,
    period: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    returns: str | None = None,
    header_row: int | None = None,
    period_columns: str | Sequence[str] | None = None,
    unit: float | None = None,
    skip_incomplete: bool = False,
) -> pd.DataFrame:
    """Sales by item and period, from a CSV, TSV, Excel or Parquet file of up to 1 GB, which may be packed.

    Every option is worked out from the file where it can be. Where it cannot, one error has all the questions.
    Whatever is left out, such as a row of totals, is reported in a warning.

    Parameters
    ----------
    path : path or DataFrame
    layout : {"rows", "columns", "long"}, optional
        A row per item, a column per item, or a row per sale. In the last, rows of one item and period add up,
        and a period with no row counts as zero.
    sheet : str, optional
        Of a workbook; or the file within a zip archive.
    keys : str or sequence of str, optional
        The columns that name an item. Here and below, a column goes by its title, or by its place as in ``"#3"``.
    date_column, quantity_column : str, optional
        For the long layout. A date may take several columns, as in ``"Year,Month"``.
    date_order : {"dmy", "mdy", "ymd"}, optional
    period : {"day", "week", "month", "quarter", "year"}, optional
        For the long layout: what to add the sales up by. Weeks start on Monday.
    decimal : {".", ","}, optional
    encoding : str, optional
    returns : {"ignore", "net"}, optional
        Drop negative quantities, or subtract them from the period's sales, down to zero. By default they stay,
        and `plan` refuses their items.
    header_row : int, optional
        The line of the titles, counted from 1; or 0 if there are none.
    period_columns : str or pair of str, optional
        For a row per item: the first and the last period, as in ``"W0:W51"``.
    unit : float, optional
        Count in multiples of this, rounded to whole ones. Plans and orders are then in such units too.
    skip_incomplete : bool, default False
        For the long layout: leave out rows with no item or no date, and count them in a warning.

    Returns
    -------
    DataFrame
        A row per item, indexed by its names as text, and a column per period. An empty cell is NaN. ``attrs`` has
        the ``layout`` found, a ``description`` of the columns read and left out and of the total, and
        the warnings as ``notes``.

    Examples
    --------
    >>> import markovinv as mi
    >>> import pandas as pd
    >>> sales = pd.DataFrame({"sku": "007", "date": ["2025-01", "2025-03", "2025-03"], "units": [4, 1, 2]})
    >>> history = mi.read_history(sales)
    >>> history.loc["007"].tolist(), history.attrs["layout"]
    ([4.0, 0.0, 3.0], 'long')
    """
    reading = Reading(
        layout=layout,
        sheet=sheet,
        header_row=header_row,
        keys=(keys,) if isinstance(keys, str) else _names("keys", keys) or (),
        date_column=date_column if isinstance(date_column, str) else _names("date_column", date_column),
        quantity_column=None if quantity_column is None else text_of(quantity_column),
        period_columns=period_columns if isinstance(period_columns, str) else _names("period_columns", period_columns),
        date_order=date_order,
        period=period,
        decimal=decimal,
        encoding=encoding,
        returns=returns,
        unit=unit,
        skip_incomplete=bool(skip_incomplete),
    )
    history = history_from(path, reading)
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    return history


def history_from(source: Any, reading: Reading) -> pd.DataFrame:
    is_frame, reading.questions = hasattr(source, "columns"), {}
    if not (is_frame or isinstance(source, str | PathLike)):
        raise InputError(f"the history must be a path or a DataFrame, not {shown(source)}")
    prefix, faults = "" if is_frame else f"{source}: ", []
    try:
        history = _arranged(frame_table(source) if is_frame else read_table(source, reading), reading)
    except InputError as error:
        if not reading.questions:
            raise InputError(f"{prefix}{error}") from None
        faults = [f"{prefix}with the guess below, {error}"]
    if reading.questions:
        lines = [f"{prefix}{question}" for question, _ in reading.questions.values()]
        guesses = {option: guess for option, (_, guess) in reading.questions.items()}
        kept = {name: value for name, value in reading.given().items() if name not in guesses}
        raise OpenQuestions(
            lines + faults, guesses, None if is_frame else ["markovinv", "read", str(source), *as_flags(kept)]
        )
    return history


def _arranged(table: Table, reading: Reading) -> pd.DataFrame:
    table = table.without_row_numbers()
    layout = find_layout(table, reading)
    name, arrange = _LAYOUTS[layout]
    history, period, roles = arrange(table, reading)
    for option in reading.given().keys() - reading.used:
        if option in _SHAPING:
            raise InputError(f"{flag(option)} does not apply to this layout, which is {name}")
        reading.notes.append(f"{flag(option)} has no effect on this file")
    counts = [
        f"{count:,} {word}{'s' * (count != 1)}" for count, word in zip(history.shape, ("item", period), strict=True)
    ]
    numbers = history if history.dtypes.iloc[0].kind == "f" else history.apply(pd.to_numeric, errors="coerce")
    total = numbers.to_numpy().sum()
    total = numbers.sum().sum() if np.isnan(total) else total
    facts = [
        f"{name}: {' over '.join(counts)}, from {history.columns[0]} to {history.columns[-1]}",
        *(f"{role}: {listed(columns, 12)}" for role, columns in roles.items() if columns),
        f"total quantity: {total:,.15g}" + (f" units of {reading.unit:g}" if reading.unit else ""),
    ]
    history.attrs |= {"layout": layout, "description": "; ".join(facts), "notes": tuple(reading.notes)}
    history.attrs |= {option: value for option, value in reading.given().items() if option in ("unit", "date_order")}
    return history


def _names(option: str, given: Any) -> tuple[str, ...] | None:
    if given is not None and not isinstance(given, Iterable):
        raise InputError(f"{option} must be titles of columns, not {shown(given)}")
    return None if given is None else tuple(map(text_of, given))
