"""The stock on hand and on order, by item."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from chains import InputError
from chains.arguments import shown
from markovinv.planning.forecasting.calendar import Calendar
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.side_tables import Key, as_table, by_item, reading_of, require_some_item
from markovinv.reading.options import listed
from markovinv.reading.period_labels import counts_up
from markovinv.reading.quantities import quantities


class Stock(NamedTuple):
    """Entry k of `on_order` arrives at the start of coming period k + 1."""

    on_hand: int
    on_order: tuple[int, ...] = ()

    def within(self, lead_time: int) -> Stock:
        """With exactly one entry for each period of the lead time."""
        for period, quantity in enumerate(self.on_order[lead_time:], lead_time + 1):
            if quantity:
                raise InputError(
                    f"{quantity:,} on order are due in period {period}, beyond the lead time of {lead_time}"
                )
        return Stock(self.on_hand, (*self.on_order, *[0] * lead_time)[:lead_time])


def stock_by_item(past: SalesHistory, on_hand: Any, on_order: Any) -> tuple[list[Stock | InputError], list[Key]]:
    """With the items that have stock or orders, but no history."""
    if on_hand is None:
        raise InputError("on_hand must be the stock by item, or one number for all, not None")
    held, strangers = _quantities(past, "on_hand", on_hand)
    is_empty = on_order is None or 0 in getattr(on_order, "shape", ()) or (isinstance(on_order, dict) and not on_order)
    due, others = ({}, []) if is_empty else _quantities(past, "on_order", on_order)
    repeated = past.items.index.duplicated(keep=False)

    def stock(item: int) -> Stock | InputError:
        own, orders = held.get(item, (None,)), due.get(item, ())
        if repeated[item]:
            return InputError("the item stands twice in the history, so its stock would count twice")
        if isinstance(own, InputError) or isinstance(orders, InputError):
            return own if isinstance(own, InputError) else InputError(str(orders))
        if own[0] is None:
            return InputError("its stock on hand is missing")
        return Stock(own[0], tuple(quantity or 0 for quantity in orders))

    return [stock(item) for item in range(len(past.items))], list(dict.fromkeys(strangers + others))


def _quantities(past: SalesHistory, name: str, given: Any) -> tuple[dict[int, Any], list[Key]]:
    with reading_of(name, given) as reading:
        is_array = name == "on_hand" and isinstance(given, list | tuple | np.ndarray)
        table = by_item(as_table(np.reshape(given, (-1, 1)) if is_array else given, past.items, reading), past.items)
        require_some_item(table, past.items)
        if name == "on_order":
            _require_in_turn(table.labels, past.calendar)
        elif len(table.labels) != 1:
            raise InputError(f"must have one number for each item, but has the columns {listed(table.labels)}")
        values, is_word = quantities(table.cells, reading)
    is_bad = is_word | ~(np.isnan(values) | ((values >= 0) & (values < 2**53) & (values == np.floor(values))))
    repeated = table.repeated_items()

    def row_of(row: int) -> Any:
        if table.item_indices[row] in repeated:
            return InputError(f"the item stands twice in {name}")
        if is_bad[row].any():
            place = int(is_bad[row].argmax())
            value = shown(table.cells[row, place].text()) if is_word[row, place] else f"{values[row, place]:.15g}"
            return InputError(
                f"{name} is {value}, which is {'negative' if values[row, place] < 0 else 'no whole number'}"
            )
        return tuple(None if value != value else int(value) for value in values[row].tolist())

    found = {number: row_of(row) for row, number in enumerate(table.item_indices.tolist()) if number >= 0}
    return found, table.unknown_keys()


def _require_in_turn(labels: list[str], calendar: Calendar) -> None:
    """Columns count by their place. A table that leaves out the periods with no arrival would be misread."""
    if not (all(map(str.isdecimal, labels)) or (calendar.has_dates and Calendar(labels).has_dates)):
        return
    coming = list(range(len(calendar.labels), len(calendar.labels) + len(labels)))
    if not counts_up(labels) and calendar.period_indices(labels) != coming:
        raise InputError(f"its columns must be the coming periods in turn, such as 1, 2, 3, not {listed(labels)}")
