"""Reads the labels of a history's periods: their order, the seasons to try, and where other labels fall."""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from markovinv.reading.text.dates import parse_period

_DAYS_IN_A_YEAR = 365.2425
_DAYS_IN_A_MONTH = 30.4
_DAYS_IN_THE_SHORTEST_MONTH = 28
_DAYS_IN_THE_LONGEST_YEAR = 366
# Periods without dates may be days, months or weeks.
_SEASON_LENGTHS_WITHOUT_DATES = (7.0, 12.0, 52.0)
# With fewer dates than this, a weekday that never occurs is not taken as a day on which the business is closed.
_LEAST_DATES_FOR_CLOSED_DAYS = 14
# A step between dates is uneven if it differs from the median step by more than this share.
_UNEVEN_STEP = 0.12

# A label such as "12", "W12" or "week-12", and one that counts back, such as "t-3", "lag 3" or "3 weeks ago".
_NUMBERED = r"(?:\D*[^\d-]-?)?(-?\d{1,9})"
_COUNTED_BACK = r"(?i)(?:last|lag|t ?-)\D*(\d{1,9})|(\d{1,9})\D* ago"


class Calendar:
    """The periods of a history in the order of time. A period's index counts from the first, and goes on past the end.

    Attributes
    ----------
    order : list of int
        The position of each period among the given labels, earliest period first.
    labels : list of str
        The labels in that order.
    """

    def __init__(self, labels: Sequence[str], date_order: str | None = None) -> None:
        self._date_order, dates = _read_dates(labels, date_order)
        self.order = _chronological_order(labels, dates)
        self.labels = [labels[position] for position in self.order]
        self._dates = sorted(dates)
        self._days_per_period = _median_step(dates)
        self._months_per_period = _months_per_period(dates, self._days_per_period)
        self._is_open = _open_weekdays(dates)

    @property
    def has_dates(self) -> bool:
        return bool(self._dates)

    @property
    def is_daily(self) -> bool:
        return len(self._dates) > 1 and self._days_per_period == 1

    @property
    def season_lengths(self) -> tuple[float, ...]:
        """The lengths of the seasons to try, in periods. With dates, they are the week of daily data, and the year."""
        if not self.has_dates:
            return _SEASON_LENGTHS_WITHOUT_DATES
        if self.is_daily:
            week = sum(self._is_open)
            return week, week * _DAYS_IN_A_YEAR / 7
        year = 12 / self._months_per_period if self._months_per_period else _DAYS_IN_A_YEAR / self._days_per_period
        return (year,) if year >= 2 else ()

    def skipped_labels(self) -> list[str]:
        """Return a date for each period that lies between those of the history, and has no label.

        There are none if the dates are too irregular to tell, or if most periods would be missing.
        """
        if len(self._dates) < 3:
            return []
        last = self._dates[-1]
        times = [self._time_of(label, self._date_order) or 0 for label in self.labels]
        if len(set(times)) < len(times) or -times[0] >= 2 * len(times):
            return []
        if not self._months_per_period and any((last - day).days % self._days_per_period for day in self._dates):
            return []
        return [self._date_at(time).isoformat() for time in sorted(set(range(times[0], 0)) - set(times))]

    def weekdays(self, first: int, count: int) -> list[int]:
        """Return the weekday of so many periods of a daily history, from the one with this index on. Monday is 0."""
        first_time = first - (len(self.labels) - 1)
        open_days = [weekday for weekday in range(7) if self._is_open[weekday]]
        last = open_days.index(self._dates[-1].weekday())
        return [open_days[(last + time) % len(open_days)] for time in range(first_time, first_time + count)]

    def is_within_last_period(self, label: str) -> bool:
        """Whether the label is a date after the history's last, but less than a whole period after it."""
        moment = parse_period(label, self._date_order)
        if moment is None or not self.has_dates:
            return False
        return moment.start > self._dates[-1] and self._time_of(label, self._date_order) == 0

    def _date_at(self, time: int) -> date:
        """Return a date in the period that lies so many after the last. For months, it is the first of one."""
        last = self._dates[-1]
        if self._months_per_period:
            year, month = divmod(12 * last.year + last.month - 1 + time * self._months_per_period, 12)
            return date(year, month + 1, 1)
        if self.is_daily:
            return date.fromisoformat(str(np.busday_offset(last, time, weekmask=self._is_open)))
        return last + timedelta(time * round(self._days_per_period))

    def period_indices(self, labels: Sequence[str]) -> list[int | None]:
        """Return the index of the period that each label names, by its text, its date or its number.

        It is None for a label that names neither a period of the history nor a later one. Dates such as 02/03 are
        read in the way that makes one run of periods, next to the end of the history.
        """
        by_label = {label: index for index, label in enumerate(self.labels)}
        by_time = {self._time_of(label, self._date_order): index for label, index in by_label.items()}
        last_time = self._time_of(self.labels[-1], self._date_order)

        def index_of(label: str, date_order: str) -> int | None:
            if label in by_label:
                return by_label[label]
            if last_time is None:
                return None
            time = self._time_of(label, date_order)
            if time is None:
                return None
            if time > last_time:
                return len(self.labels) - 1 + time - last_time
            return by_time.get(time)

        date_orders = dict.fromkeys((self._date_order, "dmy", "mdy"))
        candidates = [[index_of(label, date_order) for label in labels] for date_order in date_orders]
        return min(candidates, key=self._misfit)

    def _misfit(self, indices: list[int | None]) -> tuple[int, int, int]:
        """Rank a reading by its unmatched labels, then its gaps, then its distance from the end of the history."""
        matched = {index for index in indices if index is not None} or {0}
        first, last = min(matched), max(matched)
        gaps = last - first + 1 - len(matched)
        distance = max(first - len(self.labels), len(self.labels) - last, 0)
        return indices.count(None), gaps, distance

    def _time_of(self, label: str, date_order: str) -> int | None:
        """Return the label's time in periods: since the history's last date, or without dates, the label's number."""
        if not self.has_dates:
            return _period_number(label)
        moment = parse_period(label, date_order)
        if moment is None:
            return None
        day = moment.start
        last = self._dates[-1]
        if self._months_per_period:
            months = 12 * (day.year - last.year) + day.month - last.month
            return months // self._months_per_period
        if not self.is_daily:
            return (day - last).days // round(self._days_per_period)
        if not self._is_open[day.weekday()]:
            return None
        return int(np.busday_count(last, day, weekmask=self._is_open))


def _read_dates(labels: Sequence[str], date_order: str | None) -> tuple[str, list[date]]:
    """Return the order of day, month and year that fits best, and the dates. There are none unless all labels are."""
    readings = {}
    for order in [date_order] if date_order else ["dmy", "mdy", "ymd"]:
        moments = [parse_period(label, order) for label in labels]
        if all(moments):
            readings[order] = [moment.start for moment in moments if moment]
    if not readings:
        return "ymd", []
    best = min(readings, key=lambda order: _irregularity(readings[order]))
    return best, readings[best]


def _irregularity(dates: list[date]) -> tuple[int, float]:
    """Rank a reading of dates by its uneven steps. On a tie the longer step wins, unless it is over a year."""
    step = _median_step(dates)
    uneven_steps = int(np.sum(np.abs(np.array(_steps(dates)) / step - 1) > _UNEVEN_STEP))
    return uneven_steps, math.inf if step > _DAYS_IN_THE_LONGEST_YEAR else -step


def _steps(dates: list[date]) -> list[int]:
    return [(later - earlier).days for earlier, later in pairwise(sorted(dates))]


def _median_step(dates: list[date]) -> float:
    """Return the median number of days from one date to the next, and at least 1."""
    return max(float(np.median(_steps(dates))), 1) if len(dates) > 1 else 1


def _months_per_period(dates: list[date], days_per_period: float) -> int:
    """Return the length of a period in months, or 0 if periods are counted in days."""
    is_same_day_of_month = len({day.day for day in dates}) == 1
    if days_per_period > _DAYS_IN_THE_SHORTEST_MONTH or is_same_day_of_month:
        return round(days_per_period / _DAYS_IN_A_MONTH)
    return 0


def _open_weekdays(dates: list[date]) -> list[bool]:
    """Return whether the business is open on each weekday, from Monday on."""
    if len(dates) < _LEAST_DATES_FOR_CLOSED_DAYS:
        return [True] * 7
    weekdays = {day.weekday() for day in dates}
    return [weekday in weekdays for weekday in range(7)]


def _chronological_order(labels: Sequence[str], dates: list[date]) -> list[int]:
    """Dates are sorted. Other labels stay as they are, or are reversed if their numbers fall throughout."""
    positions = list(range(len(labels)))
    if dates:
        return sorted(positions, key=lambda position: dates[position])
    numbers = [_period_number(label) or 0 for label in labels]
    is_reversed = all(later < earlier for earlier, later in pairwise(numbers))
    return positions[::-1] if is_reversed else positions


def _period_number(label: str) -> int | None:
    if counted_back := re.fullmatch(_COUNTED_BACK, label):
        return -int(counted_back[1] or counted_back[2])
    numbered = re.fullmatch(_NUMBERED, label)
    return int(numbered[1]) if numbered else None
