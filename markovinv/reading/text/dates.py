"""Parses dates, weeks, months and quarters in their common spellings."""

import calendar
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from markovinv.reading.text.words import folded

PLAUSIBLE_YEARS = range(1900, 2100)
# The names are folded, and in English, German, French, Spanish and Dutch.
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
_SHORTEST_MONTH_NAME = 3
_WEEK_WORDS = ("w", "wk", "week", "kw", "cw")
_LEADING_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b\.?,? *")
_TIME_OF_DAY = re.compile(r"(?:(?<=\d)t|,? +(?:at )?)\d{1,2}:\d\d.*$")
_EXCEL_EPOCH = date(1899, 12, 30)


class CalendarPeriod(NamedTuple):
    """A period, given by its first day and its length: "day", "week", "month" or "quarter"."""

    start: date
    unit: str


@lru_cache(maxsize=100_000)
def parse_period(text: str, order: str) -> CalendarPeriod | None:
    """Return the period that a text spells, or None if it spells none.

    `order`, such as "dmy", settles dates that are all numbers and do not begin with a year of four digits.
    """
    text = unicodedata.normalize("NFKC", text).casefold().removeprefix("'")
    text = _TIME_OF_DAY.sub("", _LEADING_WEEKDAY.sub("", text))
    tokens = _tokens(text)
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if len(words) > 1 or not 0 < len(numbers) <= 3 or max(map(len, numbers)) > len("yyyymmdd"):
        return None
    try:
        if words:
            period = _from_word_and_numbers(words[0], numbers, starts_with_number=tokens[0].isdecimal())
        else:
            period = _from_numbers(numbers, order, text)
    except ValueError:
        return None
    return period if period and period.start.year in PLAUSIBLE_YEARS else None


def period_in_either_order(text: str) -> CalendarPeriod | None:
    """Return the period that a text spells with the day first, or failing that, with the month first."""
    return parse_period(text, "dmy") or parse_period(text, "mdy")


def month_of(word: str) -> int | None:
    """Return the number of the month whose name starts with a folded word, if there is exactly one."""
    months = [
        month for month, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= _SHORTEST_MONTH_NAME and len(months) == 1 else None


def is_month_end(day: date) -> bool:
    _, days_in_month = calendar.monthrange(day.year, day.month)
    return day.day == days_in_month


def are_excel_dates(numbers: Sequence[int]) -> bool:
    """Whether the numbers could all be Excel's serial numbers of days, between 1982 and 2064."""
    return min(numbers) > 30_000 and max(numbers) < 60_000


def excel_day(serial_number: int) -> CalendarPeriod:
    return CalendarPeriod(_EXCEL_EPOCH + timedelta(serial_number), "day")


def _tokens(text: str) -> list[str]:
    """Split a date into numbers and words, without those that say nothing, such as "th" and "of"."""
    bare = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]", " ", folded(text))
    return [token for token in re.findall(r"\d+|[^\W\d]+", bare) if token not in ("of", "de", "fy")]


def _from_numbers(numbers: list[str], order: str, text: str) -> CalendarPeriod | None:
    """Parse spellings such as 202501, 20250131, 01/2025 and 31.01.25."""
    if len(numbers) == 1 and len(numbers[0]) in (len("yyyymm"), len("yyyymmdd")):
        digits = numbers[0]
        numbers = [digits[:4], *re.findall("..", digits[4:])]
    if len(numbers) == 2 and any(map(_is_full_year, numbers)):
        if re.fullmatch(r"\d+[.,]0", text):
            # This is a whole number that was saved as a float.
            return None
        month, year = sorted(numbers, key=len)
        return CalendarPeriod(date(int(year), int(month), 1), "month")
    if len(numbers) != 3:
        return None
    parts = dict(zip("ymd" if _is_full_year(numbers[0]) else order, numbers, strict=True))
    return CalendarPeriod(date(_year(parts["y"]), int(parts["m"]), int(parts["d"])), "day")


def _from_word_and_numbers(word: str, numbers: list[str], starts_with_number: bool) -> CalendarPeriod | None:
    """Parse spellings such as Jan-25, 31 Jan 2025, 2025-W05, Q1 2025 and 2025 M01."""
    month = month_of(word)
    if len(numbers) == 1:
        # The number is a year in "Jan-25", but a day in "25 Jan".
        is_year = _is_full_year(numbers[0]) or not starts_with_number
        return CalendarPeriod(date(_year(numbers[0]), month, 1), "month") if month and is_year else None
    if len(numbers) != 2:
        return None
    year, within_year = numbers if _is_full_year(numbers[0]) else numbers[::-1]
    if month:
        return CalendarPeriod(date(_year(year), month, int(within_year)), "day")
    if word in _WEEK_WORDS and _is_full_year(year):
        return CalendarPeriod(date.fromisocalendar(int(year), int(within_year), 1), "week")
    if word == "q":
        first_month = 3 * int(within_year) - 2
        return CalendarPeriod(date(_year(year), first_month, 1), "quarter")
    if word == "m" and _is_full_year(year):
        return CalendarPeriod(date(int(year), int(within_year), 1), "month")
    return None


def _is_full_year(digits: str) -> bool:
    return len(digits) == 4


def _year(digits: str) -> int:
    """Read a year. One of two digits lies between 1969 and 2068, as it does for `strptime`."""
    if len(digits) != 2:
        return int(digits)
    century = 2000 if digits < "69" else 1900
    return century + int(digits)
