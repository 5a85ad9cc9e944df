"""Which columns of a table with a row for each item are periods, and which name the item."""

import re

import numpy as np

from chains import InputError
from markovinv.reading import titles
from markovinv.reading.dates import moment_of
from markovinv.reading.header import looks_like_data
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.period_labels import LIKELY, find_periods, period_runs
from markovinv.reading.quantities import rough_numbers
from markovinv.reading.table import Table
from markovinv.reading.words import is_total, mentions_total, names_item


def choose_wide_roles(table: Table, reading: Reading) -> tuple[list[int], list[int], bool]:
    """The keys, the periods, and whether anything showed them to be periods."""
    given = table.find_columns(reading.keys)
    if reading.period_columns:
        periods = [place for place in _in_range(table, reading.period_columns) if not is_total(table.header[place])]
        if set(periods) & set(given):
            raise InputError(f"{flag('keys')} and {flag('period_columns')} share a column")
        return given or _keys(table, periods), periods, True
    labels = ["" if place in given else title for place, title in enumerate(table.header)]
    found = find_periods(labels, is_header=True)
    periods = _checked(table, labels, found.indices, reading) if found.evidence else _unlabelled(table, given, reading)
    return given or _keys(table, periods), periods, bool(found.evidence)


def _in_range(table: Table, given: tuple[str, ...] | str) -> range:
    """A title may hold a colon too."""
    cuts = (
        [(given[:cut], given[cut + 1 :]) for cut, mark in enumerate(given) if mark == ":"]
        if isinstance(given, str)
        else [given]
    )
    error = InputError(f"{flag('period_columns')} must be the first and the last of them, as in W0:W51, not {given!r}")
    for ends in cuts:
        try:
            first = table.find_column(ends[0].strip())
            return range(first, table.find_column(ends[-1].strip(), first) + 1)
        except InputError as missing:
            error = missing
    raise error


def _checked(table: Table, labels: list[str], periods: list[int], reading: Reading) -> list[int]:
    """Asks if other columns could as well be periods, or some of these could be none."""
    moments = [moment_of(labels[place], "dmy") or moment_of(labels[place], "mdy") for place in periods]
    dated = [labels[place] for place, moment in zip(periods, moments, strict=True) if moment]
    rivals = [
        group.columns
        for group in period_runs(labels)
        if group.columns != periods
        and len(group.columns) > 1
        and table.is_numeric(group.columns[0])
        and not (group.is_coarse and 2 * len(group.columns) <= len(periods))
        and not titles.names_group(labels[group.columns[0]])
    ]
    beside = [place for place in (periods[0] - 1, periods[-1] + 1) if _may_be_a_period(table, labels, place, periods)]
    if rivals:
        doubt, guess = f"both {labels[periods[0]]!r} and {labels[rivals[0][0]]!r} begin a run of periods", periods
    elif len(set(dated)) < len(dated):
        again = next(count for count, label in enumerate(dated) if label in dated[:count])
        doubt, guess = f"the period {dated[again]!r} stands twice", periods[:again]
    elif len({moment.unit for moment in moments if moment}) > 1:
        same = next(
            count for count, moment in enumerate(moments) if moment and moments[0] and moment.unit != moments[0].unit
        )
        doubt, guess = (
            f"{labels[periods[0]]!r} and {labels[periods[same]]!r} are periods of different length",
            periods[:same],
        )
    elif beside:
        doubt, guess = f"cannot tell whether {labels[beside[0]]!r} is a period", sorted(periods + beside)
    else:
        return periods
    return _asked(table, doubt, guess, reading)


def _may_be_a_period(table: Table, labels: list[str], place: int, periods: list[int]) -> bool:
    """Such a column after the periods is left out with a warning, but one before them would pass for a key."""
    if not (0 < place < len(labels) and labels[place] and table.is_numeric(place)) or mentions_total(labels[place]):
        return False
    if titles.names_recent(labels[place]):
        return True
    if place > periods[0] or _is_key_title(labels[place]) or titles.is_auxiliary(labels[place]):
        return False
    is_plain = find_periods([labels[own] for own in periods], is_header=True).evidence >= LIKELY
    return not is_plain or bool(re.search(r"\d", labels[place]))


def _unlabelled(table: Table, given: list[int], reading: Reading) -> list[int]:
    header = table.header
    if (
        looks_like_data(header)
        and not all(moment_of(title, "ymd") for title in header[1:])
        and reading.header_row is None
        and table.frame_index is None
    ):
        reading.ask(
            f"the header, {listed(header)}, looks like data; give its line with {flag('header_row')}", header_row=0
        )
    numeric = [
        p for p in range(not given, len(header)) if table.is_numeric(p) and not (p in given or names_item(header[p]))
    ]
    periods = [
        place
        for place in range(numeric[0] if numeric else 1, len(header))
        if header[place]
        and place not in given
        and not (mentions_total(header[place]) or titles.is_auxiliary(header[place]))
    ]
    if not periods:
        raise InputError(f"found no quantities; check the separator, or pass {flag('layout')}")
    return periods


def _asked(table: Table, doubt: str, guess: list[int], reading: Reading) -> list[int]:
    ends = f"{table.name_of(guess[0])}:{table.name_of(guess[-1])}"
    reading.ask(f"{doubt}; give the first and the last period with {flag('period_columns')}", period_columns=ends)
    return guess


def _keys(table: Table, periods: list[int]) -> list[int]:
    """The names and codes before the periods; and as many other columns as it takes to tell the rows apart."""
    header, chosen, keys, spare = table.header, set(periods), [], []
    for place in (place for place in range(len(header)) if place not in chosen):
        title, column = header[place], table.sample[:, place]
        if is_total(title) or (table.holds_numbers_or_flags(place) and titles.is_auxiliary(title)):
            continue
        if place > periods[0]:
            spare += [place] if titles.is_plainly_key(title) else []
        elif not table.is_numeric(place) or not place or _is_key_title(title):
            keys.append(place)
        elif not (np.any(rough_numbers(column) % 1 > 0) or find_periods([title, header[periods[0]]]).indices == [0, 1]):
            spare.append(place)
    for place in spare:
        keys += [place] if table.count_distinct([*keys, place]) > table.count_distinct(keys) else []
    return keys


def _is_key_title(title: str) -> bool:
    return names_item(title) or titles.names_group(title) or titles.names_code(title)
