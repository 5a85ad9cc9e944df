"""Decides which columns of a table with a row for each item are periods, and which are the keys that name the item."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from chains import InputError
from markovinv.reading.header import looks_like_data
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.table import Table
from markovinv.reading.text import titles
from markovinv.reading.text.dates import parse_period, period_in_either_order
from markovinv.reading.text.period_labels import LIKELY, find_periods, period_runs
from markovinv.reading.text.quantities import has_fractions, rough_numbers
from markovinv.reading.text.words import is_total, mentions_total, names_item


class WideRoles(NamedTuple):
    """The columns of the keys and of the periods, and whether their titles or the user showed these to be periods."""

    keys: list[int]
    periods: list[int]
    has_period_labels: bool


class _Doubt(NamedTuple):
    """A reason to ask which columns are the periods, with a guess at them."""

    reason: str
    guess: list[int]


def choose_wide_roles(table: Table, reading: Reading) -> WideRoles:
    given_keys = table.find_columns(reading.keys)
    if reading.period_columns:
        in_range = _column_range(table, reading.period_columns)
        periods = [column for column in in_range if not is_total(table.header[column])]
        if set(periods) & set(given_keys):
            raise InputError(f"{flag('keys')} and {flag('period_columns')} share a column")
        has_period_labels = True
    else:
        labels = ["" if column in given_keys else title for column, title in enumerate(table.header)]
        found = find_periods(labels, is_header=True)
        has_period_labels = bool(found.evidence)
        if has_period_labels:
            periods = _confirm_periods(table, labels, found.indices, reading)
        else:
            periods = _unlabelled_periods(table, given_keys, reading)
    return WideRoles(given_keys or _choose_keys(table, periods), periods, has_period_labels)


def no_quantities_error() -> InputError:
    return InputError(f"found no quantities; check the separator, or pass {flag('layout')}")


def _column_range(table: Table, given: tuple[str, ...] | str) -> range:
    """Return the columns from a first to a last, which are given as a pair or as in "W0:W51"."""
    pairs: list[Sequence[str]]
    if isinstance(given, str):
        # A title may hold a colon too, so each colon is tried in turn.
        pairs = [(given[:index], given[index + 1 :]) for index, character in enumerate(given) if character == ":"]
    else:
        pairs = [given]
    error = InputError(f"{flag('period_columns')} must be the first and the last of them, as in W0:W51, not {given!r}")
    for ends in pairs:
        try:
            first = table.find_column(ends[0].strip())
            last = table.find_column(ends[-1].strip(), start=first)
            return range(first, last + 1)
        except InputError as no_such_column:
            error = no_such_column
    raise error


def _confirm_periods(table: Table, labels: list[str], periods: list[int], reading: Reading) -> list[int]:
    """Return the periods, but ask if other columns could as well be periods, or if some of these could be none."""
    doubt = (
        _doubt_from_second_run(table, labels, periods)
        or _doubt_from_dates(labels, periods)
        or _doubt_from_neighbours(table, labels, periods)
    )
    if doubt is None:
        return periods
    reading.ask(
        f"{doubt.reason}; give the first and the last period with {flag('period_columns')}",
        period_columns=f"{table.name_of(doubt.guess[0])}:{table.name_of(doubt.guess[-1])}",
    )
    return doubt.guess


def _doubt_from_second_run(table: Table, labels: list[str], periods: list[int]) -> _Doubt | None:
    """Look for another run of periods, such as F1, F2, F3 beside W1, W2, W3."""
    for run in period_runs(labels):
        if run.columns == periods or len(run.columns) < 2:
            continue
        first = run.columns[0]
        may_be_totals = run.is_coarse and 2 * len(run.columns) <= len(periods)
        if table.is_numeric(first) and not may_be_totals and not titles.names_group(labels[first]):
            return _Doubt(f"both {labels[periods[0]]!r} and {labels[first]!r} begin a run of periods", periods)
    return None


def _doubt_from_dates(labels: list[str], periods: list[int]) -> _Doubt | None:
    """Look for a date that stands twice, or for one of another length. The guess is the periods before it."""
    period_labels = [labels[column] for column in periods]
    parsed = [period_in_either_order(label) for label in period_labels]
    dates = [label for label, period in zip(period_labels, parsed, strict=True) if period]
    if len(set(dates)) < len(dates):
        repeat = next(index for index, label in enumerate(dates) if label in dates[:index])
        return _Doubt(f"the period {dates[repeat]!r} stands twice", periods[:repeat])
    if len({period.unit for period in parsed if period}) > 1:
        first = parsed[0]
        change = next(index for index, period in enumerate(parsed) if period and first and period.unit != first.unit)
        reason = f"{period_labels[0]!r} and {period_labels[change]!r} are periods of different length"
        return _Doubt(reason, periods[:change])
    return None


def _doubt_from_neighbours(table: Table, labels: list[str], periods: list[int]) -> _Doubt | None:
    """Look for a column just before or after the periods that may be one more of them."""
    neighbours = (periods[0] - 1, periods[-1] + 1)
    doubtful = [column for column in neighbours if _may_be_a_period(table, labels, column, periods)]
    if not doubtful:
        return None
    return _Doubt(f"cannot tell whether {labels[doubtful[0]]!r} is a period", sorted(periods + doubtful))


def _may_be_a_period(table: Table, labels: list[str], column: int, periods: list[int]) -> bool:
    if not 0 < column < len(labels):
        return False
    label = labels[column]
    if not label or not table.is_numeric(column) or mentions_total(label):
        return False
    if titles.names_recent(label):
        return True
    # A column after the periods is left out with a warning. Only one before them could pass unseen, as a key.
    if column > periods[0] or _may_be_key_title(label) or titles.is_auxiliary(label):
        return False
    evidence = find_periods([labels[period] for period in periods], is_header=True).evidence
    return evidence < LIKELY or bool(re.search(r"\d", label))


def _unlabelled_periods(table: Table, given_keys: list[int], reading: Reading) -> list[int]:
    """Choose the periods where no title looks like one: the titled columns from the first column of quantities on."""
    header = table.header
    if (
        looks_like_data(header)
        and not all(parse_period(title, "ymd") for title in header[1:])
        and reading.header_row is None
        and table.frame_index is None
    ):
        reading.ask(
            f"the header, {listed(header)}, looks like data; give its line with {flag('header_row')}", header_row=0
        )
    # Unless the user named the keys, the first column is taken for one.
    not_keys = table.columns_except(given_keys or [0])
    first = next((column for column in not_keys if table.is_numeric(column) and not names_item(header[column])), 1)
    periods = [
        column
        for column in not_keys
        if column >= first
        and header[column]
        and not (mentions_total(header[column]) or titles.is_auxiliary(header[column]))
    ]
    if not periods:
        raise no_quantities_error()
    return periods


def _choose_keys(table: Table, periods: list[int]) -> list[int]:
    """Return the names and codes before the periods, and then any other plausible columns that tell more rows apart."""
    keys = []
    optional = []
    for column in table.columns_except(periods):
        title = table.header[column]
        if is_total(title) or (table.holds_numbers_or_flags(column) and titles.is_auxiliary(title)):
            continue
        if column > periods[0]:
            if titles.is_plainly_key(title):
                optional.append(column)
        elif column == 0 or not table.is_numeric(column) or _may_be_key_title(title):
            keys.append(column)
        elif not _looks_like_quantities(table, column, periods[0]):
            optional.append(column)
    for column in optional:
        if table.count_distinct([*keys, column]) > table.count_distinct(keys):
            keys.append(column)
    return keys


def _looks_like_quantities(table: Table, column: int, first_period: int) -> bool:
    """Whether a numeric column has fractions, or has a title of the same kind as the periods."""
    if has_fractions(rough_numbers(table.sample[:, column])):
        return True
    return find_periods([table.header[column], table.header[first_period]]).indices == [0, 1]


def _may_be_key_title(title: str) -> bool:
    return names_item(title) or titles.names_group(title) or titles.names_code(title)
