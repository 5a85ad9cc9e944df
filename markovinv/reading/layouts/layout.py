"""Works out whether a table has a row per item ("rows"), a column per item ("columns") or a row per sale ("long")."""

from typing import NamedTuple

from markovinv.reading.layouts.long_dates import candidate_date_columns
from markovinv.reading.options import NO_KEYS, Reading, flag, listed
from markovinv.reading.table import Table
from markovinv.reading.text import titles
from markovinv.reading.text.period_labels import CERTAIN, POSSIBLE, find_periods
from markovinv.reading.text.quantities import is_number
from markovinv.reading.text.words import is_time, mentions_total, names_item, names_quantity, names_time

_WIDEST_LONG_TABLE = 100
# A first title such as "item" or "week" outweighs one level of evidence from the labels, but not two.
_TITLE_EVIDENCE = 1.5
# Dates count as repeating, as they do in a long table, if fewer than this share of them are distinct.
_DISTINCT_SHARE = 0.9


class _Guess(NamedTuple):
    layout: str
    is_sure: bool


def find_layout(table: Table, reading: Reading) -> str:
    """Return the layout, and ask if it is only a guess. An option that only some layouts take rules out the others."""
    if reading.layout:
        return reading.layout
    if reading.date_column or reading.quantity_column or reading.keys == NO_KEYS:
        return "long"
    if reading.period_columns:
        return "rows"

    in_header = find_periods(table.header, is_header=True)
    header_has_dates = in_header.evidence == CERTAIN and len(in_header.indices) > 1
    could_be_long = not header_has_dates and len(table.header) <= _WIDEST_LONG_TABLE
    dates = candidate_date_columns(table) if could_be_long else []
    if reading.keys:
        dates_besides_keys = set(dates) - set(table.find_columns(reading.keys))
        header_has_periods = in_header.evidence and len(in_header.indices) > 2
        return "long" if dates_besides_keys and not header_has_periods else "rows"
    if dates and _is_long(table, dates):
        return "long"

    guess = _guess_wide_layout(table)
    if guess.layout == "columns" and dates and _may_be_long(table, dates):
        guess = _Guess("long", is_sure=False)
    if not guess.is_sure:
        reading.ask(
            f"cannot tell the items from the periods under the header {listed(table.header)}; pass {flag('layout')}",
            layout=guess.layout,
        )
    return guess.layout


def period_column(table: Table) -> int:
    """Return the column that has the periods if the columns are items.

    It is the first that is titled as a time, if that one holds dates, and otherwise the first of all.
    """
    titled = [column for column, title in enumerate(table.header) if names_time(title)]
    if titled and _evidence_in_column(table, titled[0]) == CERTAIN:
        return titled[0]
    return 0


def _evidence_in_column(table: Table, column: int) -> int:
    return find_periods(table.sample[:, column].tolist()).evidence


def _guess_wide_layout(table: Table) -> _Guess:
    """Weigh the evidence that the periods run along the header against that they run down the first column."""
    first_title = table.header[0]
    in_header = find_periods(table.header, is_header=True)
    if not in_header.evidence and period_column(table) > 0:
        return _Guess("columns", is_sure=True)

    for_rows: float = in_header.evidence
    if in_header.evidence and (names_item(first_title) or titles.names_code(first_title)):
        for_rows += _TITLE_EVIDENCE
    for_columns: float = _evidence_in_column(table, 0)
    if names_time(first_title):
        for_columns += _TITLE_EVIDENCE
    if names_item(first_title) and for_columns < CERTAIN:
        for_columns = 0

    if 0 < in_header.evidence < CERTAIN and in_header.indices[0] == 0 and for_columns < CERTAIN:
        # No column is left to name the rows, so the header could as well number the items.
        return _Guess("columns", is_sure=False)
    if abs(for_rows - for_columns) >= 1 and max(for_rows, for_columns) > POSSIBLE:
        return _Guess("rows" if for_rows > for_columns else "columns", is_sure=True)

    starts_with_quantities = table.is_numeric(0) and not names_item(first_title)
    has_no_periods = not for_rows and not for_columns
    if has_no_periods and starts_with_quantities and first_title and not any(map(is_number, table.header)):
        return _Guess("columns", is_sure=True)
    if for_rows and not for_columns and not table.is_numeric(0):
        return _Guess("rows", is_sure=True)
    if for_columns > for_rows or (starts_with_quantities and not for_rows):
        return _Guess("columns", is_sure=False)
    return _Guess("rows", is_sure=False)


def _is_long(table: Table, dates: list[int]) -> bool:
    """Whether a table with a column of dates surely has a row per sale."""
    others = [column for column in table.columns_except(dates) if not names_time(table.header[column])]
    if not others:
        return False
    if len(others) == 1:
        return _is_sales_of_one_item(table, dates[0], table.header[others[0]])

    other_titles = [table.header[column] for column in others]
    is_item_title = [names_item(title) for title in other_titles]
    has_item_and_quantity = any(is_item_title) and not all(is_item_title) and any(map(names_quantity, other_titles))
    has_sales = any(_is_role_title(title) or title == "y" for title in other_titles if titles.names_sales(title))
    has_key = any(map(titles.is_plainly_key, other_titles))
    has_one_main_column = sum(not titles.is_auxiliary(title) for title in other_titles) == 1
    times = [tuple(row) for row in table.sample[:, table.columns_except(others)] if any(row)]
    return (
        has_item_and_quantity
        or (has_sales and (has_key or has_one_main_column))
        or len(set(times)) < _DISTINCT_SHARE * len(times)
        or sum(map(table.is_numeric, others)) == 1
        or (dates[0] > 0 and names_item(table.header[0]))
    )


def _is_sales_of_one_item(table: Table, date_column: int, title: str) -> bool:
    """Whether the only column beside the dates, which has this title, is a quantity and not the name of an item."""
    has_dates = len(table.header) > 2 or _evidence_in_column(table, 0) == CERTAIN
    dates = table.sample[:, date_column]
    dates_repeat = len(table.header) == 2 and len(set(dates)) < _DISTINCT_SHARE * len(dates)
    return has_dates and (names_quantity(title) or (dates_repeat and titles.names_sales(title)))


def _may_be_long(table: Table, dates: list[int]) -> bool:
    """Whether a table that seems to have a column per item has titles that would be odd for items."""
    header = table.header
    if len(header) <= 2:
        return False
    if any(_is_role_title(title) or titles.is_generic(title) for title in header[1:]):
        return True
    # Forecasting libraries call the sales "y", but beside an "x" it is more likely an item.
    if "y" in header and "x" not in header:
        return True
    # With a column per item, a column that is titled as the time would not be the one that gives the periods.
    return period_column(table) not in dates and is_time(header[dates[0]])


def _is_role_title(title: str) -> bool:
    """Whether the title names the role of a column, as "Sales" and "Store" do, which no item would be called."""
    is_sales = titles.is_plainly_sales(title) and not mentions_total(title) and len(title) > 1
    return is_sales or titles.is_plainly_key(title)
