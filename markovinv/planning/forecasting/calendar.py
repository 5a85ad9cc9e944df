"""What the labels of a history's periods say: their order, the seasons to try, and where other labels fall."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from markovinv.reading.dates import moment_of

_DAYS_IN_A_YEAR = 365.2425
# Days, months and weeks.
_CYCLES_WITHOUT_DATES = (7.0, 12.0, 52.0)


class Calendar:
    """A place counts periods from the first of the history, and goes on past its end.

    Attributes
    ----------
    order : list of int
        Where each period stands among the given labels, earliest first.
    """

    def __init__(self, labels: Sequence[str], date_order: str | None = None) -> None:
        self._date_order, days = _dates(labels, date_order)
        numbers = [_number(label) or 0 for label in labels]
        is_reversed = all(later < earlier for earlier, later in pairwise(numbers))
        order = range(len(labels))
        self.order = sorted(order, key=days.__getitem__) if days else list(order[:: -1 if is_reversed else 1])
        self.labels = [labels[place] for place in self.order]
        self._days = sorted(days)
        self._step = max(float(np.median(np.diff([day.toordinal() for day in self._days]))), 1) if days[1:] else 1
        self._months = round(self._step / 30.4) if self._step > 28 or len({day.day for day in days}) == 1 else 0
        weekdays = {day.weekday() for day in days}
        self._open = [weekday in weekdays or len(days) < 14 for weekday in range(7)]

    @property
    def has_dates(self) -> bool:
        return bool(self._days)

    @property
    def is_daily(self) -> bool:
        return len(self._days) > 1 and self._step == 1

    @property
    def season_lengths(self) -> tuple[float, ...]:
        """In periods."""
        if not self._days:
            return _CYCLES_WITHOUT_DATES
        if self.is_daily:
            return sum(self._open), sum(self._open) * _DAYS_IN_A_YEAR / 7
        year = 12 / self._months if self._months else _DAYS_IN_A_YEAR / self._step
        return (year,) if year >= 2 else ()

    def period_indices(self, labels: Sequence[str]) -> list[int | None]:
        """By label, date or number. None for what is no period of the history and none that follows it."""
        known, count = {label: place for place, label in enumerate(self.labels)}, len(self.labels)
        last = self._index(self.labels[-1], self._date_order)
        indices = {self._index(label, self._date_order): place for label, place in known.items()}

        def place_of(label: str, order: str) -> int | None:
            if label in known or last is None or (index := self._index(label, order)) is None:
                return known.get(label)
            return count - 1 + index - last if index > last else indices.get(index)

        def misfit(places: list[int | None]) -> tuple[int, ...]:
            """Dates such as 02/03 are read in the way that makes one run of periods, next to the history's end."""
            found = {place for place in places if place is not None} or {0}
            return (
                places.count(None),
                max(found) - min(found) - len(found),
                max(min(found) - count, count - max(found), 0),
            )

        orders = dict.fromkeys((self._date_order, "dmy", "mdy"))
        return min(([place_of(label, order) for label in labels] for order in orders), key=misfit)

    def _index(self, label: str, order: str) -> int | None:
        if not self._days:
            return _number(label)
        if not (moment := moment_of(label, order)):
            return None
        day, last = moment.start, self._days[-1]
        if self._months:
            return (12 * (day.year - last.year) + day.month - last.month) // self._months
        if self.is_daily:
            is_open = self._open[day.weekday()]
            return int(np.busday_count(last, day, weekmask=self._open)) if is_open else None
        return (day - last).days // round(self._step)


def _dates(labels: Sequence[str], given: str | None) -> tuple[str, list[date]]:
    """Of the ways to read them, that with the evenest steps. Where two are as even, that with the longer."""
    readings = {
        order: [moment_of(label, order) for label in labels] for order in ([given] if given else ["dmy", "mdy", "ymd"])
    }
    complete = {
        order: [moment.start for moment in moments if moment] for order, moments in readings.items() if all(moments)
    }

    def unevenness(order: str) -> tuple[float, float]:
        steps = np.diff(sorted(day.toordinal() for day in complete[order]))
        usual = max(float(np.median(steps)), 1) if len(steps) else 1
        return float(np.sum(np.abs(steps / usual - 1) > 0.12)), usual > 366 or -usual

    order = min(complete, key=unevenness, default="ymd")
    return order, complete.get(order, [])


def _number(label: str) -> int | None:
    found = re.fullmatch(r"(?:\D*[^\d-]-?)?(-?\d{1,9})", label)
    if backwards := re.fullmatch(r"(?i)(?:last|lag|t ?-)\D*(\d{1,9})|(\d{1,9})\D* ago", label):
        return -int(backwards[1] or backwards[2])
    return int(found[1]) if found else None
