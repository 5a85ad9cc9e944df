"""A header and rows of trimmed text, from a file or a DataFrame."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from os import PathLike
from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, cells_from_blocks, factorize, text_of
from markovinv.reading.encoding import as_utf8
from markovinv.reading.header import find_header_row, numbered_titles, titles_at
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.parquet import parquet_frame
from markovinv.reading.period_labels import counts_up
from markovinv.reading.quantities import is_flag, is_missing, is_number
from markovinv.reading.source import DAMAGED_FILE_ERRORS, open_source
from markovinv.reading.text_file import text_cells
from markovinv.reading.words import folded, is_time, names_item
from markovinv.reading.workbook import sheet_cells

_SAMPLE_ROWS = 2_000
_SAMPLE_CELLS = 400_000
_ROWS_FOR_THE_HEADER = 200


@dataclass(frozen=True)
class Table:
    header: list[str]
    cells: Cells
    lines: Any
    # The numbers of a DataFrame's rows, which name its items if no column does.
    frame_index: Any = None

    @cached_property
    def sample(self) -> Any:
        """The text of the first rows."""
        return self.cells[: max(100, min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(self.header)))].text()

    def is_numeric(self, place: int) -> bool:
        cells = [cell for cell in self.sample[:, place] if not is_missing(cell)]
        numbers = {cell for cell in set(cells) if is_number(cell)}
        return 2 * sum(cell in numbers for cell in cells) >= len(cells)

    def holds_numbers_or_flags(self, place: int) -> bool:
        """Numbers or flags."""
        return self.is_numeric(place) or all(map(is_flag, self.sample[:, place]))

    def count_distinct(self, places: list[int]) -> int:
        """How many these columns tell apart."""
        return len(self.cells[:, places].groups()[1])

    def without_row_numbers(self) -> Table:
        """pandas and R save them as a first column with no title."""
        is_labelled = len(self.header) > 2 and (names_item(self.header[1]) or is_time(self.header[1]))
        if self.header[0] not in ("", "Unnamed: 0") or not is_labelled or not counts_up(self.sample[:, 0].tolist()):
            return self
        return Table(self.header[1:], self.cells[:, 1:], self.lines)

    def require_no_overflow(self, max_filled_share: float = 0.5) -> None:
        """A last column with no title and few cells comes from a separator within a name or a number."""
        is_filled = ~self.cells[:, -1].is_empty()
        if not self.header[-1] and is_filled.mean() <= max_filled_share:
            raise InputError(f"line {self.lines[is_filled.argmax()]} has more cells than the header")

    def with_header_as_data(self, titles: list[str]) -> Table:
        first = factorize(np.array([self.header], object))
        cells = cells_from_blocks([first, (self.cells.codes, self.cells.texts.tolist())], axis=0)
        return replace(self, header=titles, cells=cells, lines=np.append(self.lines[0] - 1, self.lines))

    def find_column(self, name: str, start: int = 0) -> int:
        """By its title, or as in #3 by its place."""
        for spelled in (str, folded):
            for place in range(start, len(self.header)):
                if (
                    spelled(name)
                    and spelled(self.header[place]) == spelled(name)
                    and (spelled is str or name[0] != "#")
                ):
                    return place
        if re.fullmatch(r"#\d{1,9}", name) and start < int(name[1:]) <= len(self.header):
            return int(name[1:]) - 1
        raise InputError(f"there is no column {name!r}; the columns are {listed(self.header[start:])}")

    def find_columns(self, names: str | Sequence[str]) -> list[int]:
        """Text is split at its commas, unless it is one title."""
        if isinstance(names, str):
            names = [names] if names in self.header else [name.strip() for name in names.split(",")]
        return list(dict.fromkeys(map(self.find_column, names)))

    def name_of(self, place: int) -> str:
        """What an option can call the column."""
        title = self.header[place]
        return title if title and "," not in title and self.header.index(title) == place else f"#{place + 1}"

    def roles(self, *hidden: int, **places: list[int]) -> dict[str, list[str]]:
        """The names of the columns in each role, and of those that have none."""
        used = {*hidden, *chain(*places.values())}
        places["left out"] = [place for place in range(len(self.header)) if place not in used]
        return {role: [self.header[place] or self.name_of(place) for place in own] for role, own in places.items()}


def read_table(path: str | PathLike[str], reading: Reading, is_title: Callable[[str], bool] | None = None) -> Table:
    """Where the titles are known, the first row with one is the header, even if rows of words alone follow it."""
    try:
        kind, opener = open_source(path, reading)
        if kind == "parquet":
            return frame_table(parquet_frame(opener))
        with opener() as stream:
            content = stream.read()
        cells, lines = sheet_cells(content, reading) if kind == "workbook" else text_cells(as_utf8(content, reading))
    except DAMAGED_FILE_ERRORS as error:
        raise InputError(f"the file is damaged or cut short, and cannot be opened ({error})") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    del content
    return _below_its_header(*_without(cells.rows_equal_to(0), cells, lines), reading, is_title)


def _without(rows: Any, cells: Cells, lines: Any) -> tuple[Cells, Any]:
    if not len(rows):
        return cells, lines
    return Cells(np.asfortranarray(np.delete(cells.codes, rows, axis=0)), cells.texts), np.delete(lines, rows)


def _below_its_header(cells: Cells, lines: Any, reading: Reading, is_title: Callable[[str], bool] | None) -> Table:
    reading.used.add("header_row")
    if len(cells) < 1 + (reading.header_row != 0):
        raise InputError("the file needs a header and at least one row of data")
    if reading.header_row and reading.header_row not in lines:
        raise InputError(f"line {reading.header_row} is empty, so {flag('header_row')} cannot be that")
    given = int(np.searchsorted(lines, reading.header_row)) if reading.header_row else 0
    rows = cells[: given + _ROWS_FOR_THE_HEADER].text()
    known = (top for top, row in enumerate(rows) if is_title and sum(map(bool, row)) > 1 and any(map(is_title, row)))
    top = next(known, find_header_row(rows)) if reading.header_row is None else given
    titles, end = (numbered_titles(rows), 0) if reading.header_row == 0 else titles_at(rows, top)
    body, lines = cells[end:], lines[end:]
    if end:
        body, lines = _without(body.rows_equal_to(cells.codes[top]), body, lines)
    if not len(body):
        raise InputError("the file has a header but no data")
    _require_one_separator(body, lines, sum(map(bool, titles)))
    is_kept = np.array([bool(title) or column.any() for title, column in zip(titles, body.codes.T, strict=True)])
    return Table(np.array(titles, object)[is_kept].tolist(), body if is_kept.all() else body[:, is_kept], lines)


def _require_one_separator(body: Cells, lines: Any, width: int) -> None:
    """A row with another separator than the first rows ends up in one cell, and could pass for a remark."""
    rows = body[:, 1:].rows_equal_to(0) if width > 2 else np.zeros(0, int)
    whole_row = re.compile(rf"([^;|,]*[;|,]){{{width - 1}}} ?-?[\d.]*")
    if (is_whole := body[rows, 0].mapped(lambda cell: bool(whole_row.fullmatch(cell)), bool)).any():
        raise InputError(f"line {lines[rows[is_whole.argmax()]]} has another separator than the lines before it")


def frame_table(frame: pd.DataFrame) -> Table:
    has_labels = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels * has_labels)]
    if not len(frame) or not (levels or frame.shape[1]):
        raise InputError("history has no data")
    names = [*(level.name or "" for level in levels), *frame.columns]
    header = [" ".join(map(text_of, name)) if isinstance(name, tuple) else text_of(name) for name in names]
    cells = cells_from_blocks(map(_coded_column, chain(levels, (column for _, column in frame.items()))), axis=1)
    return Table(header, cells, np.arange(len(frame)) + 1, None if levels else frame.index.to_numpy())


def _coded_column(column: Any) -> tuple[Any, list[Any]]:
    if isinstance(column.array, pd.arrays.DatetimeArray):
        column = pd.DatetimeIndex(column).tz_localize(None).normalize()
    codes, distinct = pd.factorize(column)
    return codes[:, None], distinct.tolist()
