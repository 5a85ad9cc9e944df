"""A file of the stock on hand and on order."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.planning.side_tables import ItemLookup, by_item, require_some_item
from markovinv.reading.options import Reading, listed
from markovinv.reading.quantities import quantities
from markovinv.reading.sales import in_units
from markovinv.reading.table import read_table
from markovinv.reading.words import folded, names_money, names_order, names_stock

_CLOSING = r"\b(on ?hand|end|ending|closing)\b"
_PERIOD = r"(w|wk|t|p|day|week|month|period)? ?\d{1,3}"
_FARTHEST_PERIOD = 1_000


def read_stock_file(path: str, index: pd.Index, lead_time: Any, reading: Reading) -> dict[str, Any]:
    """The arguments `on_hand` and `on_order`. A cell that is no number stays as text, and fails its item alone."""
    try:
        items = ItemLookup(index)
        table = by_item(read_table(path, reading).without_row_numbers(), items)
        require_some_item(table, items)
        due = _arrivals(table.labels, lead_time)
        held = _on_hand(table.labels, [place for place in range(len(table.labels)) if place not in due])
        if unused := [title for place, title in enumerate(table.labels) if place not in (held, *due)]:
            reading.notes.append(f"{path}: these columns are not used: {listed(unused)}")
        cells = table.cells[:, [held, *due]]
        values, is_word = quantities(cells, reading)
        values = np.where(values < 0, values, in_units(values, reading)) if reading.unit else values
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    names = index.names if len(table.keys[0]) == index.nlevels else ["unique_id"]
    frame = pd.DataFrame(np.where(is_word, cells.text(), values), pd.MultiIndex.from_tuples(table.keys, names=names))
    on_order = frame.iloc[:, 1:].set_axis(list(due.values()), axis=1)
    return {"on_hand": frame[0], "on_order": on_order.reindex(columns=range(1, max(due.values(), default=0) + 1))}


def _arrivals(titles: list[str], lead_time: Any) -> dict[int, int]:
    """By the place of a column, the coming period at whose start it arrives."""
    due = {}
    for place, title in enumerate(titles):
        if not names_money(title) and (names_order(title) or re.fullmatch(_PERIOD, folded(title))):
            numbers = re.findall(r"\d+", title)
            is_next = not numbers and isinstance(lead_time, int) and lead_time <= 1
            due[place] = 1 if is_next else int(numbers[0]) if len(numbers) == 1 else 0
            if not 0 < due[place] <= _FARTHEST_PERIOD or list(due.values()).count(due[place]) > 1:
                raise InputError(
                    f"cannot tell when {title!r} arrives; give one column for each coming period, "
                    "called on_order_1, on_order_2 and so on"
                )
    return due


def _on_hand(titles: list[str], places: list[int]) -> int:
    named = [place for place in places if names_stock(titles[place])]
    found = [place for place in named if re.search(_CLOSING, folded(titles[place]))] or named or places
    if len(found) != 1:
        raise InputError(f"cannot tell which of {listed(titles)} is the stock on hand; call it on_hand")
    return found[0]
