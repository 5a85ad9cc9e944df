"""Makes a history from a long table, which has a row for each sale: its item, its date and its quantity."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chains import InputError
from chains.arrays import Flags, Floats, Integers
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, RowGroups, Texts, look_up, require_memory, zeros_on_small_pages
from markovinv.reading.layouts.long_dates import candidate_date_columns, choose_date_columns, date_cells
from markovinv.reading.layouts.long_roles import choose_key_columns, choose_quantity_column, counts_rows
from markovinv.reading.layouts.sales import ArrangedHistory, WordCells, history_frame, read_quantities
from markovinv.reading.layouts.timeline import Timeline, build_timeline
from markovinv.reading.options import NO_KEYS, Reading, counted, flag, listed
from markovinv.reading.table import Table
from markovinv.reading.text.period_labels import CERTAIN, find_periods
from markovinv.reading.text.quantities import is_missing
from markovinv.reading.text.words import is_total, mentions_total

_ROWS_PER_BLOCK = 2**17
_LINES_LISTED = 5


class _Roles(NamedTuple):
    """The indices of the columns in each role. With no `quantity`, each row is one unit."""

    keys: list[int]
    dates: list[int]
    quantity: int | None


@dataclass(frozen=True)
class _Rows:
    """The rows of a long table by role. `keys` has a column for each key, `dates` has one, and `quantities` is flat."""

    keys: Cells
    dates: Cells
    quantities: Cells
    lines: Integers

    @cached_property
    def by_item(self) -> RowGroups:
        return self.keys.groups()

    @cached_property
    def by_date(self) -> RowGroups:
        return self.dates.groups()

    def select(self, is_kept: Flags) -> _Rows:
        return _Rows(self.keys[is_kept], self.dates[is_kept], self.quantities[is_kept], self.lines[is_kept])


def from_long(table: Table, reading: Reading) -> ArrangedHistory:
    """Add up the rows of each item and period. A period in which an item has no row counts as zero."""
    reading.used |= {"keys", "date_column", "quantity_column", "period", "skip_incomplete"}
    table = _restore_first_sale(table, reading)
    table.require_no_overflow()
    roles = _choose_roles(table, reading)
    if roles.quantity is None:
        quantities = Cells(np.ones(len(table.cells), np.uint8), np.array(["", "1"], object))
        reading.notes.append("each row counts as one unit")
    else:
        quantities = table.cells[:, roles.quantity]
    quantity_columns = [] if roles.quantity is None else [roles.quantity]
    rows = _Rows(table.cells[:, roles.keys], date_cells(table, roles.dates), quantities, table.lines)
    if _may_hold_other_rows(rows):
        rows = rows.select(_find_sales(rows, reading))

    if roles.keys:
        item_keys = rows.keys[rows.by_item.first_rows].text()
    else:
        item_keys = np.array([["item" if roles.quantity is None else table.header[roles.quantity] or "item"]], object)
    first_of_each_date = rows.by_date.first_rows
    dates = rows.dates[first_of_each_date, 0].text().tolist()
    timeline = build_timeline(dates, rows.lines[first_of_each_date], table.header[roles.dates[0]], reading)
    values, words = _add_up(rows, len(item_keys), timeline, reading)
    _note_case_variants(item_keys, reading)

    key_titles = [table.header[column] for column in roles.keys]
    history = history_frame(key_titles, item_keys, *timeline.whole_periods(values, words), reading)
    titles_by_role = table.titles_by_role({"keys": roles.keys, "dates": roles.dates, "quantities": quantity_columns})
    return ArrangedHistory(history, timeline.unit, titles_by_role)


def _restore_first_sale(table: Table, reading: Reading) -> Table:
    """If the title of the date column is itself a date, the file has no header, and that row is the first sale."""
    if reading.date_column or reading.header_row is not None:
        return table
    dates = candidate_date_columns(table)
    if len(dates) != 1 or find_periods([table.header[dates[0]]]).evidence != CERTAIN:
        return table
    return table.with_header_as_data(["date" if column == dates[0] else "" for column in range(len(table.header))])


def _choose_roles(table: Table, reading: Reading) -> _Roles:
    """Take the columns that the user named, and then choose the dates, the quantity and the keys, in that order."""
    keys = [] if reading.keys == NO_KEYS else table.find_columns(reading.keys)
    taken = list(keys)
    if reading.quantity_column and not counts_rows(table, reading):
        taken.append(table.find_column(reading.quantity_column))
    if len(table.header) <= len(taken):
        raise InputError(f"the long layout needs a date and a quantity, but the columns are {listed(table.header)}")
    dates = choose_date_columns(table, reading, taken)
    if len({*taken, *dates}) < len(taken) + len(dates):
        raise InputError("the keys, the date and the quantity must be different columns")
    free = table.columns_except([*keys, *dates])
    if not (free or counts_rows(table, reading)):
        raise InputError(f"the long layout needs a quantity, but the columns are {listed(table.header)}")
    quantity = choose_quantity_column(table, reading, free, dates)
    free = [column for column in free if column != quantity]
    if not reading.keys:
        keys = choose_key_columns(table, reading, free, dates)
    return _Roles(keys, dates, quantity)


def _may_hold_other_rows(rows: _Rows) -> bool:
    """Whether any key or date is missing or mentions a total. If none is, every row is a sale."""
    texts = rows.keys[rows.by_item.first_rows].distinct() + rows.dates[rows.by_date.first_rows].distinct()
    return any(is_missing(text) or mentions_total(text) for text in texts)


def _find_sales(rows: _Rows, reading: Reading) -> Flags:
    """Return which rows are sales. The others are totals, remarks and incomplete rows, and each sort gets a note."""
    dates = rows.dates[:, 0]
    lacks_item_or_date = rows.keys.is_empty().any(axis=1) | dates.mapped(is_missing, bool)
    key_mentions_total = rows.keys.mapped(mentions_total, bool)
    is_total_row = dates.mapped(mentions_total, bool)
    if key_mentions_total.any():
        is_total_row |= rows.keys.mapped(is_total, bool).any(axis=1)
        is_total_row |= key_mentions_total.any(axis=1) & lacks_item_or_date
    is_remark = lacks_item_or_date & rows.quantities.is_empty() & ~is_total_row
    is_incomplete = lacks_item_or_date & ~is_total_row & ~is_remark
    is_sale: Flags = ~is_total_row & ~lacks_item_or_date

    if is_total_row.any():
        reading.notes.append(f"left out, as totals: {_listed_lines(rows.lines[is_total_row])}")
    if is_remark.any():
        reading.notes.append(f"left out, as remarks: {_listed_lines(rows.lines[is_remark])}")
    if is_incomplete.any():
        _report_incomplete_rows(rows.lines[is_incomplete], reading)
    if not is_sale.any():
        raise InputError("found no sales")
    doubtful = rows.keys[key_mentions_total & is_sale[:, None]].distinct()
    if doubtful:
        reading.notes.append(f"taken for items, though they may be totals: {listed(doubtful)}")
    return is_sale


def _report_incomplete_rows(lines: Integers, reading: Reading) -> None:
    where = _listed_lines(lines)
    if not reading.skip_incomplete:
        verb = "have" if len(lines) > 1 else "has"
        reading.ask(
            f"{where} {verb} a quantity, but no item or no date; "
            f"to leave such rows out, pass {flag('skip_incomplete')}",
            skip_incomplete=True,
        )
    reading.notes.append(f"left out {counted(len(lines), 'row')} with no item or no date: {where}")


def _add_up(rows: _Rows, item_count: int, timeline: Timeline, reading: Reading) -> tuple[Floats, WordCells]:
    """Return the sums by item and period, and the quantities that are words.

    A row with no quantity adds nothing, and a period in which an item has only such rows is missing.
    """
    period_count = len(timeline.labels)
    require_memory(item_count, period_count, f"; add up longer periods with {flag('period')}")
    # The sums are kept flat, by columns: a row adds to the entry ``period * item_count + item``.
    size = item_count * period_count
    offset_of_date = (timeline.period_of_text * item_count).astype(np.min_scalar_type(size))
    entries = look_up(offset_of_date, rows.by_date.group_of_row)
    entries += rows.by_item.group_of_row

    amounts, is_word = read_quantities(rows.quantities, reading)
    unknown_rows = np.flatnonzero(np.isnan(amounts))
    return_rows = np.flatnonzero(amounts < 0)
    returned_amounts = amounts[return_rows]
    amounts[unknown_rows] = 0
    if reading.returns != "net":
        amounts[return_rows] = 0
    sums = zeros_on_small_pages([size], np.dtype(np.float64))
    for start in range(0, len(entries), _ROWS_PER_BLOCK):
        block = slice(start, start + _ROWS_PER_BLOCK)
        np.add.at(sums, entries[block], amounts[block])

    with_returns = entries[return_rows]
    if reading.returns:
        sums[with_returns] = sums[with_returns].clip(0)
    else:
        # A return that is netted unasked would pass for lower demand, so it stays in sight as a negative number.
        sums[with_returns] = returned_amounts
    _mark_missing(sums, entries, unknown_rows)

    empty_rows = unknown_rows[~is_word[unknown_rows]]
    if len(empty_rows):
        where = _listed_lines(rows.lines[empty_rows])
        reading.notes.append(f"no quantity on {where}; a period with no other row counts as missing")
    word_rows = unknown_rows[is_word[unknown_rows]]
    shape = (item_count, period_count)
    items, periods = np.unravel_index(entries[word_rows], shape, "F")
    return sums.reshape(shape, order="F"), WordCells(items, periods, rows.quantities[word_rows].text())


def _mark_missing(sums: Floats, entries: Integers, unknown_rows: Integers) -> None:
    """Set to NaN the sums whose rows all have an unknown quantity."""
    if len(unknown_rows):
        has_known_row = np.zeros(len(sums), bool)
        has_known_row[np.delete(entries, unknown_rows)] = True
        with_unknown_row = entries[unknown_rows]
        sums[with_unknown_row[~has_known_row[with_unknown_row]]] = np.nan


def _note_case_variants(item_keys: Texts, reading: Reading) -> None:
    names = pd.Series([" ".join(keys) for keys in item_keys])
    variants = list(names[names.str.casefold().duplicated(keep=False)])
    if variants:
        reading.notes.append(f"these items differ only in letter case, and are kept apart: {listed(variants)}")


def _listed_lines(lines: Integers) -> str:
    noun = "lines" if len(lines) > 1 else "line"
    more = f" and {len(lines) - _LINES_LISTED:,} more" if len(lines) > _LINES_LISTED else ""
    return f"{noun} {', '.join(map(str, lines[:_LINES_LISTED]))}{more}"
