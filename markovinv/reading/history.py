"""`read_history`, which runs the steps from a file to a history and reports what they found."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from os import PathLike
from typing import NamedTuple, TypeGuard

import numpy as np

from chains import InputError
from chains.arguments import shown
from chains.running.deferred import pd
from markovinv.reading.cells import text_of
from markovinv.reading.files.arrow import in_pandas
from markovinv.reading.layouts.layout import find_layout
from markovinv.reading.layouts.long_layout import from_long
from markovinv.reading.layouts.sales import ArrangedHistory
from markovinv.reading.layouts.wide_layout import from_columns, from_rows
from markovinv.reading.options import Question, Reading, counted, flag, listed
from markovinv.reading.questions import OpenQuestions, as_flags
from markovinv.reading.table import Table, frame_table, read_table


class _Layout(NamedTuple):
    description: str
    arrange: Callable[[Table, Reading], ArrangedHistory]


_LAYOUTS = {
    "rows": _Layout("a row per item", from_rows),
    "columns": _Layout("a column per item", from_columns),
    "long": _Layout("long, a row per sale", from_long),
}
# To ignore one of these options would give another history than was asked for, so that is an error and not a note.
_BINDING_OPTIONS = ("keys", "date_column", "quantity_column", "period_columns", "period")
# Planning needs these options too, so the history carries them in its `attrs`.
_CARRIED_OPTIONS = ("unit", "date_order")
_TITLES_LISTED = 12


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
    """Read sales by item and period from a CSV, TSV, Excel or Parquet file of up to 1 GB, which may be packed.

    Every option is worked out from the file where it can be. Where it cannot, one error has all the questions.
    Whatever is left out, such as a row of totals, is reported in a warning.

    Parameters
    ----------
    path : path, or a DataFrame of pandas or Polars
    layout : {"rows", "columns", "long"}, optional
        A row per item, a column per item, or a row per sale. In the last, rows of one item and period add up,
        and a period with no row counts as zero.
    sheet : str, optional
        The sheet of a workbook, or the file within a zip archive.
    keys : str or sequence of str, optional
        The columns that name an item. Here and below, a column goes by its title, or by its number as in ``"#3"``.
    date_column, quantity_column : str, optional
        The columns of the long layout. A date may take several columns, as in ``"Year,Month"``. The quantity is
        ``"none"`` where each row is one unit.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as ``01/02/2025``.
    period : {"day", "week", "month", "quarter", "year"}, optional
        What to add the sales up by. Weeks start on Monday. A first or last period that the file covers only in part is
        left out.
    decimal : {".", ","}, optional
        The decimal mark, which settles a number such as ``1,200``.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1250"``.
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
        keys=(keys,) if isinstance(keys, str) else _column_names("keys", keys),
        date_column=_column_option("date_column", date_column),
        quantity_column=None if quantity_column is None else text_of(quantity_column),
        period_columns=_column_option("period_columns", period_columns),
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


def history_from(source: object, reading: Reading) -> pd.DataFrame:
    """Read the history in a path or a DataFrame, and leave the notes in `reading` for the caller to report.

    If any step had to guess, the result is dropped, and `OpenQuestions` is raised with all the questions.
    """
    source = in_pandas(source)
    if _is_frame(source):
        load_table = partial(frame_table, source)
        path = None
    elif isinstance(source, str | PathLike):
        load_table = partial(read_table, source, reading)
        path = str(source)
    else:
        raise InputError(f"the history must be a path or a DataFrame, not {shown(source)}")
    prefix = "" if path is None else f"{source}: "

    questions: dict[str, Question] = {}
    reading.questions = questions
    errors = []
    try:
        history = _arrange(load_table(), reading)
    except InputError as error:
        if not questions:
            raise InputError(f"{prefix}{error}") from None
        errors.append(f"{prefix}with the guess below, {error}")
    if not questions:
        return history

    lines = [f"{prefix}{question.text}" for question in questions.values()]
    guesses = {option: question.guess for option, question in questions.items()}
    other_options = {option: value for option, value in reading.given().items() if option not in guesses}
    command = None if path is None else ["markovinv", "read", path, *as_flags(other_options)]
    raise OpenQuestions(lines + errors, guesses, command)


def _is_frame(source: object) -> TypeGuard[pd.DataFrame]:
    return hasattr(source, "columns")


def _arrange(table: Table, reading: Reading) -> pd.DataFrame:
    """Find the layout of a table, make its history, and record in the history's `attrs` how it was read."""
    table = table.without_row_numbers()
    layout_name = find_layout(table, reading)
    layout = _LAYOUTS[layout_name]
    arranged = layout.arrange(table, reading)
    _report_unused_options(layout, reading)
    history = arranged.history
    history.attrs["layout"] = layout_name
    history.attrs["description"] = _describe(arranged, layout, reading)
    history.attrs["notes"] = tuple(reading.notes)
    history.attrs |= {option: value for option, value in reading.given().items() if option in _CARRIED_OPTIONS}
    return history


def _report_unused_options(layout: _Layout, reading: Reading) -> None:
    for option in reading.given().keys() - reading.used:
        if option in _BINDING_OPTIONS:
            raise InputError(f"{flag(option)} does not apply to this layout, which is {layout.description}")
        reading.notes.append(f"{flag(option)} has no effect on this file")


def _describe(arranged: ArrangedHistory, layout: _Layout, reading: Reading) -> str:
    """Return one line by which the user can check the reading: the size, the role of each column, and the total."""
    history = arranged.history
    item_count, period_count = history.shape
    size = f"{counted(item_count, 'item')} over {counted(period_count, arranged.period_unit)}"
    facts = [f"{layout.description}: {size}, from {history.columns[0]} to {history.columns[-1]}"]
    for role, titles in arranged.titles_by_role.items():
        if titles:
            facts.append(f"{role}: {listed(titles, _TITLES_LISTED)}")
    unit = f" units of {reading.unit:g}" if reading.unit else ""
    facts.append(f"total quantity: {_total_quantity(history):,.15g}{unit}")
    return "; ".join(facts)


def _total_quantity(history: pd.DataFrame) -> float:
    """Add up the numbers in a history, passing over missing values and words."""
    has_words = history.dtypes.iloc[0].kind != "f"
    numbers = history.apply(pd.to_numeric, errors="coerce") if has_words else history
    # NumPy's sum is the quicker, but only that of pandas skips NaN.
    total = numbers.to_numpy().sum()
    return float(numbers.sum().sum() if np.isnan(total) else total)


def _column_option(option: str, given: object) -> str | tuple[str, ...] | None:
    """Check an option that names columns. A string is kept whole, since only the header shows how to split it."""
    if given is None or isinstance(given, str):
        return given
    return _column_names(option, given)


def _column_names(option: str, given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    if not isinstance(given, Iterable):
        raise InputError(f"{option} must be titles of columns, not {shown(given)}")
    return tuple(map(text_of, given))
