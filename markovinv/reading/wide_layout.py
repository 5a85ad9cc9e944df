"""Histories with a row or a column for each item."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import Cells
from markovinv.reading.layout import is_numeric, period_column
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.period_labels import CERTAIN, LIKELY, find_periods
from markovinv.reading.sales import history_frame, read_quantities
from markovinv.reading.table import Table
from markovinv.reading.words import is_total, mentions_total, names_item, names_time


def from_rows(table: Table, reading: Reading) -> pd.DataFrame:
    header, found = table.header, find_periods(table.header)
    if reading.keys:
        keys = [table.column(name) for name in reading.keys]
    elif found.evidence:
        keys = [place for place in range(found.places[0]) if not is_total(header[place])]
    else:
        count = next(
            (place for place in range(1, len(header)) if is_numeric(table, place) and not names_item(header[place])), 1
        )
        keys = list(range(count))
    others = [place for place in range(len(header)) if place not in keys]
    if len(header) - 1 in others and not header[-1] and table.cells[:, -1].is_empty().mean() >= 0.5:
        raise _longer_than_the_header(table)
    numbers = table.lines if table.numbers is None else table.numbers
    names = table.cells[:, keys].text() if keys else numbers.astype(str)[:, None]
    titles = [header[place] for place in keys] or [""]
    return _history(titles, names, [header[place] for place in others], table.cells[:, others], reading)


def from_columns(table: Table, reading: Reading) -> pd.DataFrame:
    table = table.with_first(period_column(table))
    header, found = table.header, find_periods(table.cells[:, 0].text().tolist())
    count = next((place for place, title in enumerate(header) if not names_time(title)), len(header))
    if not count and (found.evidence >= LIKELY or not header[0] or not is_numeric(table, 0)):
        count = 1
        if header[0] and is_numeric(table, 0):
            reading.notes.append(
                f"{header[0]!r} is taken for the periods, not for an item; if it is one, add a column called 'period'"
            )
    if count == 1 and find_periods([header[0]]).evidence == CERTAIN:
        raise InputError(f"the first row, {listed(header)}, is data; add a header that names the items")
    if not header[-1]:
        raise _longer_than_the_header(table)
    labels = (
        [" ".join(row).strip() for row in table.cells[:, :count].text()]
        if count
        else [str(row + 1) for row in range(len(table.cells))]
    )
    repeated = [label for label, times in Counter(labels).items() if label and times > 1]
    if count == 1 and repeated and any(character.isdigit() for character in labels[0]):
        reading.notes.append(f"these periods stand twice, and count twice: {listed(repeated)}")
    names = np.array(header[count:], dtype=object)[:, None]
    return _history([""], names, labels, table.cells[:, count:].transposed(), reading)


def _longer_than_the_header(table: Table) -> InputError:
    return InputError(f"line {table.lines[table.cells[:, -1].is_empty().argmin()]} has more cells than the header")


def _history(titles: list[str], names: Any, labels: list[str], cells: Cells, reading: Reading) -> pd.DataFrame:
    found = find_periods(labels)
    periods = (
        found.places
        if found.evidence
        else [place for place, label in enumerate(labels) if label and not mentions_total(label)]
    )
    if not periods or not len(names):
        raise InputError(f"found no quantities; check the separator, or pass {flag('layout')}")
    values, is_word = read_quantities(cells[:, periods], reading)
    if not found.evidence and _sums_the_rest(values.T, len(periods) - 1):
        periods, values, is_word = periods[:-1], values[:, :-1], is_word[:, :-1]
    if skipped := sorted(set(range(len(labels))) - set(periods)):
        reading.notes.append(f"left out, as totals or as not periods: {listed([labels[place] for place in skipped])}")
    is_item = ~_totals(names, values, reading)
    if reading.returns:
        values[values < 0] = 0
    rows, columns = np.nonzero(is_word[is_item])
    words = rows, columns, cells[np.flatnonzero(is_item)[rows], np.array(periods)[columns]].text()
    values = values if is_item.all() else values[is_item]
    frame = history_frame(titles, names[is_item], [labels[place] for place in periods], values, words)
    if unnamed := [" ".join(keys).strip() for keys in names[is_item] if not keys[0]]:
        reading.notes.append(
            f"these items have an empty first key, which is not filled in from the item before: {listed(unnamed)}"
        )
    if frame.index.has_duplicates:
        repeated = frame.index[frame.index.duplicated()].unique()
        reading.notes.append(f"these items stand twice, and are kept apart: {listed(list(map(str, repeated)))}")
    return frame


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
    if len(values) < 3:
        return False
    others = values.sum(axis=0, where=~np.isnan(values)) - values[row]
    return bool(np.allclose(others, values[row]) and ((values > 0).sum(axis=0) - (values[row] > 0) > 1).sum() >= 3)
