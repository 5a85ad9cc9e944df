"""The arguments `on_hand` and `on_order`: each item's stock and its pipeline of orders."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from chains import InputError
from chains.arguments import shown
from markovinv.planning.forecasting.calendar import Calendar
from markovinv.planning.item_lookup import UNKNOWN, ItemLookup, Key
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.side_tables import SideTable, as_table, by_item, reading_of, require_some_item
from markovinv.reading.options import Reading, listed
from markovinv.reading.text.period_labels import counts_up
from markovinv.reading.text.quantities import quantities

# From here on, a float does not hold every whole number.
_QUANTITY_LIMIT = 2**53


class Stock(NamedTuple):
    """One item's stock. Entry k of `on_order` arrives at the start of coming period k + 1."""

    on_hand: int
    on_order: tuple[int, ...] = ()

    def fitted_to(self, lead_time: int) -> Stock:
        """Return the stock with one entry on order for each period of the lead time. A later arrival is refused."""
        for period, quantity in enumerate(self.on_order[lead_time:], lead_time + 1):
            if quantity:
                raise InputError(
                    f"{quantity:,} on order are due in period {period}, beyond the lead time of {lead_time}"
                )
        pipeline = self.on_order[:lead_time]
        return Stock(self.on_hand, pipeline + (0,) * (lead_time - len(pipeline)))


class _Quantities(NamedTuple):
    """A table of stock. An item's row has None for an empty cell, or is an error if the row is invalid."""

    rows: dict[int, tuple[int | None, ...] | InputError]
    unknown_keys: list[Key]


def stock_by_item(
    history: SalesHistory, on_hand: object, on_order: object
) -> tuple[list[Stock | InputError], list[Key]]:
    """Return each item's stock or the error in it, and the keys that have stock or orders but no history."""
    if on_hand is None:
        raise InputError("on_hand must be the stock by item, or one number for all, not None")
    held = _read_on_hand(on_hand, history)
    due = _read_on_order(on_order, history)
    is_repeated = history.items.index.duplicated(keep=False)

    def stock_of(item: int) -> Stock | InputError:
        if is_repeated[item]:
            return InputError("the item stands twice in the history, so its stock would count twice")
        held_row = held.rows.get(item, (None,))
        if isinstance(held_row, InputError):
            return held_row
        due_row = due.rows.get(item, ())
        if isinstance(due_row, InputError):
            return due_row
        if held_row[0] is None:
            return InputError("its stock on hand is missing")
        return Stock(held_row[0], tuple(quantity or 0 for quantity in due_row))

    stocks = [stock_of(item) for item in range(len(history.items))]
    return stocks, list(dict.fromkeys(held.unknown_keys + due.unknown_keys))


def _read_on_hand(on_hand: object, history: SalesHistory) -> _Quantities:
    with reading_of("on_hand", on_hand) as reading:
        if isinstance(on_hand, list | tuple | np.ndarray):
            on_hand = np.reshape(on_hand, (-1, 1))
        table = _matched_table(on_hand, history.items, reading)
        if len(table.labels) != 1:
            raise InputError(f"must have one number for each item, but has the columns {listed(table.labels)}")
        return _quantities_in(table, "on_hand", reading)


def _read_on_order(on_order: object, history: SalesHistory) -> _Quantities:
    is_empty_array = 0 in getattr(on_order, "shape", ())
    is_empty_dict = isinstance(on_order, dict) and not on_order
    if on_order is None or is_empty_array or is_empty_dict:
        return _Quantities({}, [])
    with reading_of("on_order", on_order) as reading:
        table = _matched_table(on_order, history.items, reading)
        _require_consecutive_periods(table.labels, history.calendar)
        return _quantities_in(table, "on_order", reading)


def _matched_table(given: object, items: ItemLookup, reading: Reading) -> SideTable:
    table = by_item(as_table(given, items, reading), items)
    require_some_item(table, items)
    return table


def _quantities_in(table: SideTable, name: str, reading: Reading) -> _Quantities:
    values, is_word = quantities(table.cells, reading)
    is_count = (values >= 0) & (values < _QUANTITY_LIMIT) & (values == np.floor(values))
    is_invalid = is_word | ~(is_count | np.isnan(values))
    repeated = table.repeated_items()

    def checked_row(row: int) -> tuple[int | None, ...] | InputError:
        if table.item_indices[row] in repeated:
            return InputError(f"the item stands twice in {name}")
        if is_invalid[row].any():
            column = int(is_invalid[row].argmax())
            value = values[row, column]
            text = shown(table.cells[row, column].text()) if is_word[row, column] else f"{value:.15g}"
            return InputError(f"{name} is {text}, which is {'negative' if value < 0 else 'no whole number'}")
        return tuple(None if math.isnan(value) else int(value) for value in values[row].tolist())

    rows = {item: checked_row(row) for row, item in enumerate(table.item_indices.tolist()) if item != UNKNOWN}
    return _Quantities(rows, table.unknown_keys())


def _require_consecutive_periods(labels: list[str], calendar: Calendar) -> None:
    """Columns count by their position, so a table that leaves out the periods with no arrival would be misread."""
    names_periods = all(map(str.isdecimal, labels)) or (calendar.has_dates and Calendar(labels).has_dates)
    if not names_periods or counts_up(labels):
        return
    first = len(calendar.labels)
    if calendar.period_indices(labels) != list(range(first, first + len(labels))):
        raise InputError(f"its columns must be the coming periods in turn, such as 1, 2, 3, not {listed(labels)}")
