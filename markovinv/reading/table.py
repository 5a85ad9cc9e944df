"""A table of titled columns of trimmed text, and how to get one from a file or a DataFrame."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from os import PathLike
from typing import Any

import numpy as np

from chains import InputError
from chains.arrays import Integers
from chains.running.deferred import pd
from markovinv.reading.cells import EMPTY_CODE, Cells, CodedBlock, Texts, cells_from_blocks, factorize, text_of
from markovinv.reading.files.encoding import as_utf8
from markovinv.reading.files.parquet import parquet_frame
from markovinv.reading.files.source import DAMAGED_FILE_ERRORS, open_source
from markovinv.reading.files.text_file import text_cells
from markovinv.reading.files.workbook import sheet_cells
from markovinv.reading.header import find_header_row, numbered_titles, titles_at
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.text.period_labels import counts_up
from markovinv.reading.text.quantities import is_flag, is_missing, is_number
from markovinv.reading.text.words import folded, is_time, names_item

_SAMPLE_CELLS = 400_000
_MIN_SAMPLE_ROWS = 100
_MAX_SAMPLE_ROWS = 2_000
_ROWS_SEARCHED_FOR_HEADER = 200


@dataclass(frozen=True)
class Table:
    """The titles of the columns and the cells below them. Columns are referred to by their index."""

    header: list[str]
    cells: Cells
    # The line of the file on which each row begins, for messages.
    lines: Integers
    # The unnamed integer index of a DataFrame, which names its items if no column does.
    frame_index: Integers | None = None

    @cached_property
    def sample(self) -> Texts:
        """The text of the first rows, from which the roles of the columns are guessed."""
        row_count = max(_MIN_SAMPLE_ROWS, min(_MAX_SAMPLE_ROWS, _SAMPLE_CELLS // len(self.header)))
        sample: Texts = self.cells[:row_count].text()
        return sample

    def is_numeric(self, column: int) -> bool:
        """Whether at least half of the sampled cells that are not missing are numbers."""
        cells = [cell for cell in self.sample[:, column] if not is_missing(cell)]
        numbers = {cell for cell in set(cells) if is_number(cell)}
        return 2 * sum(cell in numbers for cell in cells) >= len(cells)

    def holds_numbers_or_flags(self, column: int) -> bool:
        return self.is_numeric(column) or all(map(is_flag, self.sample[:, column]))

    def count_distinct(self, columns: list[int]) -> int:
        """Count the distinct rows of these columns, in the whole table."""
        return len(self.cells[:, columns].groups().first_rows)

    def identifies_rows(self, columns: list[int]) -> bool:
        """Whether no two rows agree in all of these columns."""
        return self.count_distinct(columns) == len(self.cells)

    def without_row_numbers(self) -> Table:
        """Drop the row numbers that pandas and R save as a first column with no title."""
        is_untitled = self.header[0] in ("", "Unnamed: 0")
        has_other_labels = len(self.header) > 2 and (names_item(self.header[1]) or is_time(self.header[1]))
        if is_untitled and has_other_labels and counts_up(self.sample[:, 0].tolist()):
            return Table(self.header[1:], self.cells[:, 1:], self.lines)
        return self

    def require_no_overflow(self, max_filled_share: float = 0.5) -> None:
        """Refuse a last column with no title and few cells, which comes from a separator within a name or a number."""
        is_filled = ~self.cells[:, -1].is_empty()
        if not self.header[-1] and is_filled.mean() <= max_filled_share:
            raise InputError(f"line {self.lines[is_filled.argmax()]} has more cells than the header")

    def with_header_as_data(self, titles: list[str]) -> Table:
        """Return the table with its header as the first row, under new titles."""
        first_row = factorize(np.array([self.header], object))
        other_rows = CodedBlock(self.cells.codes, self.cells.texts.tolist())
        cells = cells_from_blocks([first_row, other_rows], axis=0)
        return replace(self, header=titles, cells=cells, lines=np.append(self.lines[0] - 1, self.lines))

    def find_column(self, name: str, start: int = 0) -> int:
        """Find a column from `start` on: by its exact title, by its folded title, or by its number as in "#3"."""
        titles = self.header[start:]
        if name and name in titles:
            return start + titles.index(name)
        if folded(name) and not name.startswith("#"):
            for column, title in enumerate(titles, start):
                if folded(title) == folded(name):
                    return column
        if re.fullmatch(r"#\d{1,9}", name) and start < int(name[1:]) <= len(self.header):
            return int(name[1:]) - 1
        raise InputError(f"there is no column {name!r}; the columns are {listed(titles)}")

    def find_columns(self, names: str | Sequence[str]) -> list[int]:
        """Find several columns, each once. A single string is split at its commas, unless it is itself a title."""
        if isinstance(names, str):
            names = [names] if names in self.header else [name.strip() for name in names.split(",")]
        return list(dict.fromkeys(map(self.find_column, names)))

    def columns_except(self, excluded: Iterable[int]) -> list[int]:
        excluded = set(excluded)
        return [column for column in range(len(self.header)) if column not in excluded]

    def name_of(self, column: int) -> str:
        """Return a name by which an option can refer to the column: its title if that will do, or else its number."""
        title = self.header[column]
        if title and "," not in title and self.header.index(title) == column:
            return title
        return f"#{column + 1}"

    def titles_by_role(self, roles: dict[str, list[int]], also_used: Iterable[int] = ()) -> dict[str, list[str]]:
        """Name the columns in each role, and under "left out" those that have no role and are not `also_used`."""
        left_out = self.columns_except(chain(also_used, *roles.values()))
        return {
            role: [self.header[column] or self.name_of(column) for column in columns]
            for role, columns in (roles | {"left out": left_out}).items()
        }


def read_table(path: str | PathLike[str], reading: Reading, is_title: Callable[[str], bool] | None = None) -> Table:
    """Read a file of any supported format.

    A caller that knows which titles to expect passes `is_title`. The first row that has such a title and another
    filled cell is then the header, even if the rows below it hold only words.
    """
    try:
        file_format, opener = open_source(path, reading)
        if file_format == "parquet":
            return frame_table(parquet_frame(opener))
        with opener() as stream:
            content = stream.read()
        if file_format == "workbook":
            cells, lines = sheet_cells(content, reading)
        else:
            cells, lines = text_cells(as_utf8(content, reading))
    except DAMAGED_FILE_ERRORS as error:
        raise InputError(f"the file is damaged or cut short, and cannot be opened ({error})") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    # The bytes may take a gigabyte, and are freed before the cells are copied.
    del content
    cells, lines = _drop_rows(cells.rows_equal_to(EMPTY_CODE), cells, lines)
    return _split_off_header(cells, lines, reading, is_title)


def _drop_rows(rows: Integers, cells: Cells, lines: Integers) -> tuple[Cells, Integers]:
    if not len(rows):
        return cells, lines
    codes = np.asfortranarray(np.delete(cells.codes, rows, axis=0))
    return Cells(codes, cells.texts), np.delete(lines, rows)


def _split_off_header(cells: Cells, lines: Integers, reading: Reading, is_title: Callable[[str], bool] | None) -> Table:
    """Make a table of the rows below the header, without repeats of the header and without empty, untitled columns."""
    reading.used.add("header_row")
    has_header = reading.header_row != 0
    if len(cells) < (2 if has_header else 1):
        raise InputError("the file needs a header and at least one row of data")
    if has_header:
        header_row, first_rows = _locate_header(cells, lines, reading, is_title)
        titles, first_data_row = titles_at(first_rows, header_row)
        body = cells[first_data_row:]
        body, lines = _drop_rows(body.rows_equal_to(cells.codes[header_row]), body, lines[first_data_row:])
    else:
        titles = numbered_titles(cells[:_ROWS_SEARCHED_FOR_HEADER].text())
        body = cells
    if not len(body):
        raise InputError("the file has a header but no data")
    _require_one_separator(body, lines, title_count=sum(map(bool, titles)))
    is_kept = np.array([bool(title) or codes.any() for title, codes in zip(titles, body.codes.T, strict=True)])
    if not is_kept.all():
        body = body[:, is_kept]
    return Table(np.array(titles, object)[is_kept].tolist(), body, lines)


def _locate_header(
    cells: Cells, lines: Integers, reading: Reading, is_title: Callable[[str], bool] | None
) -> tuple[int, Texts]:
    """Return the index of the header, and the text of the first rows, among which it stands."""
    if reading.header_row:
        if reading.header_row not in lines:
            raise InputError(f"line {reading.header_row} is empty, so {flag('header_row')} cannot be that")
        header_row = int(np.searchsorted(lines, reading.header_row))
        return header_row, cells[: header_row + _ROWS_SEARCHED_FOR_HEADER].text()
    rows = cells[:_ROWS_SEARCHED_FOR_HEADER].text()
    with_known_title = (
        index for index, row in enumerate(rows) if is_title and sum(map(bool, row)) > 1 and any(map(is_title, row))
    )
    return next(with_known_title, find_header_row(rows)), rows


def _require_one_separator(body: Cells, lines: Integers, title_count: int) -> None:
    """Refuse a row with another separator than the first rows. It ends up in one cell, and could pass for a remark."""
    if title_count <= 2:
        return
    single_cell_rows = body[:, 1:].rows_equal_to(EMPTY_CODE)
    whole_row = re.compile(rf"([^;|,]*[;|,]){{{title_count - 1}}} ?-?[\d.]*")
    is_whole_row = body[single_cell_rows, 0].mapped(lambda cell: bool(whole_row.fullmatch(cell)), bool)
    if is_whole_row.any():
        line = lines[single_cell_rows[is_whole_row.argmax()]]
        raise InputError(f"line {line} has another separator than the lines before it")


def frame_table(frame: pd.DataFrame) -> Table:
    """Convert a DataFrame. Its index becomes the first columns, unless it is only unnamed integers."""
    has_labels = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)] if has_labels else []
    if not len(frame) or not (levels or frame.shape[1]):
        raise InputError("history has no data")
    names = [*(level.name or "" for level in levels), *frame.columns]
    header = [" ".join(map(text_of, name)) if isinstance(name, tuple) else text_of(name) for name in names]
    blocks = chain(map(_code_column, levels), (_code_column(column) for _, column in frame.items()))
    cells = cells_from_blocks(blocks, axis=1)
    lines = np.arange(len(frame)) + 1
    return Table(header, cells, lines, frame_index=None if levels else frame.index.to_numpy())


def _code_column(column: pd.Index[Any] | pd.Series[Any]) -> CodedBlock:
    if isinstance(column.array, pd.arrays.DatetimeArray):
        # Only the local day matters, so the times within a day share one code.
        column = pd.DatetimeIndex(column).tz_localize(None).normalize()
    codes, distinct = pd.factorize(column)
    return CodedBlock(codes[:, None], distinct.tolist())
