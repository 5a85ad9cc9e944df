"""A user's own means of demand, by item and period."""

from __future__ import annotations

from typing import Any

import numpy as np

from chains import InputError
from chains.arrays import Floats
from markovinv.planning.forecasting.calendar import Calendar
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.side_tables import reading_of
from markovinv.reading.options import listed
from markovinv.reading.period_labels import counts_up
from markovinv.reading.quantities import quantities
from markovinv.reading.words import is_total

# As for sales, a larger number is a mistake more often than not.
_MOST_DEMAND = 10_000_000


class UserForecast:
    """For a replay, its periods must be labelled as in the history. Otherwise they may just be the coming ones."""

    def __init__(self, given: Any, past: SalesHistory, *, is_replay: bool) -> None:
        with reading_of("forecast", given) as reading:
            table = past.by_period("forecast", given, reading)
            values, is_word = quantities(table.cells, reading)
            values /= reading.unit or 1
            kept = [place for place, label in enumerate(table.labels) if not is_total(label)]
            labels, is_known = [table.labels[place] for place in kept], table.item_indices >= 0
            is_bad = (is_word | (np.abs(values) > _MOST_DEMAND))[:, kept] & is_known[:, None]
            if is_bad.any():
                row, place = np.argwhere(is_bad)[0]
                raise InputError(
                    f"{table.cells[row, kept[place]].text()!r} for {' '.join(table.keys[row])!r} in period "
                    f"{labels[place]} is not a number of up to {_MOST_DEMAND:,}"
                )
            self.places = _places(labels, past.calendar, is_replay)
            self.made = np.full(len(values), -1) if table.cutoffs is None else _cutoffs(table.cutoffs, past.calendar)
        rows = np.flatnonzero(is_known)[np.argsort(self.made[is_known], kind="stable")]
        self.values, self.numbers, self.made = values[rows][:, kept].clip(0), table.item_indices[rows], self.made[rows]
        self.count = len(past.items)

    def means(self, now: int, periods: int) -> Floats:
        """NaN where it has none. A forecast with a cut-off is known only after that period, and the latest counts."""
        means = np.full((self.count, periods), np.nan)
        places = np.arange(periods) if self.places is None else self.places - now
        for column, place in enumerate(places.tolist()):
            if 0 <= place < periods:
                values = self.values[:, 0 if self.places is None else column]
                rows = np.flatnonzero((self.made < now) & ~np.isnan(values))[::-1]
                numbers, latest = np.unique(self.numbers[rows], return_index=True)
                means[numbers, place] = values[rows[latest]]
        return means


def _places(labels: list[str], calendar: Calendar, is_replay: bool) -> Any:
    """None for one value that holds in every period."""
    own, count, places = Calendar(labels), len(calendar.labels), calendar.period_indices(labels)
    is_counted = counts_up(labels)
    if len(labels) == 1 and (is_counted or not (own.has_dates or places[0] is not None)):
        return None
    is_placed = any(place is not None for place in places)
    if not is_replay and not (own.has_dates and calendar.has_dates) and (is_counted or not is_placed):
        return count + np.argsort(own.order)
    if not any(place is not None and (place < count) == is_replay for place in places):
        wanted = "periods of the history, which ends with" if is_replay else "the periods after"
        raise InputError(f"must have {wanted} {calendar.labels[-1]!r}, but has {listed(own.labels)}")
    placed = [place for place in places if place is not None]
    if len(set(placed)) < len(placed) or (len(placed) > 1 and np.diff(sorted(placed)).min() > 1):
        raise InputError(f"must have periods as long as those of the history, but has {listed(own.labels)}")
    return np.array([-1 if place is None else place for place in places])


def _cutoffs(labels: list[str], calendar: Calendar) -> Any:
    places = dict(zip(distinct := sorted(set(labels)), calendar.period_indices(distinct), strict=True))
    if unknown := [label for label, place in places.items() if place is None]:
        raise InputError(f"these cut-offs are not periods of the history: {listed(unknown)}")
    return np.array([places[label] for label in labels])
