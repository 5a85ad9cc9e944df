"""Finds the titles of the columns, which may stand below a heading or take several rows.

Throughout, `rows` is the text of the first rows of a file, without the empty ones.
"""

import re
from collections.abc import Iterable

import numpy as np

from markovinv.reading.cells import Texts
from markovinv.reading.text.dates import period_in_either_order
from markovinv.reading.text.period_labels import LIKELY, POSSIBLE, find_periods
from markovinv.reading.text.quantities import is_missing, is_number

_MAX_HEADER_ROWS = 3


def find_header_row(rows: Texts) -> int:
    """Return the index of the header. If it takes several rows, this is the one that labels the periods."""
    top = _first_table_row(rows)
    evidence = [find_periods(row.tolist(), is_header=True).evidence for row in rows[: top + 2]]

    if top > 0 and rows.shape[1] == 2:
        # A header of two columns whose first has no title fills only one cell, and so looked like a heading.
        first_title, second_title = rows[top - 1]
        if not first_title and second_title and is_number(rows[top][1]):
            return top - 1

    if not evidence[top] and looks_like_data(rows[top]):
        # The header may be a sparse row of periods just above.
        rows_above = range(max(top - _MAX_HEADER_ROWS, 0), top)
        return max((row for row in rows_above if evidence[row] and _filled_count(rows[row]) > 1), default=top)

    # A row that is empty below the first title goes on with the header, and may be the one that has the periods.
    first_titled = (rows[top] != "").argmax()
    if top + 2 < len(rows) and not rows[top + 1][first_titled]:
        needed = LIKELY if looks_like_data(rows[top + 1]) else POSSIBLE
        if evidence[top + 1] >= max(evidence[top], needed):
            return top + 1
    return top


def titles_at(rows: Texts, header_row: int) -> tuple[list[str], int]:
    """Return the titles, completed from the rows above and below the header, and the index of the first row of data."""
    titles = rows[header_row].copy()
    periods = find_periods(titles.tolist(), is_header=True)
    if periods.evidence and header_row > 0:
        _take_key_titles_from_above(titles, rows[header_row - 1], first_period=periods.indices[0])
        _prefix_repeated_periods(titles, rows[header_row - 1], periods.indices)

    first_used_column = int((rows[header_row:] != "").any(axis=0).argmax())
    end = header_row + 1
    while end < min(header_row + _MAX_HEADER_ROWS, len(rows) - 1):
        if rows[end][first_used_column] or any(map(_is_number_or_date, rows[end])):
            break
        titles = np.where(titles == "", rows[end], titles)
        end += 1
    return titles.tolist(), end


def numbered_titles(rows: Texts) -> list[str]:
    """Make up titles for a table with no header: its columns of numbers count from 1, and the others get none."""
    titles = []
    count = 0
    for column in rows.T:
        if any(column) and all(is_number(cell) or is_missing(cell) for cell in column):
            count += 1
            titles.append(str(count))
        else:
            titles.append("")
    return titles


def looks_like_data(row: Iterable[str]) -> bool:
    """Whether most of the filled cells are numbers."""
    filled = [cell for cell in row if cell]
    return 2 * sum(map(is_number, filled)) > len(filled)


def _take_key_titles_from_above(titles: Texts, above: Texts, first_period: int) -> None:
    """Fill in the empty titles before the periods from the row above, unless that row seems to be a heading."""
    is_untitled = (titles == "") & (np.arange(len(titles)) < first_period)
    has_text_over_titles = any(above[:first_period][~is_untitled[:first_period]])
    if _filled_count(above) > 1 and (above[first_period] or not has_text_over_titles):
        titles[is_untitled] = above[is_untitled]


def _prefix_repeated_periods(titles: Texts, above: Texts, periods: list[int]) -> None:
    """Where the periods repeat under captions such as "Sales" and "Stock", put the caption before each title."""
    captions = {caption for caption in above[periods] if caption and not is_number(caption)}
    if len(set(titles[periods])) < len(periods) and len(captions) > 1:
        caption = ""
        for column in periods:
            # A caption that spans several columns stands only in the first of them.
            caption = above[column] or caption
            titles[column] = f"{caption} {titles[column]}"


def _first_table_row(rows: Texts) -> int:
    """Return the index of the first row below any heading.

    A heading fills few of the columns or ends early. A row is also passed over if a row of titles follows it.
    """
    is_filled = rows != ""
    counts = is_filled.sum(axis=1)
    usual_count = np.median(counts[counts > 1]) if counts.max() > 1 else 1
    ends = is_filled.shape[1] - is_filled[:, ::-1].argmax(axis=1)
    usual_end = np.median(ends[counts >= min(usual_count, 2)])
    least_count = min(usual_count, max(2, usual_count / 2))
    top = int(((counts >= least_count) & (ends >= usual_end)).argmax())
    while (
        top + 2 < len(rows)
        and counts[top + 1] >= counts[top]
        and _looks_like_titles(rows[top + 1])
        and not _looks_like_titles(rows[top + 2])
    ):
        top += 1
    return top


def _looks_like_titles(row: Texts) -> bool:
    """Whether a row holds distinct words up to the last column, with no values, no dates and no code at its start."""
    return (
        not any(cell and (is_number(cell) or is_missing(cell) or cell.casefold() in ("true", "false")) for cell in row)
        and not re.search(r"\d", row[0])
        and bool(row[-1])
        and len(set(row)) == len(row)
        and not any(re.match(r"\d+\D\d+", cell) for cell in row)
    )


def _is_number_or_date(cell: str) -> bool:
    return is_number(cell) or period_in_either_order(cell) is not None


def _filled_count(row: Texts) -> int:
    return int(np.count_nonzero(row != ""))
