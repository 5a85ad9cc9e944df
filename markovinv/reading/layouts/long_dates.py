"""Finds the columns of a long table that give the date of a sale, and joins them into one text for each row."""

import re
from typing import NamedTuple

import numpy as np

from markovinv.reading.cells import Cells, cells_from_arrays
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.table import Table
from markovinv.reading.text.dates import PLAUSIBLE_YEARS, are_excel_dates, month_of, period_in_either_order
from markovinv.reading.text.period_labels import CERTAIN, LIKELY, find_periods
from markovinv.reading.text.words import folded, mentions, names_item, names_time


class _DatePart(NamedTuple):
    """The words by which a title names a part of a date, and the values that the part can take."""

    words: str
    values: range


# The parts run from the longest to the shortest.
_DATE_PARTS = {
    "year": _DatePart("year|yr|jahr|annee|ano", PLAUSIBLE_YEARS),
    "quarter": _DatePart("quarter|qtr|quartal", range(1, 5)),
    "month": _DatePart("month|monat|mois|mes", range(1, 13)),
    "week": _DatePart("week|wk|woche|kw|semaine", range(1, 54)),
    "day": _DatePart("day|tag|jour|dia", range(1, 32)),
}
# These are the parts that together make a date, in order of preference, each with a spelling that `parse_period` reads.
_DATE_FORMATS: dict[tuple[str, ...], str] = {
    ("year", "month", "day"): "{}-{}-{}",
    ("year", "week"): "{}-W{}",
    ("year", "month"): "{}-{}",
    ("year", "quarter"): "{}-Q{}",
}
_TIME_OF_DAY = re.compile(r"(?<=\d)[ T]\d\d?:\d\d.*")
_SERIAL_WITH_TIME = re.compile(r"(\d{5})[.,]\d+")
_SAMPLE_ROWS = 300


def candidate_date_columns(table: Table) -> list[int]:
    """Return the columns that most likely hold the dates.

    Columns of calendar dates come first, and among them days before longer periods, and those titled as a time before
    the others. Failing that, any column titled as a time will do, and lastly one of numbers such as 202501.
    """
    titled = [column for column, title in enumerate(table.header) if names_time(title)]
    certain = []
    compact = []
    for column, cells in enumerate(table.sample.T):
        periods = find_periods([without_time_of_day(cell) if ":" in cell else cell for cell in cells[:_SAMPLE_ROWS]])
        if periods.evidence == CERTAIN and not names_item(table.header[column]):
            certain.append(column)
        elif periods.evidence == LIKELY and len(cells[periods.indices[0]]) >= len("yyyymm"):
            compact.append(column)
    titled_compact = [column for column in compact if column in titled]
    full_dates = [column for column in certain + titled_compact if _calendar_unit(table, column)]
    days = [column for column in full_dates if _calendar_unit(table, column) == "day"]
    best = days or full_dates or certain
    return [column for column in best if column in titled] or best or titled or compact


def choose_date_columns(table: Table, reading: Reading, taken: list[int]) -> list[int]:
    """Return one column of dates or numbered periods, or else the parts of a date from the year down.

    The columns in `taken` have other roles already.
    """
    parts = _date_part_columns(table, taken)
    if reading.date_column:
        return _given_date_columns(table, reading, table.find_columns(reading.date_column), parts)
    candidates = [column for column in candidate_date_columns(table) if column not in taken]
    if parts and not any(_calendar_unit(table, column) for column in candidates):
        return parts
    if len(candidates) != 1:
        candidates = candidates or table.columns_except(taken)
        names = [table.name_of(column) for column in candidates]
        reading.ask(
            f"cannot tell which of {listed(names)} holds the dates; pass {flag('date_column')}", date_column=names[0]
        )
    return candidates[:1]


def date_cells(table: Table, columns: list[int]) -> Cells:
    """Return a single column with the date of each row. A date in parts is empty where any of its parts is."""
    cells = table.cells[:, columns]
    if len(columns) == 1:
        has_times = any(without_time_of_day(cell) != cell for cell in table.sample[:, columns[0]])
        return cells.rewritten(without_time_of_day) if has_times else cells
    parts = tuple(_part_named_by(table.header[column]) for column in columns)
    date_format = _DATE_FORMATS.get(parts, "-".join(["{}"] * len(parts)))
    groups = cells.groups()
    distinct_dates = [
        [date_format.format(*map(_part_as_number, row)) if all(row) else ""] for row in cells[groups.first_rows].text()
    ]
    return cells_from_arrays([np.array(distinct_dates, object)], axis=0)[groups.group_of_row]


def _given_date_columns(table: Table, reading: Reading, given: list[int], parts: list[int]) -> list[int]:
    """Put the user's columns in order, and ask if a single one is only a part of the date."""
    if len(given) > 1:
        longest_first = list(_DATE_PARTS)
        return sorted(given, key=lambda column: longest_first.index(_part_named_by(table.header[column])))
    if given[0] not in parts:
        return given
    if given[0] == parts[0] and reading.period == "year":
        return given
    names = [table.name_of(column) for column in parts]
    reading.ask(
        f"the date is spread over {listed(names)}; name them all with {flag('date_column')}",
        date_column=",".join(names),
    )
    return parts


def _date_part_columns(table: Table, taken: list[int]) -> list[int]:
    """Return columns that together make a date, such as a year and a month, or no columns if there are none."""
    column_of_part: dict[str, int] = {}
    for column in table.columns_except(taken):
        title = table.header[column]
        part = _part_named_by(title)
        if mentions(_DATE_PARTS[part].words, title) and _holds_date_part(table, column, part):
            column_of_part.setdefault(part, column)
    for parts in _DATE_FORMATS:
        if all(part in column_of_part for part in parts):
            return [column_of_part[part] for part in parts]
    return []


def _part_named_by(title: str) -> str:
    """Return the shortest part that a title mentions, so that "week of year" is a week. The default is a day."""
    mentioned = [name for name, part in _DATE_PARTS.items() if mentions(part.words, title)]
    return mentioned[-1] if mentioned else "day"


def _holds_date_part(table: Table, column: int, part: str) -> bool:
    """Whether at least three in five of the distinct cells are values of this part."""
    if part == "day" and mentions("week|year", table.header[column]):
        # The day of the week or of the year is not the day of the month.
        return False
    values = [_part_as_number(cell) for cell in set(table.sample[:, column]) if cell]
    valid = [value for value in values if value.isdecimal() and int(value) in _DATE_PARTS[part].values]
    return bool(values) and 5 * len(valid) >= 3 * len(values)


def _part_as_number(cell: str) -> str:
    """Return the digits for a cell such as "Q4", "4.0" or "April". Any other cell is returned as it is."""
    numbered = re.fullmatch(r"\D{0,8}(\d{1,4})([.,]0+)?", cell)
    return numbered[1] if numbered else str(month_of(folded(cell)) or cell)


def without_time_of_day(cell: str) -> str:
    # A timestamp such as 2025-01-31T08:15 is common, and needs no regular expression.
    if cell[13:14] == ":" and cell[10] in " T":
        return cell[:10]
    if ":" in cell:
        return _TIME_OF_DAY.sub("", cell)
    # A spreadsheet's date is a number of days, and its fraction is the time.
    serial = _SERIAL_WITH_TIME.fullmatch(cell)
    return serial[1] if serial and are_excel_dates([int(serial[1])]) else cell


def _calendar_unit(table: Table, column: int) -> str | None:
    """Return the length of period that the first cell with a digit spells, or None if it is no date."""
    cell = next((cell for cell in table.sample[:, column] if re.search(r"\d", cell)), "")
    period = period_in_either_order(cell)
    return period.unit if period else None
