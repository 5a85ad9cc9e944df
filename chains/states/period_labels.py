"""Puts labels of periods, such as 2023Q1, Mar 2024 or week 10, in the order of time."""

import re
from collections.abc import Sequence

MONTH = re.compile(
    r"\b(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|"
    r"(nov|dec)(ember)?)\b"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")
_QUARTER = re.compile(r"q\s*([1-4])")


def period_numbers(labels: Sequence[object]) -> list[int] | None:
    """A number for each distinct label, which rises by 1 from a period to the next; or None if they have no such form.

    The forms are a quarter or a named month with its year, and the same words with one number.
    """
    texts = [str(label).casefold() for label in labels]
    for number_of in (_quarter_number, _month_number):
        numbers = [number for number in map(number_of, texts) if number is not None]
        if len(numbers) == len(texts):
            return numbers
    forms = {re.sub(r"\d+", "#", text) for text in texts}
    if len(forms) == 1 and forms.pop().count("#") == 1:
        return [int(re.findall(r"\d+", text)[0]) for text in texts]
    return None


def are_in_order(labels: Sequence[object]) -> bool:
    """Whether labels that have no `period_numbers` plainly rise: months in turn, or numbers after their year."""
    texts = [str(label).casefold() for label in labels]
    if all(MONTH.fullmatch(text) for text in texts):
        months = [_MONTHS.index(text[:3]) for text in texts]
        since_first = [(month - months[0]) % 12 for month in months]
        return since_first == sorted(since_first)
    keys = [[int(number) for number in _YEAR.findall(text) + re.findall(r"\d+", text)] for text in texts]
    return all(keys) and keys == sorted(keys)


def _quarter_number(text: str) -> int | None:
    year = _YEAR.search(text)
    quarter = _QUARTER.search(_YEAR.sub(" ", text))
    return 4 * int(year[0]) + int(quarter[1]) if year and quarter else None


def _month_number(text: str) -> int | None:
    year, month = _YEAR.search(text), MONTH.search(text)
    has_a_day = re.search(r"\d", _YEAR.sub(" ", text))
    return 12 * int(year[0]) + _MONTHS.index(month[0][:3]) if year and month and not has_a_day else None
