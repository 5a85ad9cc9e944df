"""Finds the titles of the columns, which may stand below a heading or take several rows."""

import re
from typing import Any

import numpy as np

from markovinv.reading.dates import moment_of
from markovinv.reading.period_labels import find_periods
from markovinv.reading.quantities import is_missing, is_number

_TALLEST = 3


def find_header_row(rows: Any) -> int:
    """`rows` is the text of the first rows that are not empty. The one that labels the periods counts."""
    top = _first_wide_row(rows)
    evidence = [find_periods(row.tolist(), is_header=True).evidence for row in rows[: top + 2]]
    if (
        top
        and not rows[top - 1][0]
        and all(rows[top - 1][1:])
        and looks_like_data(rows[top][1:])
        and rows.shape[1] == 2
    ):
        return top - 1
    if not evidence[top] and looks_like_data(rows[top]):
        above = [
            row for row in range(max(top - _TALLEST, 0), top) if evidence[row] and np.count_nonzero(rows[row] != "") > 1
        ]
        return max(above, default=top)
    is_continued = top + 2 < len(rows) and not rows[top + 1][(rows[top] != "").argmax()]
    return (
        top + 1 if is_continued and evidence[top + 1] >= max(evidence[top], 1 + looks_like_data(rows[top + 1])) else top
    )


def titles_at(rows: Any, top: int) -> tuple[list[str], int]:
    """With what the rows around add to them; and the row after the header."""
    titles, end = rows[top].copy(), top + 1
    found = find_periods(titles.tolist(), is_header=True)
    if found.evidence and top:
        above, first = rows[top - 1], found.places[0]
        is_blank = (titles == "") & (np.arange(len(titles)) < first)
        if (above[first] or not any(above[:first][~is_blank[:first]])) and np.count_nonzero(above != "") > 1:
            titles[is_blank] = above[is_blank]
        groups = [above[place] for place in found.places]
        if len(set(titles[found.places])) < len(groups) and len({g for g in groups if g and not is_number(g)}) > 1:
            for place, group in zip(found.places, _filled(groups), strict=True):
                titles[place] = f"{group} {titles[place]}"
    first = int((rows[top:] != "").any(axis=0).argmax())
    while end < min(top + _TALLEST, len(rows) - 1) and not rows[end][first] and not any(map(_is_value, rows[end])):
        titles, end = np.where(titles == "", rows[end], titles), end + 1
    return titles.tolist(), end


def numbered_titles(rows: Any) -> list[str]:
    """For a table with no header: its columns of numbers count from 1, and the others have no title."""
    is_numeric = [all(is_number(cell) or is_missing(cell) for cell in column) and any(column) for column in rows.T]
    return [str(count) if own else "" for own, count in zip(is_numeric, np.cumsum(is_numeric), strict=True)]


def looks_like_data(row: Any) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(map(is_number, filled)) > len(filled)


def _is_value(cell: str) -> bool:
    return is_number(cell) or any(moment_of(cell, order) for order in ("dmy", "mdy"))


def _filled(groups: list[str]) -> list[str]:
    last = np.maximum.accumulate([place * bool(group) for place, group in enumerate(groups)])
    return [groups[place] for place in last]


def _first_wide_row(cells: Any) -> int:
    """Titles fill few of the columns, or have only words below them."""
    is_filled = cells != ""
    counts = is_filled.sum(axis=1)
    usual = np.median(counts[counts > 1]) if counts.max() > 1 else 1
    ends = is_filled.shape[1] - is_filled[:, ::-1].argmax(axis=1)
    is_wide = (counts >= min(usual, max(2, usual / 2))) & (ends >= np.median(ends[counts >= min(usual, 2)]))
    top = int(is_wide.argmax())
    while (
        top + 2 < len(counts)
        and counts[top + 1] >= counts[top]
        and _is_words(cells[top + 1])
        and not _is_words(cells[top + 2])
    ):
        top += 1
    return top


def _is_words(row: Any) -> bool:
    return (
        not any(cell and (is_number(cell) or is_missing(cell) or cell.casefold() in ("true", "false")) for cell in row)
        and not re.search(r"\d", row[0])
        and bool(row[-1])
        and len(set(row)) == len(row)
        and not any(re.match(r"\d+\D\d+", cell) for cell in row)
    )
