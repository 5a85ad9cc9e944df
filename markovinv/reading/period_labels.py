"""Tells labels of periods from names of items."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from markovinv.reading.dates import moment_of, month_of
from markovinv.reading.options import CHOICES
from markovinv.reading.titles import is_auxiliary
from markovinv.reading.words import folded, mentions_total, names_item, names_time

CERTAIN, LIKELY, POSSIBLE = 3, 2, 1
# As in "Sales W3" and "2 weeks ago".
_COUNTS_PERIODS = re.compile(r"\b(w|wk|d|m|t|p|days?|weeks?|months?|periods?) ?\d|\d (days?|weeks?|months?) ago")


class Periods(NamedTuple):
    """How surely some labels are periods, from 0 to `CERTAIN`, and which of them."""

    evidence: int
    places: list[int]


class Group(NamedTuple):
    """Labels of one sort that could be periods. Quarters and years may be totals of others."""

    evidence: int
    places: list[int]
    is_coarse: bool


def find_periods(labels: Sequence[str], *, is_header: bool = False) -> Periods:
    """The commonest sort of label wins, so that the totals of quarters or years are not taken for months.

    It must fill half of the places from its first on. A header may go on with any number of other columns.
    """
    if not (groups := _by_sort(labels, is_header)):
        return Periods(0, [])
    found = [_judged(sort, places, labels) for sort, places in groups.items()]
    best = next((each for each in found if each.evidence), found[0]) if is_header else found[0]
    rest = labels[best.places[0] :] if best.evidence else []
    if is_header:
        is_run = len(best.places) > 2 and best.places[2] == best.places[0] + 2
        rest = [] if is_run else [label for label in rest if label and not is_auxiliary(label)]
    return best if 2 * len(best.places) >= len(rest) else Periods(0, [])


def counts_up(labels: list[str]) -> bool:
    """Whether they are just the places, counted from 0 or from 1."""
    return labels in ([str(place + first) for place in range(len(labels))] for first in (0, 1))


def period_runs(header: Sequence[str]) -> list[Group]:
    found = {sort: _judged(sort, places, header) for sort, places in _by_sort(header, True).items()}
    return [
        Group(*own, sort in ("quarter", "q", "h", "fy", "year") or (sort == "#" and len(header[own.places[0]]) == 4))
        for sort, own in found.items()
        if own.evidence
    ]


def _by_sort(labels: Sequence[str], is_header: bool) -> dict[str, list[int]]:
    """The commonest first."""
    sorts, groups = {label: _sort_of(label, is_header) for label in set(labels)}, defaultdict(list)
    for place, label in enumerate(labels):
        if sorts[label]:
            groups[sorts[label]].append(place)
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def _judged(sort: str, places: list[int], labels: Sequence[str]) -> Periods:
    if sort == "calendar" or sort == "quarter" or names_time(sort) or sort in ("wk", "kw", "cw"):
        return Periods(CERTAIN, places)
    chosen = [labels[place] for place in places]
    if sort == "#" and all(moment_of(label, "ymd") for label in chosen):
        return Periods(LIKELY, places)
    given = [int(re.findall(r"\d+", label)[0]) for label in chosen]
    if sort == "#" and not _is_in_order(given):
        return Periods(0, [])
    numbers = sorted(set(given))
    steps = [after - before for before, after in pairwise(numbers)]
    is_serial_date = sort == "#" and 30_000 < numbers[0] <= numbers[-1] < 60_000 and set(steps) <= {7, 28, 29, 30, 31}
    if not steps or names_item(sort) or not (is_serial_date or steps.count(1) > 0.7 * len(steps)):
        return Periods(0, [])
    is_likely = (sort in ("#", "w", "d", "t") and numbers[0] <= 1) or (sort == "#" and 1900 < numbers[0] < 2100)
    return Periods(LIKELY if is_likely else POSSIBLE, places)


def _is_in_order(numbers: list[int]) -> bool:
    """Sales of 0, 2, 1, 0 are consecutive numbers too. Periods run one way, apart from starting again each year."""
    steps = [after - before for before, after in pairwise(numbers)]
    return any(all(step * way > 0 for step in steps) or steps.count(way) > 0.7 * len(steps) for way in (1, -1))


@lru_cache(maxsize=10_000)
def _sort_of(label: str, is_header: bool) -> str:
    if re.fullmatch(r"\d{1,9}([.,]0+)?", label):
        return "#"
    words = folded(label)
    for order in () if re.fullmatch(r"[a-z]{1,2} ?\d{1,4}", words) else CHOICES["date_order"]:
        if moment := moment_of(label, order):
            return "quarter" if moment.unit == "quarter" else "calendar"
    if month_of(re.sub(r"^\d\d? | \d\d?$", "", words)):
        return "calendar"
    numbered = re.fullmatch(r"([^\W\d]+) ?\d{1,9}", words)
    sort = numbered[1] if numbered else ""
    if is_header and not sort and len(re.findall(r"\d+", words)) == 1 and _COUNTS_PERIODS.search(words):
        sort = " ".join(re.sub(r"\d+", " ", words).split())
    return "" if is_header and (is_auxiliary(sort) or mentions_total(sort)) else sort
