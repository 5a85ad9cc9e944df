"""Histories with a row for each sale: item, date and quantity."""

from __future__ import annotations

from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, look_up, require_memory, zeros_on_small_pages
from markovinv.reading.long_dates import candidate_date_columns, choose_date_columns, date_cells
from markovinv.reading.long_roles import choose_key_columns, choose_quantity_column
from markovinv.reading.options import NO_KEYS, Reading, flag, listed
from markovinv.reading.period_labels import CERTAIN, find_periods
from markovinv.reading.quantities import is_missing
from markovinv.reading.sales import ArrangedHistory, history_frame, read_quantities
from markovinv.reading.table import Table
from markovinv.reading.timeline import build_timeline
from markovinv.reading.words import is_total, mentions_total

_ROWS_AT_ONCE = 2**17


def from_long(table: Table, reading: Reading) -> ArrangedHistory:
    reading.used |= {"keys", "date_column", "quantity_column", "period", "skip_incomplete"}
    table = _with_first_row(table, reading)
    table.require_no_overflow()
    keys, dates, quantity = _roles(table, reading)
    named, when, amounts = table.cells[:, keys], date_cells(table, dates), table.cells[:, quantity]
    (items, firsts), (codes, dated), lines = named.groups(), when.groups(), table.lines
    if any(is_missing(text) or mentions_total(text) for own in (named[firsts], when[dated]) for text in own.distinct()):
        is_sale = _sales_rows(named, when, amounts, lines, reading)
        named, when, amounts, lines = named[is_sale], when[is_sale], amounts[is_sale], lines[is_sale]
        (items, firsts), (codes, dated) = named.groups(), when.groups()
    names = named[firsts].text() if keys else np.array([[table.header[quantity] or "item"]], object)
    run = build_timeline(when[dated, 0].text().tolist(), lines[dated], table.header[dates[0]], reading)
    require_memory(len(names), len(run.labels), f"; add up longer periods with {flag('period')}")
    flat = look_up((run.period_of_text * len(names)).astype(np.min_scalar_type(len(names) * len(run.labels))), codes)
    flat += items
    values, words = _added_up(amounts, flat, (len(names), len(run.labels)), lines, reading)
    spelled = pd.Series([" ".join(name) for name in names])
    if (alike := spelled[spelled.str.casefold().duplicated(keep=False)]).size:
        reading.notes.append(f"these items differ only in letter case, and are kept apart: {listed(list(alike))}")
    history = history_frame([table.header[place] for place in keys] or [""], names, run.labels, values, words, reading)
    return ArrangedHistory(
        history, run.unit, table.titles_by_role({"keys": keys, "dates": dates, "quantities": [quantity]})
    )


def _with_first_row(table: Table, reading: Reading) -> Table:
    """A header that holds a date is the first sale."""
    dates = [] if reading.date_column or reading.header_row is not None else candidate_date_columns(table)
    if len(dates) != 1 or find_periods([table.header[dates[0]]]).evidence != CERTAIN:
        return table
    return table.with_header_as_data(["date" if place == dates[0] else "" for place in range(len(table.header))])


def _roles(table: Table, reading: Reading) -> tuple[list[int], list[int], int]:
    keys = [] if reading.keys == NO_KEYS else table.find_columns(reading.keys)
    taken = [*keys, *([table.find_column(reading.quantity_column)] if reading.quantity_column else [])]
    if len(table.header) <= len(taken):
        raise InputError(f"the long layout needs a date and a quantity, but the columns are {listed(table.header)}")
    dates = choose_date_columns(table, reading, taken)
    if len({*taken, *dates}) < len(taken) + len(dates):
        raise InputError("the keys, the date and the quantity must be different columns")
    if not (rest := [place for place in range(len(table.header)) if place not in (*keys, *dates)]):
        raise InputError(f"the long layout needs a quantity, but the columns are {listed(table.header)}")
    rest.remove(quantity := choose_quantity_column(table, reading, rest))
    return keys if reading.keys else choose_key_columns(table, reading, rest, dates), dates, quantity


def _sales_rows(named: Cells, when: Cells, amounts: Cells, lines: Any, reading: Reading) -> Any:
    is_blank = named.is_empty().any(axis=1) | when[:, 0].mapped(is_missing, bool)
    mentions = named.mapped(mentions_total, bool)
    is_sum = when[:, 0].mapped(mentions_total, bool)
    if mentions.any():
        is_sum |= named.mapped(is_total, bool).any(axis=1) | (mentions.any(axis=1) & is_blank)
    is_remark = is_blank & amounts.is_empty() & ~is_sum
    for what, is_left_out in (("totals", is_sum), ("remarks", is_remark)):
        if is_left_out.any():
            reading.notes.append(f"left out, as {what}: {_lines(lines[is_left_out])}")
    if (is_partial := is_blank & ~is_sum & ~is_remark).any():
        count, where = int(is_partial.sum()), _lines(lines[is_partial])
        if not reading.skip_incomplete:
            reading.ask(
                f"{where} {'have' if count > 1 else 'has'} a quantity, but no item or no date; "
                f"to leave such rows out, pass {flag('skip_incomplete')}",
                skip_incomplete=True,
            )
        reading.notes.append(f"left out {count:,} row{'s' * (count > 1)} with no item or no date: {where}")
    if not (is_sale := ~is_sum & ~is_blank).any():
        raise InputError("found no sales")
    if doubtful := named[mentions & is_sale[:, None]].distinct():
        reading.notes.append(f"taken for items, though they may be totals: {listed(doubtful)}")
    return is_sale


def _added_up(cells: Cells, flat: Any, shape: tuple[int, int], lines: Any, reading: Reading) -> tuple[Any, Any]:
    """`flat` has each row's place in the history, counted down its columns.

    A row with no quantity adds nothing, and a period that has only such rows is missing.
    """
    amounts, is_word = read_quantities(cells, reading)
    unknown, returned = np.flatnonzero(np.isnan(amounts)), np.flatnonzero(amounts < 0)
    returns, amounts[unknown] = amounts[returned], 0
    if reading.returns != "net":
        amounts[returned] = 0
    values = zeros_on_small_pages([shape[0] * shape[1]], np.dtype(float))
    for first in range(0, len(flat), _ROWS_AT_ONCE):
        np.add.at(values, flat[first : first + _ROWS_AT_ONCE], amounts[first : first + _ROWS_AT_ONCE])
    # A return that is netted away unseen would pass for lower demand.
    values[flat[returned]] = values[flat[returned]].clip(0) if reading.returns else returns
    if len(unknown):
        is_known = np.zeros(len(values), bool)
        is_known[np.delete(flat, unknown)] = True
        values[flat[unknown][~is_known[flat[unknown]]]] = np.nan
    if len(empty := unknown[~is_word[unknown]]):
        reading.notes.append(f"no quantity on {_lines(lines[empty])}; a period with no other row counts as missing")
    words = unknown[is_word[unknown]]
    return values.reshape(shape, order="F"), (*np.unravel_index(flat[words], shape, "F"), cells[words].text())


def _lines(lines: Any) -> str:
    more = f" and {len(lines) - 5:,} more" if len(lines) > 5 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"
