"""Makes a history from a wide table, which has either a row or a column for each item."""

from __future__ import annotations

from collections import Counter
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from chains import InputError
from chains.arrays import Flags, Integers
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, Texts
from markovinv.reading.layouts.layout import period_column
from markovinv.reading.layouts.sales import ArrangedHistory, WordCells, history_frame, read_quantities
from markovinv.reading.layouts.timeline import as_weeks_if_titled
from markovinv.reading.layouts.wide_periods import added_up, are_parts_of_days
from markovinv.reading.layouts.wide_roles import choose_wide_roles, no_quantities_error
from markovinv.reading.layouts.wide_totals import find_total_rows, is_sum_of_other_rows
from markovinv.reading.options import CHOICES, Reading, listed
from markovinv.reading.table import Table
from markovinv.reading.text.dates import parse_period, period_in_either_order
from markovinv.reading.text.period_labels import CERTAIN, LIKELY, find_periods
from markovinv.reading.text.titles import describes_an_item, is_plainly_auxiliary
from markovinv.reading.text.words import is_time, mentions_total, names_time


class _WideHistory(NamedTuple):
    """`labels_used` counts the table's periods, of which the last may have proved to be a total."""

    history: pd.DataFrame
    unit: str
    labels_used: int


def from_rows(table: Table, reading: Reading) -> ArrangedHistory:
    """Make the history from a table with a row for each item."""
    reading.used |= {"keys", "period_columns"}
    keys, periods, has_period_labels = choose_wide_roles(table, reading)
    last_column = len(table.header) - 1
    if not reading.period_columns and last_column not in keys:
        table.require_no_overflow()
    if keys:
        item_keys = table.cells[:, keys].text()
    else:
        row_numbers = table.lines if table.frame_index is None else table.frame_index
        item_keys = row_numbers.astype(str)[:, None]
    key_titles = [table.header[column] for column in keys]
    labels = [table.header[column] for column in periods]
    lines = np.full(len(labels), table.lines[0] - 1)
    read = _history(key_titles, item_keys, labels, lines, table.cells[:, periods], has_period_labels, reading)

    kept_periods = periods[: read.labels_used]
    titles_by_role = table.titles_by_role({"keys": keys}, also_used=kept_periods)
    _note_left_out(titles_by_role["left out"], reading)
    return ArrangedHistory(read.history, read.unit, titles_by_role)


def from_columns(table: Table, reading: Reading) -> ArrangedHistory:
    """Make the history from a table with a column for each item."""
    reading.used.add("date_column")
    header = table.header
    times = _time_columns(table, reading)
    if len(times) == 1 and find_periods([header[times[0]]]).evidence == CERTAIN and reading.header_row is None:
        raise InputError(f"the first row, {listed(header)}, is data; add a header that names the items")
    # Every item needs a name, so an untitled last column is refused however full it is.
    table.require_no_overflow(max_filled_share=1)

    labels = _row_labels(table, times, reading)
    found = find_periods(labels)
    periods = found.indices or [row for row, label in enumerate(labels) if label and not mentions_total(label)]
    items = [column for column in table.columns_except(times) if _is_item_column(table, column)]
    if not periods or not items:
        raise no_quantities_error()
    item_keys = np.array(header, object)[items, None]
    cells = table.cells[:, items].transposed()
    if len(periods) < len(labels):
        cells = cells[:, periods]
    period_labels = [labels[row] for row in periods]
    read = _history([], item_keys, period_labels, table.lines[periods], cells, bool(found.evidence), reading)

    kept_periods = set(periods[: read.labels_used])
    rows_left_out = [label for row, label in enumerate(labels) if row not in kept_periods]
    titles_by_role = table.titles_by_role({"dates": times}, also_used=items)
    _note_left_out(titles_by_role["left out"] + rows_left_out, reading)
    return ArrangedHistory(read.history, read.unit, titles_by_role)


def _time_columns(table: Table, reading: Reading) -> list[int]:
    """Return the columns that label the periods of a table with a column for each item. There may be none."""
    if reading.date_column:
        return table.find_columns(reading.date_column)
    first = period_column(table)
    titled = list(takewhile(lambda column: names_time(table.header[column]), [first, *table.columns_except([first])]))
    if titled:
        return titled
    if table.header[0] and table.is_numeric(0):
        if find_periods(table.cells[:, 0].text().tolist()).evidence < LIKELY:
            return []
        reading.notes.append(
            f"{table.header[0]!r} is taken for the periods, not for an item; if it is one, add a column called 'period'"
        )
    return [0]


def _row_labels(table: Table, times: list[int], reading: Reading) -> list[str]:
    """Label each row by its cells in the `times` columns, or else by its number, and note periods that repeat."""
    if not times:
        return [str(row + 1) for row in range(len(table.cells))]
    labels = [" ".join(row).strip() for row in table.cells[:, times].text()]
    labels = list(as_weeks_if_titled(labels, table.header[times[0]]))
    repeated = [label for label, count in Counter(labels).items() if label and count > 1]
    # Labels without a digit, such as the names of months, repeat by nature.
    if len(times) == 1 and repeated and any(map(str.isdigit, labels[0])) and not are_parts_of_days(labels):
        reading.notes.append(f"these periods stand twice, and count twice: {listed(repeated)}")
    return labels


def _is_item_column(table: Table, column: int) -> bool:
    title = table.header[column]
    return not (
        is_plainly_auxiliary(title)
        or describes_an_item(title, table.header)
        or (is_time(title) and not table.is_numeric(column))
    )


def _note_left_out(names: list[str], reading: Reading) -> None:
    if names:
        reading.notes.append(f"left out, as totals or as neither periods nor items: {listed(names)}")


def _history(
    key_titles: list[str],
    item_keys: Texts,
    labels: list[str],
    lines: Integers,
    cells: Cells,
    has_period_labels: bool,
    reading: Reading,
) -> _WideHistory:
    """Make the history from cells by item and period, without the rows that are totals.

    Unless the labels are known to be periods, the last column is left out too if it is the total of the others.
    """
    values, is_word = read_quantities(cells, reading)
    if not has_period_labels and is_sum_of_other_rows(values.T, len(labels) - 1):
        labels = labels[:-1]
        values = values[:, :-1]
        is_word = is_word[:, :-1]
    if reading.date_order:
        _check_date_order(labels, reading.date_order, reading)
    is_item = ~find_total_rows(item_keys, values, reading)
    words = _word_cells(cells, is_word, is_item)
    if not is_item.all():
        values = values[is_item]
        item_keys = item_keys[is_item]
    labels_used, unit = len(labels), "period"
    if are_parts_of_days(labels) or (reading.period and all(map(period_in_either_order, labels))):
        labels, values, words, unit = added_up(labels, lines, values, words, reading)
    elif reading.returns:
        values[values < 0] = 0
    history = history_frame(key_titles, item_keys, labels, values, words, reading)
    _note_doubtful_items(history, item_keys, reading)
    return _WideHistory(history, unit, labels_used)


def _word_cells(cells: Cells, is_word: Flags, is_item: Flags) -> WordCells:
    """Collect the words in the rows that are items, and number those rows as the history does."""
    if not is_word.any():
        return WordCells(np.zeros(0, int), np.zeros(0, int), np.zeros(0, object))
    items, periods = np.nonzero(is_word[is_item])
    rows = np.flatnonzero(is_item)[items]
    return WordCells(items, periods, cells[rows, periods].text())


def _check_date_order(labels: list[str], date_order: str, reading: Reading) -> None:
    """Refuse dates that contradict the order. The labels stay as written, and the history carries the order along."""
    dates = [label for label in labels if any(parse_period(label, order) for order in CHOICES["date_order"])]
    if dates:
        reading.used.add("date_order")
    for label in dates:
        if not parse_period(label, date_order):
            raise InputError(f"{label!r} is not a date in the order {date_order}")


def _note_doubtful_items(history: pd.DataFrame, item_keys: Texts, reading: Reading) -> None:
    unnamed = [" ".join(keys).strip() for keys in item_keys if not keys[0]]
    if unnamed:
        reading.notes.append(
            f"these items have an empty first key, which is not filled in from the item before: {listed(unnamed)}"
        )
    if history.index.has_duplicates:
        repeated = history.index[history.index.duplicated()].unique()
        reading.notes.append(f"these items stand twice, and are kept apart: {listed(list(map(str, repeated)))}")
