"""Tells labels of periods from names of items."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from markovinv.reading.dates import moment_of, month_of
from markovinv.reading.options import CHOICES
from markovinv.reading.words import folded, names_item, names_time

CERTAIN, LIKELY, POSSIBLE = 3, 2, 1


class Periods(NamedTuple):
    """How surely some labels are periods, from 0 to `CERTAIN`, and which of them."""

    evidence: int
    places: list[int]


def find_periods(labels: Sequence[str]) -> Periods:
    """The commonest sort of label wins, so that the totals of quarters or years are not taken for months."""
    sorts = {label: _sort_of(label) for label in set(labels)}
    counts = Counter(sorts[label] for label in labels if sorts[label])
    if not counts:
        return Periods(0, [])
    sort = counts.most_common(1)[0][0]
    places = [place for place, label in enumerate(labels) if sorts[label] == sort]
    if 2 * len(places) < len(labels) - places[0]:
        return Periods(0, [])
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
    return Periods(LIKELY if sort == "#" and (numbers[0] <= 1 or 1900 < numbers[0] < 2100) else POSSIBLE, places)


def _is_in_order(numbers: list[int]) -> bool:
    """Sales of 0, 2, 1, 0 are consecutive numbers too. Periods run one way, apart from starting again each year."""
    steps = [after - before for before, after in pairwise(numbers)]
    return any(all(step * way > 0 for step in steps) or steps.count(way) > 0.7 * len(steps) for way in (1, -1))


def _sort_of(label: str) -> str:
    if re.fullmatch(r"\d{1,9}([.,]0+)?", label):
        return "#"
    words = folded(label)
    for order in CHOICES["date_order"]:
        if moment := moment_of(label, order):
            return "quarter" if moment.unit == "quarter" else "calendar"
    if month_of(re.sub(r"^\d\d? | \d\d?$", "", words)):
        return "calendar"
    numbered = re.fullmatch(r"([^\W\d]+) ?\d{1,9}", words)
    return numbered[1] if numbered else ""
