"""Reads the file of ``--stock``, which has the stock on hand and on order."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.planning.item_lookup import ItemLookup
from markovinv.planning.side_tables import by_item, require_some_item
from markovinv.reading.layouts.sales import in_units
from markovinv.reading.options import Reading, listed
from markovinv.reading.table import read_table
from markovinv.reading.text.quantities import quantities
from markovinv.reading.text.words import folded, names_money, names_order, names_stock

_CLOSING_STOCK_TITLE = r"\b(on ?hand|end|ending|closing)\b"
_PERIOD_TITLE = r"(w|wk|t|p|day|week|month|period)? ?\d{1,3}"
_FARTHEST_PERIOD = 1_000


def read_stock_file(
    path: str, index: pd.Index[Any], lead_time: object, reading: Reading
) -> dict[str, pd.Series[Any] | pd.DataFrame]:
    """Return the arguments `on_hand` and `on_order`. A cell that is no number stays text, and fails only its item."""
    try:
        items = ItemLookup(index)
        table = by_item(read_table(path, reading).without_row_numbers(), items)
        require_some_item(table, items)
        arrivals = _arrival_periods(table.labels, lead_time)
        other_columns = [column for column in range(len(table.labels)) if column not in arrivals]
        on_hand_column = _on_hand_column(table.labels, other_columns)
        if unused := [table.labels[column] for column in other_columns if column != on_hand_column]:
            reading.notes.append(f"{path}: these columns are not used: {listed(unused)}")
        cells = table.cells[:, [on_hand_column, *arrivals]]
        values, is_word = quantities(cells, reading)
        if reading.unit:
            # A negative quantity stays as it is, or it might be rounded to a valid 0.
            values = np.where(values < 0, values, in_units(values, reading))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    # Keys that are joined into one column get the title by which the verbs recognise them.
    key_titles = index.names if len(table.keys[0]) == index.nlevels else ["unique_id"]
    keys = pd.MultiIndex.from_tuples(table.keys, names=key_titles)
    frame = pd.DataFrame(np.where(is_word, cells.text(), values), keys)
    on_order = frame.iloc[:, 1:].set_axis(list(arrivals.values()), axis=1)
    last_arrival = max(arrivals.values(), default=0)
    return {"on_hand": frame[0], "on_order": on_order.reindex(columns=range(1, last_arrival + 1))}


def _arrival_periods(titles: list[str], lead_time: object) -> dict[int, int]:
    """Return, for each column of orders, the coming period at whose start they arrive. The next period is 1."""
    arrivals: dict[int, int] = {}
    for column, title in enumerate(titles):
        holds_orders = names_order(title) or re.fullmatch(_PERIOD_TITLE, folded(title))
        if not holds_orders or names_money(title):
            continue
        period = _arrival_period(title, lead_time)
        if period is None or not 0 < period <= _FARTHEST_PERIOD or period in arrivals.values():
            raise InputError(
                f"cannot tell when {title!r} arrives; give one column for each coming period, "
                "called on_order_1, on_order_2 and so on"
            )
        arrivals[column] = period
    return arrivals


def _arrival_period(title: str, lead_time: object) -> int | None:
    """Return the one number in the title. It may have none if all items share a lead time of at most 1."""
    numbers = re.findall(r"\d+", title)
    if len(numbers) == 1:
        return int(numbers[0])
    if not numbers and isinstance(lead_time, int) and lead_time <= 1:
        return 1
    return None


def _on_hand_column(titles: list[str], columns: list[int]) -> int:
    """Choose the column titled as closing stock, or else the one titled as stock, or else the only one."""
    stock = [column for column in columns if names_stock(titles[column])]
    closing_stock = [column for column in stock if re.search(_CLOSING_STOCK_TITLE, folded(titles[column]))]
    candidates = closing_stock or stock or columns
    if len(candidates) != 1:
        raise InputError(f"cannot tell which of {listed(titles)} is the stock on hand; call it on_hand")
    return candidates[0]
