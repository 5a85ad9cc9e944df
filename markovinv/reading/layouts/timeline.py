"""Maps the dates of a long table to consecutive periods, among which are those that have no sales.

Throughout, `texts` are the distinct dates as they are written, and `lines` has the line on which each first stands.
"""

import math
import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from chains import InputError
from chains.arrays import Floats, Integers
from markovinv.reading.layouts.sales import WordCells
from markovinv.reading.options import CHOICES, Reading, flag, listed
from markovinv.reading.text.dates import (
    PLAUSIBLE_YEARS,
    CalendarPeriod,
    are_excel_dates,
    excel_day,
    is_month_end,
    parse_period,
)

# The units run from the shortest to the longest.
_UNITS = CHOICES["period"]
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_DAYS_IN = {"day": 1, "week": 7}
# A larger number is a year with a month or a week, such as 202501, or a whole date.
_COMPACT_DATES_FROM = 190_000
# Fewer dates than this may be evenly spaced by chance.
_DATES_TO_SHOW_A_STEP = 4
# Dates that lie further apart than this many days on average are not daily, and beyond the second not weekly.
_MAX_DAILY_SPACING = 3
_MAX_WEEKLY_SPACING = 20
# A gap of up to this many periods is never taken for a typing error.
_HARMLESS_GAP = 24
_WEEK_TITLE = r"(?i)week|woche|semaine|\b(wk|kw)\b"
# The first or the last period is partial if at least this share of the other periods have dates beyond its own.
_USUAL_SHARE = 0.8


class Timeline(NamedTuple):
    """The index of each text's period, the labels of all the periods, and a word for one, such as "week".

    `is_partial` says of the first period and of the last whether the file covers only a part of it.
    """

    period_of_text: Integers
    labels: list[str]
    unit: str
    is_partial: tuple[bool, bool] = (False, False)

    def whole_periods(self, values: Floats, words: WordCells) -> tuple[list[str], Floats, WordCells]:
        """Return the labels, the values by item and period, and the words among them, less the partial periods."""
        first, end = int(self.is_partial[0]), len(self.labels) - self.is_partial[1]
        is_kept = (first <= words.periods) & (words.periods < end)
        kept_words = WordCells(words.items[is_kept], words.periods[is_kept] - first, words.texts[is_kept])
        return self.labels[first:end], values[:, first:end], kept_words


def build_timeline(texts: Sequence[str], lines: Integers, title: str, reading: Reading) -> Timeline:
    """Return the timeline for a column of dates or numbered periods, which has this `title`."""
    texts = as_weeks_if_titled(texts, title)
    numbers = _as_numbers(texts)
    if numbers:
        if are_excel_dates(numbers):
            return _calendar_timeline(list(map(excel_day, numbers)), texts, lines, reading)
        if min(numbers) > _COMPACT_DATES_FROM and re.search(_WEEK_TITLE, title):
            texts = [f"{number // 100}-W{number % 100}" for number in numbers]
        elif max(numbers) < _COMPACT_DATES_FROM and not parse_period(texts[0], "ymd"):
            return _numbered_timeline(numbers, texts, lines, reading)
    return _calendar_timeline(_parse_dates(texts, lines, reading), texts, lines, reading)


def as_weeks_if_titled(texts: Sequence[str], title: str) -> Sequence[str]:
    """Under a title such as "week", 2025-01 is the first week, and not January."""
    if not re.search(_WEEK_TITLE, title):
        return texts
    parts = [re.fullmatch(r"(\d{4})[-/._ ](\d\d?)", text) for text in texts]
    if not all(parts):
        return texts
    return [f"{found[1]}-W{found[2]:0>2}" for found in parts if found]


def _as_numbers(texts: Sequence[str]) -> list[int] | None:
    """Return the numbers in texts such as 3 or W3, if all of them are numbers with the same prefix."""
    prefixes = set()
    numbers = []
    for text in texts:
        numbered = re.fullmatch(r"([^\W\d]*)[ _]?(\d{1,9})(?:[.,]0+)?", text)
        if not numbered:
            return None
        prefixes.add(numbered[1].casefold())
        numbers.append(int(numbered[2]))
    return numbers if len(prefixes) == 1 else None


def _numbered_timeline(numbers: list[int], texts: Sequence[str], lines: Integers, reading: Reading) -> Timeline:
    first, last = min(numbers), max(numbers)
    is_years = first in PLAUSIBLE_YEARS and last in PLAUSIBLE_YEARS
    if reading.period and not (reading.period == "year" and is_years):
        raise InputError(f"{flag('period')} needs dates, but the periods are numbered")
    ordinals = np.array(numbers)
    _require_no_outlier(ordinals, texts, lines)
    return Timeline(ordinals - first, [str(number) for number in range(first, last + 1)], "period")


def _calendar_timeline(
    periods: Sequence[CalendarPeriod], texts: Sequence[str], lines: Integers, reading: Reading
) -> Timeline:
    unit = _choose_unit(periods, reading)
    ordinals = np.array([_ordinal(period.start, unit) for period in periods])
    _require_no_outlier(ordinals, texts, lines)
    first, last = int(ordinals.min()), int(ordinals.max())
    indices = ordinals - first
    if not reading.period and len(set(indices)) >= _DATES_TO_SHOW_A_STEP:
        step = math.gcd(*indices.tolist())
        if step > 1:
            longer_unit = unit if unit == _UNITS[-1] else _UNITS[_UNITS.index(unit) + 1]
            question = f"the dates lie {step} {unit}s apart; number the periods, or pass {flag('period')}"
            reading.ask(question, period=longer_unit)
    labels = [_label(ordinal, unit) for ordinal in range(first, last + 1)]
    if not reading.period or all(period.unit == unit for period in periods):
        return Timeline(indices, labels, unit)
    is_partial = _partial_ends(periods, ordinals, unit)
    if partial := [label for label, is_cut in zip((labels[0], labels[-1]), is_partial, strict=True) if is_cut]:
        reading.notes.append(f"left out, since the file covers only a part of the {unit}: {listed(partial)}")
    return Timeline(indices, labels, unit, is_partial)


def _partial_ends(periods: Sequence[CalendarPeriod], ordinals: Integers, unit: str) -> tuple[bool, bool]:
    """Whether the dates begin later in the first period, and end earlier in the last, than they do in the others.

    A shop that never opens on Sundays has a whole week when its file ends on a Saturday.
    """
    days = np.array([period.start.toordinal() for period in periods])
    bounds = np.array([_first_day(ordinal, unit) for ordinal in range(ordinals.min(), ordinals.max() + 2)])
    indices = ordinals - ordinals.min()
    if not indices.any():
        return False, False
    # A date that stands for a week or a month may lie anywhere within that many days of the period's edge.
    step = int(np.median(np.diff(np.unique(days))))

    def is_cut(days_from_the_edge: Integers, end: int) -> bool:
        nearest = np.full(len(bounds) - 1, np.inf)
        np.minimum.at(nearest, indices, days_from_the_edge)
        return bool(np.mean(np.delete(nearest, end) + step <= nearest[end]) >= _USUAL_SHARE)

    is_last_cut = is_cut(bounds[indices + 1] - days, -1)
    is_the_only_one_left = is_last_cut and indices.max() == 1
    return is_cut(days - bounds[indices], 0) and not is_the_only_one_left, is_last_cut


def _first_day(ordinal: int, unit: str) -> int:
    """Return the first day of the period that has this `_ordinal`, as `date.toordinal` numbers it."""
    if unit in _DAYS_IN:
        return ordinal * _DAYS_IN[unit] + 1
    year, months_before = divmod(ordinal * _MONTHS_IN[unit], 12)
    return date(year, months_before + 1, 1).toordinal()


def _parse_dates(texts: Sequence[str], lines: Integers, reading: Reading) -> Sequence[CalendarPeriod]:
    """Parse all the texts in one order of day, month and year, and ask if two orders give different dates."""
    reading.used.add("date_order")
    by_order = {order: tuple(parse_period(text, order) for text in texts) for order in _possible_orders(texts, reading)}
    complete = {tuple(filter(None, periods)) for periods in by_order.values() if all(periods)}
    if not complete:
        nearest = min(by_order.values(), key=lambda periods: periods.count(None))
        index = nearest.index(None)
        raise InputError(f"{texts[index]!r} on line {lines[index]} is not a date, or not in the order of the others")
    if len(complete) == 1:
        return complete.pop()

    first, second, *_ = sorted(complete)
    index = next(index for index in range(len(texts)) if first[index] != second[index])
    guess = min(complete, key=_days_spanned)
    reading.ask(
        f"the date {texts[index]!r} on line {lines[index]} can be read in two ways; pass {flag('date_order')}",
        date_order=next(order for order, periods in by_order.items() if periods == guess),
    )
    return guess


def _possible_orders(texts: Sequence[str], reading: Reading) -> Sequence[str]:
    if reading.date_order:
        return [reading.date_order]
    has_dots = any(re.match(r"\d\d?\. ?\d\d?\.", text) for text in texts)
    return ["dmy"] if has_dots else CHOICES["date_order"]


def _days_spanned(periods: Sequence[CalendarPeriod]) -> int:
    return (max(periods).start - min(periods).start).days


def _choose_unit(periods: Sequence[CalendarPeriod], reading: Reading) -> str:
    """Return the length of a period: the user's, or the one that is written, or for days the one they are spaced by."""
    written_units = {period.unit for period in periods}
    written = max(written_units, key=_UNITS.index)
    if reading.period:
        if _is_shorter(reading.period, written):
            raise InputError(f"the file has {written}s, which cannot be split into {reading.period}s")
        return reading.period

    days = sorted({period.start for period in periods})
    spaced = _unit_of_spacing(days)
    if len(written_units) > 1 and _is_shorter(spaced, written):
        reading.ask(f"the file mixes {written}s with shorter periods; pass {flag('period')}", period=written)
        return written
    span = (days[-1] - days[0]).days
    if spaced == "day" and span > _MAX_DAILY_SPACING * len(days):
        spaced = "week" if span < _MAX_WEEKLY_SPACING * len(days) else "month"
        question = f"the dates are neither daily, weekly nor monthly; say how long a period is with {flag('period')}"
        reading.ask(question, period=spaced)
    return spaced if written == "day" else written


def _is_shorter(unit: str, other: str) -> bool:
    return _UNITS.index(unit) < _UNITS.index(other)


def _unit_of_spacing(days: list[date]) -> str:
    """Return the unit that these distinct days suggest. If they are all Mondays, for example, it is a week."""
    if len({day.day for day in days}) == 1 or all(map(is_month_end, days)):
        if len(days) < _DATES_TO_SHOW_A_STEP:
            return "month"
        months = [_ordinal(day, "month") for day in days]
        step = math.gcd(*(month - months[0] for month in months))
        return {3: "quarter", 12: "year"}.get(step, "month")
    return "week" if len({day.weekday() for day in days}) == 1 else "day"


def _require_no_outlier(ordinals: Integers, texts: Sequence[str], lines: Integers) -> None:
    """Refuse a gap of over half the timeline. A mistyped year would add a long run of zeros to every item."""
    distinct = np.unique(ordinals)
    gaps = np.diff(distinct, append=distinct[-1])
    if gaps.max() <= max(_HARMLESS_GAP, np.ptp(distinct) / 2):
        return
    before_gap = int(gaps.argmax())
    # The outlier is on the side of the gap that has fewer dates.
    is_late = 2 * before_gap >= len(distinct) - 1
    outlier = distinct[before_gap + 1] if is_late else distinct[before_gap]
    index = int(np.argmax(ordinals == outlier))
    raise InputError(
        f"{texts[index]!r} on line {lines[index]} lies {gaps.max():,} periods from the other dates; correct it"
    )


def _ordinal(day: date, unit: str) -> int:
    """Number the period in which a day lies, so that consecutive periods differ by 1. Weeks start on Monday."""
    if unit in _DAYS_IN:
        return (day.toordinal() - 1) // _DAYS_IN[unit]
    return (12 * day.year + day.month - 1) // _MONTHS_IN[unit]


def _label(ordinal: int, unit: str) -> str:
    """Spell the period that has this `_ordinal`. A week goes by its Monday."""
    day = date.fromordinal(_first_day(ordinal, unit))
    if unit in _DAYS_IN:
        return day.isoformat()
    if unit == "month":
        return f"{day.year}-{day.month:02}"
    return f"{day.year}-Q{(day.month - 1) // 3 + 1}" if unit == "quarter" else str(day.year)
