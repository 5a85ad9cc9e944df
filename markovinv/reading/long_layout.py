"""Histories with a row for each sale: item, date and quantity."""

from __future__ import annotations

from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, coded
from markovinv.reading.layout import date_columns, is_numeric
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.period_labels import CERTAIN, find_periods
from markovinv.reading.sales import history_frame, read_quantities
from markovinv.reading.table import Table
from markovinv.reading.timeline import timeline
from markovinv.reading.words import is_total, mentions_total, names_item, names_money, names_quantity, names_time
from markovinv.reading.workbook import MOST_CELLS


def from_long(table: Table, reading: Reading) -> tuple[pd.DataFrame, str]:
    """With the length of a period."""
    if len(table.header) == 2:
        named = np.insert(table.cells.text(), 0, table.header[1], axis=1)
        table = Table(["item", *table.header], coded([named], axis=0), table.lines)
    keys, date, quantity = _roles(table, reading)
    if find_periods([table.header[date]]).evidence == CERTAIN:
        titles = ["date" if place == date else "" for place in range(len(table.header))]
        cells = coded([np.array([table.header], object), table.cells.text()], axis=0)
        table = Table(titles, cells, np.append(table.lines[0] - 1, table.lines))
    cells, lines = _sales_rows(table, keys, date, quantity, reading)
    (items, firsts), (codes, dated) = cells[:, keys].groups(), cells[:, [date]].groups()
    names = cells[firsts][:, keys].text()
    run = timeline(cells[dated, date].text().tolist(), lines[dated], table.header[date], reading)
    if len(names) * len(run.labels) > MOST_CELLS:
        raise InputError(
            f"{len(names):,} items over {len(run.labels):,} {run.unit}s are too many cells; pass {flag('period')}"
        )
    amounts, is_word = read_quantities(cells[:, quantity], reading)
    places, is_return = (items, run.places[codes]), amounts < 0
    values = np.zeros((len(names), len(run.labels)))
    np.add.at(values, places, amounts if reading.returns == "net" else amounts.clip(0))
    values = values.clip(0)
    if not reading.returns:
        # A return that is netted away unseen would pass for lower demand.
        values[places[0][is_return], places[1][is_return]] = amounts[is_return]
    words = places[0][is_word], places[1][is_word], cells[is_word, quantity].text()
    spelled = pd.Series([" ".join(name) for name in names])
    if (alike := spelled[spelled.str.casefold().duplicated(keep=False)]).size:
        reading.notes.append(f"these items differ only in letter case, and are kept apart: {listed(list(alike))}")
    titles = [table.header[place] for place in keys]
    return history_frame(titles, names, run.labels, values, words), run.unit


def _roles(table: Table, reading: Reading) -> tuple[list[int], int, int]:
    header = table.header

    def one(places: list[int], what: str, option: str) -> int:
        if len(places) != 1:
            candidates = listed([header[place] for place in places] or header)
            raise InputError(f"cannot tell which of {candidates} holds the {what}; pass {flag(option)}")
        return places[0]

    date = (
        table.column(reading.date_column) if reading.date_column else one(date_columns(table), "dates", "date_column")
    )
    keys = [table.column(name) for name in reading.keys]
    rest = [place for place in range(len(header)) if place != date and place not in keys]
    if any(names_time(header[place]) for place in rest) and all(
        len(cell) < 4 or cell.isalpha() for cell in table.sample[:100, date]
    ):
        raise InputError(f"the date is spread over several columns, such as {header[date]!r}; join them into one")
    if reading.quantity_column:
        quantity = table.column(reading.quantity_column)
    else:
        numeric = [
            place
            for place in rest
            if is_numeric(table, place)
            and not any(names(header[place]) for names in (names_item, names_money, names_time))
        ]
        quantity = one(
            [place for place in rest if names_quantity(header[place])] or numeric, "quantities", "quantity_column"
        )
    if keys:
        return keys, date, quantity
    rest.remove(quantity)
    keys = [place for place in rest if names_item(header[place])] or rest[: len(rest) == 1]
    for place in rest:
        # Another column could be part of the item's name, or a detail of the sale. It is harmless if it is neither.
        if place not in keys and not (
            keys
            and (
                names_money(header[place])
                or names_time(header[place])
                or _count(table, [*keys, place]) == _count(table, keys)
            )
        ):
            raise InputError(
                f"cannot tell whether {header[place]!r} is part of the item; name its columns with {flag('keys')}"
            )
    if not keys:
        raise InputError(f"the long layout needs an item, a date and a quantity, but the columns are {listed(header)}")
    return keys, date, quantity


def _count(table: Table, columns: list[int]) -> int:
    return len(table.cells[:, columns].groups()[1])


def _sales_rows(table: Table, keys: list[int], date: int, quantity: int, reading: Reading) -> tuple[Cells, Any]:
    labels = table.cells[:, [*keys, date]]
    is_blank, mentions = labels.is_empty().any(axis=1), labels.mapped(mentions_total, bool)
    is_sum = labels.mapped(is_total, bool).any(axis=1) | mentions[:, -1] | (mentions.any(axis=1) & is_blank)
    is_remark = is_blank & table.cells[:, quantity].is_empty()
    for what, is_left_out in (("totals", is_sum), ("remarks", is_remark & ~is_sum)):
        if is_left_out.any():
            reading.notes.append(
                f"left out, as {what}: lines {listed(table.lines[is_left_out].astype(str).tolist())}".replace("'", "")
            )
    is_sale = ~is_sum & ~is_remark
    if (is_sale & is_blank).any():
        raise InputError(f"line {table.lines[(is_sale & is_blank).argmax()]} has a quantity, but no item or no date")
    if not is_sale.any():
        raise InputError("found no sales")
    if doubtful := list(dict.fromkeys(labels[mentions & is_sale[:, None]].text())):
        reading.notes.append(f"taken for items, though they may be totals: {listed(doubtful)}")
    return table.cells[is_sale], table.lines[is_sale]
