"""Tables that go with a history, such as the stock or a forecast, matched to its items."""

from __future__ import annotations

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import shown
from chains.arrays import Integers
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, text_of
from markovinv.reading.options import File, Reading, listed
from markovinv.reading.table import Table, frame_table, read_table
from markovinv.reading.words import folded, is_time, is_total, names_item

Key = tuple[str, ...]
_JOINERS = "/_- |"


@dataclass(frozen=True)
class SideTable:
    """A row for each item, or for each item and cut-off. `numbers` are places in the history, or -1."""

    keys: list[Key]
    numbers: Integers
    labels: list[str]
    cells: Cells
    cutoffs: list[str] | None = None

    def strangers(self) -> list[Key]:
        unknown = (key for key, number in zip(self.keys, self.numbers, strict=True) if number < 0)
        return [key for key in dict.fromkeys(unknown) if any(key) and not any(map(is_total, key))]

    def repeated(self) -> set[int]:
        return {number for number, count in Counter(self.numbers.tolist()).items() if count > 1 and number >= 0}


class ItemLookup:
    """Finds items by their keys as text. Failing that, keys may be joined into one, or have lost leading zeros."""

    def __init__(self, index: pd.Index) -> None:
        self.index, self.titles = index, [folded(str(title or "item")) for title in index.names]
        levels = (map(text_of, index.get_level_values(level)) for level in range(index.nlevels))
        self.keys: list[Key] = list(zip(*levels, strict=True))
        self._numbers = {key: number for number, key in enumerate(self.keys)}

    def __len__(self) -> int:
        return len(self.keys)

    def numbers(self, keys: list[Key]) -> Integers:
        found = [self._numbers.get(key, -1) for key in keys]
        if -1 in found:
            loose: dict[Key, int] = {}
            taken = set(found)
            for key, number in self._numbers.items():
                for spelling in {_unpadded(key), *((joiner.join(key),) for joiner in _JOINERS)}:
                    loose[spelling] = -1 if spelling in loose or number in taken else number
            found = [
                number if number >= 0 else loose.get(key, loose.get(_unpadded(key), -1))
                for key, number in zip(keys, found, strict=True)
            ]
        return np.array(found, dtype=int)

    def key_columns(self, table: Table) -> list[int]:
        """Those titled as in the history; or else those whose titles name an item; or else the first."""
        titles = [folded(title) for title in table.header]
        if set(self.titles) <= set(titles):
            return [titles.index(title) for title in self.titles]
        if "unique id" in titles:
            return [titles.index("unique id")]
        named = [place for place, title in enumerate(table.header) if names_item(title)]
        if 0 < len(named) < len(self.titles) and {titles[place] for place in named} < set(self.titles):
            raise InputError(f"needs all the keys of an item, which are {', '.join(map(str, self.index.names))}")
        return named if len(named) == len(self.titles) else list(range(min(len(self.titles), len(titles) - 1)))


@contextmanager
def reading_of(name: str, given: Any) -> Iterator[Reading]:
    """Names the file or the argument in any error. Notes become warnings, unless a `File` keeps them."""
    reading = given.reading if isinstance(given, File) else Reading()
    try:
        yield reading
    except InputError as error:
        raise InputError(f"{os.fspath(given) if isinstance(given, str | PathLike) else name}: {error}") from None
    for note in [] if isinstance(given, File) else reading.notes:
        warnings.warn(note, stacklevel=5)


def table_of(given: Any, items: ItemLookup, reading: Reading) -> Table:
    """From a path, a DataFrame, a Series or dict by item, an array with a row for each item, or values for all."""
    if isinstance(given, str | PathLike):
        return read_table(given, reading).without_row_numbers()
    if isinstance(given, Mapping):
        rows = [_by_period(value) for value in given.values()]
        given = pd.DataFrame(rows, pd.Index(list(given)))
    elif isinstance(given, pd.Series):
        is_by_period = len(items) == 1 and given.index.dtype.kind in "MO" and hasattr(given.index, "freq")
        given = given.to_frame().T.set_axis(items.index) if is_by_period else given.to_frame("value")
    elif not isinstance(given, pd.DataFrame):
        values = np.atleast_2d(given if isinstance(given, np.ndarray) else np.array(given, dtype=object))
        if values.ndim > 2 or len(values) not in (1, len(items)):
            raise InputError(f"must have a row for each of the {len(items):,} items, not be {shown(given)}")
        given = pd.DataFrame(np.broadcast_to(values, (len(items), values.shape[1])), items.index)
    if not len(given):
        raise InputError("is empty")
    titles = [folded(str(title)) for title in given.columns]
    if not any(given.index.names) and not any(title in items.titles or names_item(title) for title in titles):
        given = given.rename_axis([f"key {level}" for level in range(given.index.nlevels)])
    return frame_table(given)


def by_item(table: Table, items: ItemLookup) -> SideTable:
    keys = items.key_columns(table)
    rest = [place for place in range(len(table.header)) if place not in keys]
    names = list(map(tuple, table.cells[:, keys].text()))
    return SideTable(names, items.numbers(names), [table.header[place] for place in rest], table.cells[:, rest])


def by_item_and_period(table: Table, items: ItemLookup, words: str) -> SideTable:
    """In any of the layouts of a history. A pair that a long table does not have is an empty cell.

    Among several columns of values, it is the one whose title has one of these `words`.
    """
    across: list[Key] = [(title,) for title in table.header[1:]]
    down: list[Key] = [(text,) for text in table.cells[:, 0].distinct()]
    if (items.numbers(across) >= 0).sum() > (items.numbers(down) >= 0).sum() * (not is_time(table.header[0])):
        return SideTable(
            across, items.numbers(across), table.cells[:, 0].text().tolist(), table.cells[:, 1:].transposed()
        )
    keys = items.key_columns(table)
    times = [place for place, title in enumerate(table.header) if is_time(title) and place not in keys]
    return (
        _from_long(table, items, keys, times[0], words)
        if times and len(table.header) > len(keys) + 1
        else by_item(table, items)
    )


def _from_long(table: Table, items: ItemLookup, keys: list[int], time: int, words: str) -> SideTable:
    """statsforecast adds a cut-off, the sales `y`, and the ends of intervals."""
    titles = [folded(title) for title in table.header]
    cutoff = [titles.index("cutoff")] if "cutoff" in titles else []
    rest = [place for place in range(len(titles)) if place not in (*keys, time, *cutoff)]
    plain = [p for p in rest if titles[p] not in ("y", "index", "key 0") and not {"lo", "hi"} & {*titles[p].split()}]
    titled = [place for place in plain if re.search(rf"\b({words})\b", titles[place])]
    if len(values := titled or [place for place in plain if table.is_numeric(place)] or plain or rest) != 1:
        raise InputError(f"needs one column of values, but has {listed([table.header[place] for place in values])}")
    (rows, firsts), (columns, dated) = table.cells[:, keys + cutoff].groups(), table.cells[:, [time]].groups()
    pairs = pd.Index(rows.astype(int) * len(dated) + columns)
    if pairs.has_duplicates:
        twice = table.cells[pairs.duplicated().argmax(), [*keys, time]].text()
        raise InputError(f"has two rows for {' '.join(twice)!r}")
    codes = np.zeros((len(firsts), len(dated)), np.int32)
    codes[rows, columns] = table.cells.codes[:, values[0]]
    names = list(map(tuple, table.cells[firsts][:, keys].text()))
    cutoffs = table.cells[firsts, cutoff[0]].text().tolist() if cutoff else None
    return SideTable(
        names, items.numbers(names), table.cells[dated, time].text().tolist(), Cells(codes, table.cells.texts), cutoffs
    )


def require_some_item(side_table: SideTable, items: ItemLookup) -> None:
    if not (side_table.numbers >= 0).any():
        own, wanted = (" ".join(keys[0]) for keys in (side_table.keys, items.keys))
        raise InputError(f"names none of the items, such as {wanted!r}; its first is {own!r}")


def _by_period(values: Any) -> dict[Any, Any]:
    if hasattr(values, "items"):
        return dict(values.items())
    return dict(enumerate(values if isinstance(values, Iterable) and not isinstance(values, str) else [values], 1))


def _unpadded(key: Key) -> Key:
    return tuple(part.lstrip("0") if part.isdecimal() else part for part in key)
