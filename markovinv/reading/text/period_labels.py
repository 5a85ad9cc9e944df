"""Tells the labels of periods from the names of items, in a header or down a column.

Labels are first sorted by *kind*. The kind of a date is "calendar", or "quarter" for a quarter. That of a bare number
is "#", and that of a numbered label is its words, such as "w" for W3. The labels of one kind are then judged together,
and get one of these levels of *evidence* that they are periods:

- `CERTAIN`: dates, or numbered labels with a word for time, such as "Week 3".
- `LIKELY`: years, dates such as 202501, and counts from 0 or 1 that are bare or follow W, D or T.
- `POSSIBLE`: other numbers that are mostly consecutive, and Excel's serial numbers a week or a month apart.
- `NO_EVIDENCE`, which is 0: anything else.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from markovinv.reading.options import CHOICES
from markovinv.reading.text.dates import are_excel_dates, month_of, parse_period
from markovinv.reading.text.titles import is_auxiliary
from markovinv.reading.text.words import folded, mentions_total, names_item, names_time

NO_EVIDENCE, POSSIBLE, LIKELY, CERTAIN = range(4)
_BARE_NUMBER = "#"
_NO_KIND = ""
# Numbered periods may skip a few, or start again each year, so only this share of the steps must be 1.
_CONSECUTIVE_SHARE = 0.7
_DAYS_IN_A_WEEK_OR_MONTH = {7, 28, 29, 30, 31}
# This matches longer titles that number a period, such as "Sales W3" and "2 weeks ago".
_NUMBERS_A_PERIOD = re.compile(r"\b(w|wk|d|m|t|p|days?|weeks?|months?|periods?) ?\d|\d (days?|weeks?|months?) ago")


class PeriodLabels(NamedTuple):
    """The evidence that some of the labels are periods, and the indices of those labels."""

    evidence: int
    indices: list[int]


class PeriodRun(NamedTuple):
    """The columns of one kind that could be periods. A coarse run, such as quarters, may be totals of another."""

    columns: list[int]
    is_coarse: bool


def find_periods(labels: Sequence[str], *, is_header: bool = False) -> PeriodLabels:
    """Find the labels that are periods.

    The commonest kind is taken, so that the totals of quarters or years are not mistaken for months. In a header it is
    the commonest that has any evidence. That kind must make up half of the labels from its first on, except that a
    header with three periods side by side may go on with any number of other columns.
    """
    judged = [
        PeriodLabels(_evidence(kind, indices, labels), indices)
        for kind, indices in _indices_by_kind(labels, is_header).items()
    ]
    candidates = judged if is_header else judged[:1]
    best = next((candidate for candidate in candidates if candidate.evidence), None)
    if best is not None and _is_dense(best.indices, labels, is_header):
        return best
    return PeriodLabels(NO_EVIDENCE, [])


def period_runs(header: Sequence[str]) -> list[PeriodRun]:
    """Return a run for every kind of title that has any evidence of being periods, the commonest first."""
    runs = []
    for kind, columns in _indices_by_kind(header, is_header=True).items():
        if _evidence(kind, columns, header):
            is_bare_year = kind == _BARE_NUMBER and len(header[columns[0]]) == len("yyyy")
            runs.append(PeriodRun(columns, is_coarse=is_bare_year or kind in ("quarter", "q", "h", "fy", "year")))
    return runs


def counts_up(labels: list[str]) -> bool:
    """Whether the labels are exactly 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(labels == [str(first + index) for index in range(len(labels))] for first in (0, 1))


def _is_dense(indices: list[int], labels: Sequence[str], is_header: bool) -> bool:
    following = labels[indices[0] :]
    if is_header:
        if len(indices) > 2 and indices[2] == indices[0] + 2:
            return True
        following = [label for label in following if label and not is_auxiliary(label)]
    return 2 * len(indices) >= len(following)


def _indices_by_kind(labels: Sequence[str], is_header: bool) -> dict[str, list[int]]:
    """Group the indices of the labels by kind, the commonest kind first."""
    kinds = {label: _kind_of(label, is_header) for label in set(labels)}
    indices = defaultdict(list)
    for index, label in enumerate(labels):
        if kinds[label] != _NO_KIND:
            indices[kinds[label]].append(index)
    return {kind: indices[kind] for kind in sorted(indices, key=lambda kind: -len(indices[kind]))}


@lru_cache(maxsize=10_000)
def _kind_of(label: str, is_header: bool) -> str:
    if re.fullmatch(r"\d{1,9}([.,]0+)?", label):
        return _BARE_NUMBER
    words = folded(label)
    is_short_code = re.fullmatch(r"[a-z]{1,2} ?\d{1,4}", words)
    if not is_short_code:
        for order in CHOICES["date_order"]:
            if period := parse_period(label, order):
                return "quarter" if period.unit == "quarter" else "calendar"
    without_day = re.sub(r"^\d\d? | \d\d?$", "", words)
    if month_of(without_day):
        return "calendar"

    if numbered := re.fullmatch(r"([^\W\d]+) ?\d{1,9}", words):
        kind = numbered[1]
    elif is_header and len(re.findall(r"\d+", words)) == 1 and _NUMBERS_A_PERIOD.search(words):
        kind = " ".join(re.sub(r"\d+", " ", words).split())
    else:
        return _NO_KIND
    return _NO_KIND if is_header and (is_auxiliary(kind) or mentions_total(kind)) else kind


def _evidence(kind: str, indices: list[int], all_labels: Sequence[str]) -> int:
    """Judge the labels at these indices, which are all of one kind."""
    if kind in ("calendar", "quarter", "wk", "kw", "cw") or names_time(kind):
        return CERTAIN
    labels = [all_labels[index] for index in indices]
    is_bare = kind == _BARE_NUMBER
    if is_bare and all(parse_period(label, "ymd") for label in labels):
        return LIKELY
    numbers = [int(re.findall(r"\d+", label)[0]) for label in labels]
    if is_bare and not _runs_one_way(numbers):
        return NO_EVIDENCE

    steps = _steps(sorted(set(numbers)))
    if not steps or names_item(kind):
        return NO_EVIDENCE
    is_excel_dates = is_bare and are_excel_dates(numbers) and set(steps) <= _DAYS_IN_A_WEEK_OR_MONTH
    is_consecutive = steps.count(1) > _CONSECUTIVE_SHARE * len(steps)
    if not (is_excel_dates or is_consecutive):
        return NO_EVIDENCE
    counts_from_the_start = kind in (_BARE_NUMBER, "w", "d", "t") and min(numbers) <= 1
    is_years = is_bare and 1900 < min(numbers) < 2100
    return LIKELY if counts_from_the_start or is_years else POSSIBLE


def _runs_one_way(numbers: list[int]) -> bool:
    """Whether the numbers rise or fall as periods do, apart from starting again each year.

    This tells periods from sales such as 0, 2, 1, 0, which are consecutive numbers too once they are sorted.
    """
    steps = _steps(numbers)
    return any(
        all(step * direction > 0 for step in steps) or steps.count(direction) > _CONSECUTIVE_SHARE * len(steps)
        for direction in (1, -1)
    )


def _steps(numbers: list[int]) -> list[int]:
    return [after - before for before, after in pairwise(numbers)]
