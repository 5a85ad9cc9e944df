"""Histories with a row or a column for each item."""

from __future__ import annotations

from collections import Counter
from itertools import takewhile
from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import Cells
from markovinv.reading.dates import moment_of
from markovinv.reading.layout import period_column
from markovinv.reading.options import CHOICES, Reading, flag, listed
from markovinv.reading.period_labels import CERTAIN, LIKELY, find_periods
from markovinv.reading.sales import ArrangedHistory, history_frame, read_quantities
from markovinv.reading.table import Table
from markovinv.reading.titles import is_plainly_auxiliary
from markovinv.reading.wide_roles import choose_wide_roles
from markovinv.reading.words import is_time, is_total, mentions_total, names_time


def from_rows(table: Table, reading: Reading) -> ArrangedHistory:
    reading.used |= {"keys", "period_columns"}
    header, (keys, periods, is_labelled) = table.header, choose_wide_roles(table, reading)
    if not reading.period_columns and len(header) - 1 not in keys:
        table.require_no_overflow()
    numbers = table.lines if table.frame_index is None else table.frame_index
    names = table.cells[:, keys].text() if keys else numbers.astype(str)[:, None]
    titles, labels = [header[place] for place in keys] or [""], [header[place] for place in periods]
    history = _history(titles, names, labels, table.cells[:, periods], is_labelled, reading)
    roles = table.titles_by_role({"keys": keys}, periods[: history.shape[1]])
    _report(roles["left out"], reading)
    return ArrangedHistory(history, "period", roles)


def from_columns(table: Table, reading: Reading) -> ArrangedHistory:
    reading.used.add("date_column")
    header, times = table.header, _time_columns(table, reading)
    if len(times) == 1 and find_periods([header[times[0]]]).evidence == CERTAIN and reading.header_row is None:
        raise InputError(f"the first row, {listed(header)}, is data; add a header that names the items")
    table.require_no_overflow(max_filled_share=1)
    rows = table.cells[:, times].text()
    labels = [" ".join(row).strip() for row in rows] if times else [str(row + 1) for row in range(len(rows))]
    repeated = [label for label, count in Counter(labels).items() if label and count > 1]
    if len(times) == 1 and repeated and any(character.isdigit() for character in labels[0]):
        reading.notes.append(f"these periods stand twice, and count twice: {listed(repeated)}")
    found = find_periods(labels)
    periods = found.indices or [place for place, label in enumerate(labels) if label and not mentions_total(label)]
    items = [
        place
        for place, title in enumerate(header)
        if not (place in times or is_plainly_auxiliary(title) or (is_time(title) and not table.is_numeric(place)))
    ]
    if not periods or not items:
        raise InputError(f"found no quantities; check the separator, or pass {flag('layout')}")
    names, cells = np.array(header, object)[items, None], table.cells[:, items].transposed()
    cells = cells if len(periods) == len(labels) else cells[:, periods]
    history = _history([""], names, [labels[place] for place in periods], cells, bool(found.evidence), reading)
    roles, kept = table.titles_by_role({"dates": times}, items), set(periods[: history.shape[1]])
    _report([*roles["left out"], *(label for place, label in enumerate(labels) if place not in kept)], reading)
    return ArrangedHistory(history, "period", roles)


def _time_columns(table: Table, reading: Reading) -> list[int]:
    """There may be none."""
    if reading.date_column:
        return table.find_columns(reading.date_column)
    first = period_column(table)
    order = [first, *(place for place in range(len(table.header)) if place != first)]
    if named := list(takewhile(lambda place: names_time(table.header[place]), order)):
        return named
    if table.header[0] and table.is_numeric(0):
        if find_periods(table.cells[:, 0].text().tolist()).evidence < LIKELY:
            return []
        reading.notes.append(
            f"{table.header[0]!r} is taken for the periods, not for an item; if it is one, add a column called 'period'"
        )
    return [0]


def _report(left_out: list[str], reading: Reading) -> None:
    if left_out:
        reading.notes.append(f"left out, as totals or as neither periods nor items: {listed(left_out)}")


def _history(
    titles: list[str], names: Any, labels: list[str], cells: Cells, is_labelled: bool, reading: Reading
) -> pd.DataFrame:
    """If nothing showed the labels to be periods, the last may be their total."""
    values, is_word = read_quantities(cells, reading)
    if not is_labelled and _sums_the_rest(values.T, len(labels) - 1):
        labels, values, is_word = labels[:-1], values[:, :-1], is_word[:, :-1]
    if reading.date_order:
        _require_dates(labels, reading)
    is_item = ~_totals(names, values, reading)
    if reading.returns:
        values[values < 0] = 0
    rows, columns = np.nonzero(is_word[is_item] if is_word.any() else is_word[:0])
    words = rows, columns, cells[np.flatnonzero(is_item)[rows], columns].text()
    values = values if is_item.all() else values[is_item]
    frame = history_frame(titles, names[is_item], labels, values, words, reading)
    if unnamed := [" ".join(keys).strip() for keys in names[is_item] if not keys[0]]:
        reading.notes.append(
            f"these items have an empty first key, which is not filled in from the item before: {listed(unnamed)}"
        )
    if frame.index.has_duplicates:
        repeated = frame.index[frame.index.duplicated()].unique()
        reading.notes.append(f"these items stand twice, and are kept apart: {listed(list(map(str, repeated)))}")
    return frame


def _require_dates(labels: list[str], reading: Reading) -> None:
    """The labels stay as they are written, and the order is passed on with the history."""
    dated = [label for label in labels if any(moment_of(label, order) for order in CHOICES["date_order"])]
    if dated:
        reading.used.add("date_order")
    if wrong := [label for label in dated if not moment_of(label, str(reading.date_order))]:
        raise InputError(f"{wrong[0]!r} is not a date in the order {reading.date_order}")


def _totals(names: Any, values: Any, reading: Reading) -> Any:
    """Rows that are called a total, or that add up others. A product may well have "total" in its name."""
    is_sum, group = np.zeros(len(names), dtype=bool), 0
    for row, keys in enumerate(names):
        if any(map(mentions_total, keys)) or not all(keys):
            adds_up = (
                row > group and values[row].any() and np.allclose(np.nansum(values[group:row], axis=0), values[row])
            )
            is_sum[row] = any(map(is_total, keys)) or (adds_up and (row > group + 1 or any(map(mentions_total, keys))))
            group = row + 1 if is_sum[row] else group
            if not is_sum[row] and any(map(mentions_total, keys)):
                reading.notes.append(
                    f"{' '.join(keys)!r} does not add up the rows above it, so it is taken for an item"
                )
    rest = np.flatnonzero(~is_sum)
    for end in (len(rest) - 1, 0):
        if _sums_the_rest(values if len(rest) == len(values) else values[rest], end):
            is_sum[rest[end]] = True
    if is_sum.any():
        reading.notes.append(f"left out, as totals: {listed([' '.join(keys) for keys in names[is_sum]])}")
    return is_sum


def _sums_the_rest(values: Any, row: int) -> bool:
    """Only where that could hardly be chance."""
    if len(values) < 3 or not np.allclose(np.nansum(values[:, :20], axis=0), 2 * values[row, :20]):
        return False
    others = values.sum(axis=0, where=~np.isnan(values)) - values[row]
    return bool(np.allclose(others, values[row]) and ((values > 0).sum(axis=0) - (values[row] > 0) > 1).sum() >= 3)
