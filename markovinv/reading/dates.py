"""Dates, weeks, months and quarters in their common spellings."""

import calendar
import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from markovinv.reading.words import folded

_MONTH_NAMES = (
    "january januar janvier enero januari",
    "february februar fevrier febrero februari",
    "march marz mrz mars marzo maart mrt",
    "april avril abril",
    "may mai mayo mei",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto augustus",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b\.?,? *")
_CLOCK = re.compile(r"(?:(?<=\d)t|,? +(?:at )?)\d{1,2}:\d\d.*$")


class CalendarPeriod(NamedTuple):
    """The first day of a period, and what sort of period it is."""

    start: date
    unit: str


def month_of(word: str) -> int | None:
    months = [
        month for month, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


@lru_cache(maxsize=100_000)
def moment_of(text: str, order: str) -> CalendarPeriod | None:
    """`order` settles dates that are all numbers and do not begin with a year of four digits."""
    text = _CLOCK.sub("", _WEEKDAY.sub("", unicodedata.normalize("NFKC", text).casefold().removeprefix("'")))
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", folded(text)))
    words = [word for word in words if word not in ("of", "de", "fy")]
    numbers, names = [word for word in words if word.isdecimal()], [word for word in words if not word.isdecimal()]
    if len(names) > 1 or not 0 < len(numbers) <= 3 or max(map(len, numbers)) > 8:
        return None
    with suppress(ValueError):
        found = _named(names[0], numbers, words[0].isdecimal()) if names else _numeric(numbers, order, text)
        if found and 1900 <= found.start.year < 2100:
            return found
    return None


def _numeric(numbers: list[str], order: str, text: str) -> CalendarPeriod | None:
    if len(numbers) == 1 and len(digits := numbers[0]) in (6, 8):
        numbers = [digits[:4], *re.findall("..", digits[4:])]
    if len(numbers) == 2 and 4 in map(len, numbers):
        month, year = sorted(numbers, key=len)
        return None if re.fullmatch(r"\d+[.,]0", text) else CalendarPeriod(date(int(year), int(month), 1), "month")
    if len(numbers) != 3:
        return None
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    return CalendarPeriod(date(_year(parts["y"]), int(parts["m"]), int(parts["d"])), "day")


def _named(name: str, numbers: list[str], starts_with_number: bool) -> CalendarPeriod | None:
    month = month_of(name)
    if len(numbers) == 1:
        is_year = len(numbers[0]) == 4 or not starts_with_number
        return CalendarPeriod(date(_year(numbers[0]), month, 1), "month") if month and is_year else None
    if len(numbers) != 2:
        return None
    year, other = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if month:
        return CalendarPeriod(date(_year(year), month, int(other)), "day")
    if name in ("w", "wk", "week", "kw", "cw") and len(year) == 4:
        return CalendarPeriod(date.fromisocalendar(int(year), int(other), 1), "week")
    if name == "q":
        return CalendarPeriod(date(_year(year), 3 * int(other) - 2, 1), "quarter")
    return CalendarPeriod(date(int(year), int(other), 1), "month") if name == "m" and len(year) == 4 else None


def _year(digits: str) -> int:
    return int(digits) if len(digits) != 2 else int(digits) + (2000 if digits < "69" else 1900)


def is_month_end(day: date) -> bool:
    return day.day == calendar.monthrange(day.year, day.month)[1]
