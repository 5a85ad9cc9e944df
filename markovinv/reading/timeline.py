"""Places the dates of a long table in an unbroken run of periods."""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from chains import InputError
from markovinv.reading.dates import CalendarPeriod, is_month_end, moment_of
from markovinv.reading.options import CHOICES, Reading, flag

_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_DAYS_IN = {"day": 1, "week": 7}
_EXCEL_EPOCH = date(1899, 12, 30)


class Timeline(NamedTuple):
    places: Any
    labels: list[str]
    unit: str


def build_timeline(texts: Sequence[str], lines: Sequence[int], title: str, reading: Reading) -> Timeline:
    """`texts` are distinct, and `lines` says where each first stands."""
    counted = [re.fullmatch(r"([^\W\d]*)[ _]?(\d{1,9})(?:[.,]0+)?", text) for text in texts]
    moments = None
    if all(counted) and len({match[1].casefold() for match in counted if match}) == 1:
        numbers = [int(match[2]) for match in counted if match]
        if min(numbers) > 30_000 and max(numbers) < 60_000:
            moments = [CalendarPeriod(_EXCEL_EPOCH + timedelta(number), "day") for number in numbers]
        elif min(numbers) > 190_000 and re.search("week|woche", title, re.IGNORECASE):
            texts = [f"{number // 100}-W{number % 100}" for number in numbers]
        elif max(numbers) < 190_000 and not moment_of(texts[0], "ymd"):
            if reading.period and not (reading.period == "year" and min(numbers) >= 1900 and max(numbers) < 2100):
                raise InputError(f"{flag('period')} needs dates, but the periods are numbered")
            places = _placed(np.array(numbers), texts, lines)
            return Timeline(places, [str(min(numbers) + place) for place in range(places.max() + 1)], "period")
    moments = moments or _moments(texts, lines, reading)
    unit = _unit(moments, reading)
    days = [moment.start for moment in moments]
    if unit in _DAYS_IN:
        indices = np.array([(day.toordinal() - 1) // _DAYS_IN[unit] for day in days])
    else:
        indices = np.array([(12 * day.year + day.month - 1) // _MONTHS_IN[unit] for day in days])
    places = _placed(indices, texts, lines)
    if not reading.period and len(set(places)) > 3 and (step := math.gcd(*places.tolist())) > 1:
        question = f"the dates lie {step} {unit}s apart; number the periods, or pass {flag('period')}"
        reading.ask(question, period=unit if unit == "year" else CHOICES["period"][CHOICES["period"].index(unit) + 1])
    return Timeline(places, [_label(int(indices.min()) + place, unit) for place in range(places.max() + 1)], unit)


def _moments(texts: Sequence[str], lines: Sequence[int], reading: Reading) -> list[CalendarPeriod]:
    is_dotted = any(re.match(r"\d\d?\. ?\d\d?\.", text) for text in texts)
    reading.used.add("date_order")
    orders = [reading.date_order] if reading.date_order else ["dmy"] if is_dotted else CHOICES["date_order"]
    readings = [tuple(moment_of(text, order) for text in texts) for order in orders]
    complete = {moments for moments in readings if all(moments)}
    if len(complete) > 1:
        first, second, *_ = sorted(complete)
        place = next(place for place in range(len(texts)) if first[place] != second[place])
        guess = min(complete, key=lambda moments: _spread([moment.start for moment in moments if moment]))
        reading.ask(
            f"the date {texts[place]!r} on line {lines[place]} can be read in two ways; pass {flag('date_order')}",
            date_order=orders[readings.index(guess)],
        )
        complete = {guess}
    if not complete:
        place = min(readings, key=lambda moments: moments.count(None)).index(None)
        raise InputError(f"{texts[place]!r} on line {lines[place]} is not a date, or not in the order of the others")
    return [moment for moment in complete.pop() if moment]


def _spread(days: list[date]) -> int:
    return (max(days) - min(days)).days


def _unit(moments: list[CalendarPeriod], reading: Reading) -> str:
    units, days = CHOICES["period"], sorted({moment.start for moment in moments})
    months = [12 * day.year + day.month for day in days]
    if len({day.day for day in days}) == 1 or all(map(is_month_end, days)):
        step = math.gcd(*(month - months[0] for month in months)) if len(days) > 3 else 1
        found = {3: "quarter", 12: "year"}.get(step, "month")
    elif len({day.weekday() for day in days}) == 1:
        found = "week"
    else:
        found = "day"
    written = max((moment.unit for moment in moments), key=units.index)
    if reading.period:
        if units.index(reading.period) < units.index(written):
            raise InputError(f"the file has {written}s, which cannot be split into {reading.period}s")
        return reading.period
    if len({moment.unit for moment in moments}) > 1 and units.index(found) < units.index(written):
        reading.ask(f"the file mixes {written}s with shorter periods; pass {flag('period')}", period=written)
        return written
    if found == "day" and 3 * len(days) < (days[-1] - days[0]).days:
        found = "week" if (days[-1] - days[0]).days < 20 * len(days) else "month"
        question = f"the dates are neither daily, weekly nor monthly; say how long a period is with {flag('period')}"
        reading.ask(question, period=found)
    return found if written == "day" else written


def _placed(indices: Any, texts: Sequence[str], lines: Sequence[int]) -> Any:
    """A mistyped year would add a long run of zeros to every item."""
    distinct = np.unique(indices)
    gaps = np.diff(distinct, append=distinct[-1])
    if gaps.max() > max(24, np.ptp(distinct) / 2):
        widest = int(gaps.argmax())
        place = int(np.argmax(indices == distinct[widest + (2 * widest >= len(distinct) - 1)]))
        raise InputError(
            f"{texts[place]!r} on line {lines[place]} lies {gaps.max():,} periods from the other dates; correct it"
        )
    return indices - distinct[0]


def _label(index: int, unit: str) -> str:
    if unit in _DAYS_IN:
        return date.fromordinal(index * _DAYS_IN[unit] + 1).isoformat()
    year, month = divmod(index * _MONTHS_IN[unit], 12)
    return {"month": f"{year}-{month + 1:02}", "quarter": f"{year}-Q{month // 3 + 1}", "year": str(year)}[unit]
