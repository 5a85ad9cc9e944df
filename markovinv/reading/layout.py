"""Works out whether a table has a row per item, a column per item, or a row per sale."""

from markovinv.reading import titles
from markovinv.reading.long_dates import candidate_date_columns
from markovinv.reading.options import NO_KEYS, Reading, flag, listed
from markovinv.reading.period_labels import CERTAIN, find_periods
from markovinv.reading.quantities import is_number
from markovinv.reading.table import Table
from markovinv.reading.words import is_time, mentions_total, names_item, names_quantity, names_time

_WIDEST_LONG_TABLE = 100
# A telling header outweighs one step of evidence from the labels, but not two.
_HEADER = 1.5


def find_layout(table: Table, reading: Reading) -> str:
    """An option that only some layouts take rules out the others."""
    if reading.layout:
        return reading.layout
    if reading.date_column or reading.quantity_column or reading.keys == NO_KEYS:
        return "long"
    if reading.period_columns:
        return "rows"
    across = find_periods(table.header, is_header=True)
    has_many_periods = across.evidence == CERTAIN and len(across.indices) > 1
    could_be_long = not has_many_periods and len(table.header) <= _WIDEST_LONG_TABLE
    dates = candidate_date_columns(table) if could_be_long else []
    if reading.keys:
        is_wide = across.evidence and len(across.indices) > 2
        return "long" if set(dates) - set(table.find_columns(reading.keys)) and not is_wide else "rows"
    if dates and _is_long(table, dates):
        return "long"
    layout, is_sure = _wide_layout(table)
    if (
        layout == "columns"
        and dates
        and len(table.header) > 2
        and (_has_roles(table.header) or _passes_over(table, dates))
    ):
        layout, is_sure = "long", False
    if not is_sure:
        reading.ask(
            f"cannot tell the items from the periods under the header {listed(table.header)}; pass {flag('layout')}",
            layout=layout,
        )
    return layout


def period_column(table: Table) -> int:
    """Where the columns are items, the dates usually come first, but need not."""
    named = [place for place, title in enumerate(table.header) if names_time(title)]
    is_dated = named and find_periods(table.sample[:, named[0]].tolist()).evidence == CERTAIN
    return named[0] if is_dated else 0


def _wide_layout(table: Table) -> tuple[str, bool]:
    """With whether that is more than a guess."""
    header, (across, places) = table.header, find_periods(table.header, is_header=True)
    if not across and period_column(table):
        return "columns", True
    rows = across and across + _HEADER * (names_item(header[0]) or titles.names_code(header[0]))
    columns = find_periods(table.sample[:, 0].tolist()).evidence + _HEADER * names_time(header[0])
    if names_item(header[0]) and columns < CERTAIN:
        columns = 0
    if across and across < CERTAIN and not places[0] and columns < CERTAIN:
        # Nothing names the rows, so the header could as well number the items.
        return "columns", False
    if abs(rows - columns) >= 1 and max(rows, columns) > 1:
        return "rows" if rows > columns else "columns", True
    is_unnamed = table.is_numeric(0) and not names_item(header[0])
    if not (rows or columns) and is_unnamed and header[0] and not any(map(is_number, header)):
        return "columns", True
    if rows and not columns and not table.is_numeric(0):
        return "rows", True
    return "columns" if columns > rows or (is_unnamed and not rows) else "rows", False


def _passes_over(table: Table, dates: list[int]) -> bool:
    """Whether a column for each item would take the one titled as the time for an item."""
    return period_column(table) not in dates and is_time(table.header[dates[0]])


def _has_roles(header: list[str]) -> bool:
    return any(_is_role(title) or titles.is_generic(title) for title in header[1:]) or (
        "y" in header and "x" not in header
    )


def _is_role(title: str) -> bool:
    """No item is called "Sales" or "Store"."""
    return (titles.is_plainly_sales(title) and not mentions_total(title) and len(title) > 1) or titles.is_plainly_key(
        title
    )


def _is_long(table: Table, dates: list[int]) -> bool:
    others = [place for place, title in enumerate(table.header) if place not in dates and not names_time(title)]
    names = [table.header[place] for place in others]
    if len(others) == 1:
        is_dated = len(table.header) > 2 or find_periods(table.sample[:, 0].tolist()).evidence == CERTAIN
        repeats = len(set(table.sample[:, dates[0]])) < 0.9 * len(table.sample) and len(table.header) == 2
        return is_dated and (names_quantity(names[0]) or (repeats and titles.names_sales(names[0])))
    labels = [
        tuple(row) for row in table.sample[:, [p for p in range(len(table.header)) if p not in others]] if any(row)
    ]
    has_roles = any(map(names_item, names)) and not all(map(names_item, names)) and any(map(names_quantity, names))
    has_sales = any(_is_role(name) or name == "y" for name in names if titles.names_sales(name))
    is_described = any(map(titles.is_plainly_key, names)) or sum(not titles.is_auxiliary(name) for name in names) == 1
    return bool(others) and (
        has_roles
        or (has_sales and is_described)
        or len(set(labels)) < 0.9 * len(labels)
        or sum(map(table.is_numeric, others)) == 1
        or (dates[0] > 0 and names_item(table.header[0]))
    )
