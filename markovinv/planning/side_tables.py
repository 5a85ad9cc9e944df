"""Reads side tables: those that go with a history, such as the stock or a forecast, matched to its items."""

from __future__ import annotations

import os
import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike

import numpy as np

from chains import InputError
from chains.arguments import shown
from chains.arrays import Flags, Integers
from chains.running.deferred import pd
from markovinv.planning.item_lookup import UNKNOWN, ItemLookup, Key
from markovinv.reading.cells import Cells
from markovinv.reading.files.arrow import in_pandas
from markovinv.reading.options import FileWithReading, Reading, listed
from markovinv.reading.table import Table, frame_table, read_table
from markovinv.reading.text.words import folded, is_time, is_total, names_item


@dataclass(frozen=True)
class SideTable:
    """A table with a row for each item, or for each item and cut-off.

    Attributes
    ----------
    keys : list of tuple of str
        The item of each row, as the table spells it.
    item_indices : ndarray
        The index of that item in the history, or `UNKNOWN`.
    labels : list of str
        The titles of the columns of `cells`, which are often periods.
    cells : Cells
    cutoffs : list of str or None
        For a forecast that has them, the last period that was known when each row was made.
    """

    keys: list[Key]
    item_indices: Integers
    labels: list[str]
    cells: Cells
    cutoffs: list[str] | None = None

    @property
    def is_known(self) -> Flags:
        """Whether each row's item is in the history."""
        return np.not_equal(self.item_indices, UNKNOWN)

    def unknown_keys(self) -> list[Key]:
        """Return the distinct keys that are not in the history, other than blanks and totals."""
        unknown = (key for key, is_known in zip(self.keys, self.is_known, strict=True) if not is_known)
        return [key for key in dict.fromkeys(unknown) if any(key) and not any(map(is_total, key))]

    def repeated_items(self) -> set[int]:
        counts = Counter(self.item_indices.tolist())
        return {item for item, count in counts.items() if count > 1 and item != UNKNOWN}


@contextmanager
def reading_of(name: str, given: object) -> Iterator[Reading]:
    """Yield the options for reading the argument `name`, and put its path or name before any `InputError`.

    The reader's notes become warnings, unless the argument is a `FileWithReading`, which keeps them.
    """
    reading = given.reading if isinstance(given, FileWithReading) else Reading()
    try:
        yield reading
    except InputError as error:
        source = os.fspath(given) if isinstance(given, str | PathLike) else name
        raise InputError(f"{source}: {error}") from None
    if not isinstance(given, FileWithReading):
        for note in reading.notes:
            warnings.warn(note, stacklevel=5)


def as_table(given: object, items: ItemLookup, reading: Reading) -> Table:
    """Read a path, a DataFrame, a Series or dict by item, an array with a row for each item, or values for all."""
    if isinstance(given, str | PathLike):
        return read_table(given, reading).without_row_numbers()
    frame = _as_frame(_without_polars(given), items)
    if not len(frame):
        raise InputError("is empty")
    titles = [folded(str(title)) for title in frame.columns]
    has_key_column = any(title in items.titles or names_item(title) for title in titles)
    if not has_key_column and not any(frame.index.names):
        # The keys must be in the index, and `frame_table` takes an index of integers as keys only if it has a name.
        frame = frame.rename_axis([f"key {level}" for level in range(frame.index.nlevels)])
    return frame_table(frame)


def _without_polars(given: object) -> object:
    """Polars has no index. Its frame has the keys in its columns, as a file does.

    A single column is refused, since it could be by item or by period.
    """
    converted = in_pandas(given)
    if converted is given:
        return given
    if not (isinstance(converted, pd.DataFrame) and converted.shape[1] > 1):
        raise InputError("needs a column that names the item beside its values")
    return converted.set_index(converted.columns[0])


def _as_frame(given: object, items: ItemLookup) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, Mapping):
        rows = [_values_by_period(values) for values in given.values()]
        return pd.DataFrame(rows, pd.Index(list(given)))
    if isinstance(given, pd.Series):
        is_time_series = given.index.dtype.kind in "MO" and hasattr(given.index, "freq")
        if is_time_series and len(items) == 1:
            return given.to_frame().T.set_axis(items.index)
        return given.to_frame("value")
    values = np.atleast_2d(given if isinstance(given, np.ndarray) else np.array(given, dtype=object))
    if values.ndim > 2 or len(values) not in (1, len(items)):
        raise InputError(f"must have a row for each of the {len(items):,} items, not be {shown(given)}")
    return pd.DataFrame(np.broadcast_to(values, (len(items), values.shape[1])), items.index)


def _values_by_period(values: object) -> dict[Hashable, object]:
    """Values without labels are numbered from 1."""
    if hasattr(values, "items"):
        return dict(values.items())
    if isinstance(values, Iterable) and not isinstance(values, str):
        return dict(enumerate(values, 1))
    return {1: values}


def by_item(table: Table, items: ItemLookup) -> SideTable:
    """Match a table that has a row for each item."""
    key_columns = items.key_columns(table)
    value_columns = [column for column in range(len(table.header)) if column not in key_columns]
    keys = list(map(tuple, table.cells[:, key_columns].text()))
    labels = [table.header[column] for column in value_columns]
    return SideTable(keys, items.indices_of(keys), labels, table.cells[:, value_columns])


def require_some_item(side_table: SideTable, items: ItemLookup) -> None:
    if not side_table.is_known.any():
        first = " ".join(side_table.keys[0])
        wanted = " ".join(items.keys[0])
        raise InputError(f"names none of the items, such as {wanted!r}; its first is {first!r}")


def read_by_period(name: str, given: object, items: ItemLookup, reading: Reading, value_title: str) -> SideTable:
    """Read the argument `name`, which has a value for each item and period, in any of the layouts of a history.

    `value_title` is a regular expression. It picks the column of values where a long table has several.
    """
    side_table = _by_item_and_period(as_table(given, items, reading), items, value_title)
    require_some_item(side_table, items)
    if unknown := [" ".join(key) for key in side_table.unknown_keys()]:
        reading.notes.append(f"these items of {name} are not in the history: {listed(unknown)}")
    repeated = side_table.repeated_items()
    if repeated and side_table.cutoffs is None:
        raise InputError(f"has two rows for {' '.join(items.keys[min(repeated)])!r}")
    return side_table


def _by_item_and_period(table: Table, items: ItemLookup, value_title: str) -> SideTable:
    if _has_a_column_per_item(table, items):
        keys: list[Key] = [(title,) for title in table.header[1:]]
        labels = table.cells[:, 0].text().tolist()
        return SideTable(keys, items.indices_of(keys), labels, table.cells[:, 1:].transposed())
    key_columns = items.key_columns(table)
    time_columns = [column for column, title in enumerate(table.header) if is_time(title) and column not in key_columns]
    if time_columns and len(table.header) > len(key_columns) + 1:
        return _from_long_layout(table, items, key_columns, time_columns[0], value_title)
    return by_item(table, items)


def _has_a_column_per_item(table: Table, items: ItemLookup) -> bool:
    """Return whether the header names more items than the first column. A column titled as a time names none."""

    def count_items(names: Iterable[str]) -> int:
        return int((items.indices_of([(name,) for name in names]) != UNKNOWN).sum())

    in_first_column = 0 if is_time(table.header[0]) else count_items(table.cells[:, 0].distinct())
    return count_items(table.header[1:]) > in_first_column


def _from_long_layout(
    table: Table, items: ItemLookup, key_columns: list[int], time_column: int, value_title: str
) -> SideTable:
    """Pivot a table that has a row for each item and period. A pair that it lacks becomes an empty cell."""
    titles = [folded(title) for title in table.header]
    cutoff_columns = [titles.index("cutoff")] if "cutoff" in titles else []
    value_column = _value_column(table, [*key_columns, time_column, *cutoff_columns], value_title)

    # Each line of the long table goes to a row, by its item and cut-off, and to a column, by its period.
    rows, first_line_of_row = table.cells[:, key_columns + cutoff_columns].groups()
    columns, first_line_of_column = table.cells[:, [time_column]].groups()
    destinations = pd.Index(rows.astype(int) * len(first_line_of_column) + columns)
    if destinations.has_duplicates:
        repeated = table.cells[destinations.duplicated().argmax(), [*key_columns, time_column]].text()
        raise InputError(f"has two rows for {' '.join(repeated)!r}")
    codes = np.zeros((len(first_line_of_row), len(first_line_of_column)), np.int32)
    codes[rows, columns] = table.cells.codes[:, value_column]

    keys = list(map(tuple, table.cells[first_line_of_row][:, key_columns].text()))
    labels = table.cells[first_line_of_column, time_column].text().tolist()
    cutoffs = table.cells[first_line_of_row, cutoff_columns[0]].text().tolist() if cutoff_columns else None
    return SideTable(keys, items.indices_of(keys), labels, Cells(codes, table.cells.texts), cutoffs)


def _value_column(table: Table, used_columns: list[int], value_title: str) -> int:
    """Choose a long table's column of values: by its title, else as the only numeric one, else as the only one left."""
    titles = [folded(title) for title in table.header]
    remaining = [column for column in range(len(titles)) if column not in used_columns]
    plausible = [column for column in remaining if not _is_auxiliary(titles[column])]
    candidates = [column for column in plausible if re.search(rf"\b({value_title})\b", titles[column])]
    if not candidates:
        numeric = [column for column in plausible if table.is_numeric(column)]
        candidates = numeric or plausible or remaining
    if len(candidates) != 1:
        found = listed([table.header[column] for column in candidates])
        raise InputError(f"needs one column of values, but has {found}")
    return candidates[0]


def _is_auxiliary(title: str) -> bool:
    """Return whether a column has row numbers, or what statsforecast adds: the sales ``y``, or an interval's end."""
    words = title.split()
    return title in ("y", "index", "key 0") or "lo" in words or "hi" in words
