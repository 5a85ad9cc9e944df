"""A header and rows of trimmed text, from a file or a DataFrame."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from chains import InputError
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, coded, text_of
from markovinv.reading.options import Reading, listed
from markovinv.reading.quantities import is_missing, is_number
from markovinv.reading.text_file import text_rows
from markovinv.reading.words import folded, is_time, names_item
from markovinv.reading.workbook import MOST_CELLS, SIGNATURES, sheet_rows

MOST_BYTES = 50_000_000
_SAMPLE_ROWS = 2_000
_SAMPLE_CELLS = 400_000


@dataclass(frozen=True)
class Table:
    header: list[str]
    cells: Cells
    lines: Any
    # The numbers of a DataFrame's rows, which name its items if no column does.
    numbers: Any = None

    @cached_property
    def sample(self) -> Any:
        """The text of the first rows."""
        return self.cells[: max(100, min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(self.header)))].text()

    def with_first(self, place: int) -> Table:
        order = [place, *(other for other in range(len(self.header)) if other != place)]
        return Table([self.header[other] for other in order], self.cells[:, order], self.lines)

    def without_row_numbers(self) -> Table:
        """pandas and R save them as a first column with no title."""
        counts = ([str(row + first) for row in range(len(self.sample))] for first in (0, 1))
        is_labelled = len(self.header) > 2 and (names_item(self.header[1]) or is_time(self.header[1]))
        if self.header[0] or not is_labelled or self.sample[:, 0].tolist() not in counts:
            return self
        return Table(self.header[1:], self.cells[:, 1:], self.lines)

    def column(self, name: str) -> int:
        for place, title in enumerate(self.header):
            if folded(title) == folded(name):
                return place
        raise InputError(f"there is no column {name!r}; the columns are {listed(self.header)}")


def read_table(path: str | PathLike[str], reading: Reading) -> Table:
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"the file is over the limit of {MOST_BYTES // 10**6} MB; split it by item")
    numbered = sheet_rows(content, reading) if content.startswith(SIGNATURES) else text_rows(content, reading)
    cells, lines = _as_text([row for _, row in numbered]), np.array([line for line, _ in numbered], dtype=int)
    is_used = cells.codes.any(axis=1)
    cells, lines = cells[is_used], lines[is_used]
    if len(cells) < 2:
        raise InputError("the file needs a header and at least one row of data")
    top = _header_row(cells[:200].text())
    is_data = (np.arange(len(cells)) > top) & (cells.codes != cells.codes[top]).any(axis=1)
    is_kept = cells.codes[top:].any(axis=0)
    if not is_data.any():
        raise InputError("the file has a header but no data")
    return Table(cells[top, is_kept].text().tolist(), cells[is_data][:, is_kept], lines[is_data])


def frame_table(frame: pd.DataFrame) -> Table:
    has_labels = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels * has_labels)]
    if not len(frame) or not (levels or frame.shape[1]):
        raise InputError("history has no data")
    names = [*(level.name or "" for level in levels), *frame.columns]
    header = [" ".join(map(text_of, name)) if isinstance(name, tuple) else text_of(name) for name in names]
    columns = chain(levels, (column for _, column in frame.items()))
    cells = coded((_values(column)[:, None] for column in columns), axis=1)
    return Table(header, cells, np.arange(len(frame)) + 1, None if levels else frame.index.to_numpy())


def _values(column: Any) -> Any:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return column.to_numpy()
    codes, distinct = pd.factorize(column)
    return np.fromiter([*distinct, None], object)[codes]


def _as_text(rows: Sequence[Sequence[Any]]) -> Cells:
    width = max(map(len, rows), default=0)
    if width * len(rows) > MOST_CELLS:
        raise InputError(f"the table has {len(rows):,} rows of up to {width:,} cells, over the limit of {MOST_CELLS:,}")
    cells = np.full((len(rows), width), "", dtype=object)
    for place, row in enumerate(rows):
        cells[place, : len(row)] = [str(cell) if cell is True or cell is False else cell for cell in row]
    return coded([cells], axis=0)


def _header_row(cells: Any) -> int:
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
