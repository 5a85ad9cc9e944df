"""Works out whether a table has a row per item, a column per item, or a row per sale."""

from chains import InputError
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.period_labels import CERTAIN, LIKELY, find_periods
from markovinv.reading.quantities import is_missing, is_number
from markovinv.reading.table import Table
from markovinv.reading.words import names_item, names_quantity, names_time

_WIDEST_LONG_TABLE = 40
# A telling header outweighs one step of evidence from the labels, but not two.
_HEADER = 1.5


def find_layout(table: Table, reading: Reading) -> str:
    if reading.layout:
        return reading.layout
    if reading.date_column or reading.quantity_column:
        return "long"
    header, (across, places) = table.header, find_periods(table.header)
    has_many_periods = across == CERTAIN and len(places) > 1
    if not has_many_periods and 3 <= len(header) <= _WIDEST_LONG_TABLE and _is_long(table):
        return "long"
    if len(header) == 2 and names_quantity(header[1]) and find_periods(table.sample[:, 0].tolist()).evidence == CERTAIN:
        return "long"
    if not across and period_column(table):
        return "columns"
    labels = table.sample[:, 0].tolist()
    rows = across and across + _HEADER * names_item(header[0])
    columns = find_periods(labels).evidence + _HEADER * names_time(header[0])
    if names_item(header[0]) and columns < CERTAIN:
        columns = 0
    if abs(rows - columns) >= 1 and max(rows, columns) > 1:
        return "rows" if rows > columns else "columns"
    if (
        not (rows or columns)
        and is_numeric(table, 0)
        and header[0]
        and not names_item(header[0])
        and not any(map(is_number, header))
    ):
        return "columns"
    if rows and not columns and not is_numeric(table, 0):
        return "rows"
    raise InputError(f"cannot tell the items from the periods under the header {listed(header)}; pass {flag('layout')}")


def is_numeric(table: Table, column: int) -> bool:
    cells = [cell for cell in table.sample[:, column] if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) >= len(cells)


def date_columns(table: Table) -> list[int]:
    """Those with calendar dates, or failing that, those whose header names a time."""
    evidence = [find_periods(column.tolist()) for column in table.sample.T]
    named = [place for place, title in enumerate(table.header) if names_time(title)]
    dated = [
        place
        for place, found in enumerate(evidence)
        if found.evidence == CERTAIN and not names_item(table.header[place])
    ]
    compact = [
        place
        for place, found in enumerate(evidence)
        if found.evidence == LIKELY and len(table.sample[found.places[0], place]) > 5
    ]
    return [place for place in dated if place in named] or dated or named or compact


def period_column(table: Table) -> int:
    """Where the columns are items, the dates usually come first, but need not."""
    named = [place for place, title in enumerate(table.header) if names_time(title)]
    is_dated = named and find_periods(table.sample[:, named[0]].tolist()).evidence == CERTAIN
    return named[0] if is_dated else 0


def _is_long(table: Table) -> bool:
    dates = date_columns(table)
    if not dates:
        return False
    others = [place for place in range(len(table.header)) if place not in dates and not names_time(table.header[place])]
    titles = [table.header[place] for place in others]
    labels = [tuple(row) for row in table.sample[:, dates] if any(row)]
    numeric = [place for place in others if is_numeric(table, place)]
    has_roles = any(map(names_item, titles)) and not all(map(names_item, titles)) and any(map(names_quantity, titles))
    repeats = len(set(labels)) < 0.9 * len(labels)
    return len(others) > 1 and (
        has_roles or repeats or (len(numeric) == 1) or (dates[0] > 0 and names_item(table.header[0]))
    )
