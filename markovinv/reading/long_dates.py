"""Which columns of a long table say when, and the dates that they spell."""

import re

import numpy as np

from markovinv.reading.cells import Cells, cells_from_arrays
from markovinv.reading.dates import moment_of, month_of
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.period_labels import CERTAIN, LIKELY, find_periods
from markovinv.reading.table import Table
from markovinv.reading.words import folded, mentions, names_item, names_time

_PARTS = {
    "year": "year|yr|jahr|annee|ano",
    "quarter": "quarter|qtr|quartal",
    "month": "month|monat|mois|mes",
    "week": "week|wk|woche|kw|semaine",
    "day": "day|tag|jour|dia",
}
_SPELLINGS = {
    ("year", "month", "day"): "{}-{}-{}",
    ("year", "week"): "{}-W{}",
    ("year", "month"): "{}-{}",
    ("year", "quarter"): "{}-Q{}",
}
_CLOCK = re.compile(r"(?<=\d)[ T]\d\d?:\d\d.*")


def candidate_date_columns(table: Table) -> list[int]:
    """Those with calendar dates, or failing that, those whose header names a time."""
    found = [find_periods(without_clock(column[:300].tolist())) for column in table.sample.T]
    named = [place for place, title in enumerate(table.header) if names_time(title)]
    dated = [
        place for place, own in enumerate(found) if own.evidence == CERTAIN and not names_item(table.header[place])
    ]
    compact = [
        place
        for place, own in enumerate(found)
        if own.evidence == LIKELY and len(table.sample[own.indices[0], place]) > 5
    ]
    whole = [place for place in dated + [p for p in compact if p in named] if _unit(table, place)]
    finest = [place for place in whole if _unit(table, place) == "day"] or whole or dated
    return [place for place in finest if place in named] or finest or named or compact


def choose_date_columns(table: Table, reading: Reading, taken: list[int]) -> list[int]:
    """One with whole dates or numbered periods; or the year, and its parts in falling size."""
    parts = {
        part: place
        for place, title in reversed(list(enumerate(table.header)))
        for part, words in _PARTS.items()
        if place not in taken and mentions(words, title) and _is_part(table, place, part)
    }
    spread = next(([parts[part] for part in needed] for needed in _SPELLINGS if set(needed) <= parts.keys()), None)
    titles = tuple(table.name_of(place) for place in spread or ())
    if reading.date_column:
        given = table.find_columns(reading.date_column)
        if len(given) > 1:
            return sorted(given, key=lambda place: _size(table.header[place]))
        if spread and given[0] in spread and not (given[0] == spread[0] and reading.period == "year"):
            reading.ask(
                f"the date is spread over {listed(list(titles))}; name them all with {flag('date_column')}",
                date_column=",".join(titles),
            )
            return spread
        return given
    found = [place for place in candidate_date_columns(table) if place not in taken]
    if spread and not any(_unit(table, place) for place in found):
        return spread
    if len(found) != 1:
        candidates = found or [place for place in range(len(table.header)) if place not in taken]
        names = [table.name_of(place) for place in candidates]
        reading.ask(
            f"cannot tell which of {listed(names)} holds the dates; pass {flag('date_column')}", date_column=names[0]
        )
        return candidates[:1]
    return found


def date_cells(table: Table, places: list[int]) -> Cells:
    """A column with one text for each row. It is empty where any part is."""
    if len(places) == 1:
        cells = table.cells[:, places]
        return cells.rewritten(_day_of) if any(":" in cell for cell in table.sample[:, places[0]]) else cells
    parts = tuple(list(_PARTS)[_size(table.header[place])] for place in places)
    spelling = _SPELLINGS.get(parts, "-".join(["{}"] * len(parts)))
    numbers, firsts = table.cells[:, places].groups()
    rows = table.cells[firsts][:, places].text()
    spelled = cells_from_arrays(
        [np.array([[spelling.format(*map(_count, row)) if all(row) else ""] for row in rows], object)], axis=0
    )
    return spelled[numbers]


def without_clock(cells: list[str]) -> list[str]:
    return list(map(_day_of, cells))


def _day_of(cell: str) -> str:
    if cell[13:14] == ":" and cell[10] in " T":
        return cell[:10]
    return _CLOCK.sub("", cell) if ":" in cell else cell


def _unit(table: Table, place: int) -> str | None:
    cell = next((cell for cell in table.sample[:, place] if re.search(r"\d", cell)), "")
    return next((moment.unit for order in ("dmy", "mdy") if (moment := moment_of(cell, order))), None)


def _size(title: str) -> int:
    """The place in `_PARTS` of the smallest that it mentions: "week of year" is a week."""
    return max((size for size, words in enumerate(_PARTS.values()) if mentions(words, title)), default=len(_PARTS) - 1)


def _is_part(table: Table, place: int, part: str) -> bool:
    """A day of the week is no part of a date."""
    title, counts = table.header[place], [_count(cell) for cell in set(table.sample[:, place]) if cell]
    low, high = {"year": (1900, 2099), "quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day": (1, 31)}[part]
    is_own = list(_PARTS)[_size(title)] == part and not (part == "day" and mentions("week|year", title))
    return (
        is_own and 5 * sum(count.isdecimal() and low <= int(count) <= high for count in counts) >= 3 * len(counts) > 0
    )


def _count(cell: str) -> str:
    found = re.fullmatch(r"\D{0,8}(\d{1,4})([.,]0+)?", cell)
    return found[1] if found else str(month_of(folded(cell)) or cell)
