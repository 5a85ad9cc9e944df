"""Reads the cells of a delimited text file.

A sample gives the separator and the usual width of a row, and pyarrow parses the whole text. pyarrow takes only rows of
one width, so *ragged* rows, such as headings and remarks, are set aside, parsed by the `csv` module, and put back.
"""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from chains import InputError
from chains.arrays import Integers
from chains.running.threads import in_parts, thread_count
from markovinv.reading.cells import (
    Cells,
    CodedBlock,
    cells_from_arrays,
    cells_from_blocks,
    factorize,
    require_memory,
)

if TYPE_CHECKING:
    from _csv import Reader

    from pyarrow import ChunkedArray
    from pyarrow.csv import InvalidRow

# Where two separators do equally well, the earlier is taken.
_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 2_000_000
_SAMPLE_ROWS = 200
_PIECE_BYTES = 2**23
# Up to this many columns, it is quicker to let pyarrow code each column while it parses.
_MAX_NARROW_WIDTH = 50
_QUOTED_AFTER_SPACE = re.compile(r' +"((?:[^"]|"")*)" *')


class _UsualWidth(NamedTuple):
    """The commonest number of cells in a row under some separator, and how many rows of the sample have it."""

    width: int
    row_count: int


class _Piece(NamedTuple):
    """Consecutive rows, as codes into `texts`, whose last entry is empty.

    `line_breaks` counts the line breaks within the cells of each row, and is None if there are none.
    """

    codes: Integers
    texts: list[str]
    line_breaks: Integers | None

    def padded(self, width: int) -> CodedBlock:
        """Return the rows, filled up to `width` with empty cells."""
        codes = self.codes
        if width > codes.shape[1]:
            codes = np.pad(codes, ((0, 0), (0, width - codes.shape[1])), constant_values=len(self.texts) - 1)
        return CodedBlock(codes, self.texts)


def text_cells(content: bytes) -> tuple[Cells, Integers]:
    """Return the cells of UTF-8 text, and the line on which each row begins."""
    if not content:
        return cells_from_arrays([], axis=0), np.zeros(0, int)
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    usual = {separator: _usual_width(sample, separator) for separator in _SEPARATORS}
    separator = max(usual, key=lambda candidate: usual[candidate].row_count)
    pieces = _Parser(content, separator, usual[separator].width).pieces()
    width = max(piece.codes.shape[1] for piece in pieces)
    require_memory(sum(len(piece.codes) for piece in pieces), width)
    cells = cells_from_blocks((piece.padded(width) for piece in pieces), axis=0)
    lines = np.arange(1, len(cells) + 1, dtype=np.int32)
    # Only quoted cells hold line breaks, and a text with quotation marks is parsed as a single piece.
    if pieces[0].line_breaks is not None:
        lines[1:] += np.cumsum(pieces[0].line_breaks)[:-1]
    return cells, lines


def _csv_reader(lines: Iterable[str], separator: str) -> Reader:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _usual_width(sample: str, separator: str) -> _UsualWidth:
    """Find the commonest width among those of the first rows that have the separator."""
    try:
        rows = islice(_csv_reader(io.StringIO(sample, newline=""), separator), _SAMPLE_ROWS)
        widths = [len(row) for row in rows if len(row) > 1]
    except csv.Error:
        widths = [line.count(separator) + 1 for line in sample.splitlines()[:1] if separator in line]
    if not widths:
        return _UsualWidth(width=1, row_count=0)
    return _UsualWidth(*Counter(widths).most_common(1)[0])


class _Parser:
    """Parses a text whose separator and usual width are known."""

    def __init__(self, content: bytes, separator: str, width: int) -> None:
        self.content = content
        self.separator = separator
        self.width = width
        self.has_quotes = b'"' in content

    def pieces(self) -> list[_Piece]:
        """Parse the text in pieces, on several threads, so that each piece is coded while it is in the cache."""
        texts = [memoryview(self.content)[start:end] for start, end in pairwise(self._piece_boundaries())]
        threads = min(thread_count(len(self.content)), len(texts))
        by_thread = in_parts(lambda part, parts: list(map(self._parse_piece, texts[part::parts])), threads)
        return [by_thread[index % threads][index // threads] for index in range(len(texts))]

    def _piece_boundaries(self) -> list[int]:
        size = len(self.content)
        if self.has_quotes:
            # A line break may lie within a cell, so only pyarrow can tell where a row ends.
            return [0, size]
        boundaries = [0]
        while boundaries[-1] < size:
            line_end = self.content.find(b"\n", boundaries[-1] + _PIECE_BYTES)
            boundaries.append(size if line_end < 0 else line_end + 1)
        return boundaries

    def _parse_piece(self, text: memoryview) -> _Piece:
        ragged_rows: dict[int, str] = {}
        codes, texts = _code_columns(self._parse_columns(text, ragged_rows))
        if ragged_rows:
            codes, texts = self._insert_ragged_rows(codes, texts, ragged_rows)
        if not self.has_quotes:
            return _Piece(codes, [*texts, ""], line_breaks=None)
        texts = [*map(_unquote_after_space, texts), ""]
        breaks_by_code = list(map(self._count_line_breaks, texts))
        line_breaks = np.array(breaks_by_code)[codes].sum(axis=1) if any(breaks_by_code) else None
        return _Piece(codes, texts, line_breaks)

    def _parse_columns(self, text: memoryview, ragged_rows: dict[int, str]) -> list[ChunkedArray]:
        """Return the columns of the rows of usual width. The others go into `ragged_rows`, by their number from 1."""
        import pyarrow
        from pyarrow import csv as arrow_csv

        names = list(map(str, range(self.width)))
        is_narrow = self.width <= _MAX_NARROW_WIDTH
        column_type = pyarrow.dictionary(pyarrow.int32(), pyarrow.string()) if is_narrow else pyarrow.string()
        converting = arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, column_type), check_utf8=False)

        def set_aside(row: InvalidRow) -> str:
            ragged_rows[row.number] = row.text
            return "skip"

        # pyarrow knows the number of a row only when it runs on one thread. A text with quotation marks is one large
        # piece, so it is first tried on pyarrow's own threads, which fails if any row is ragged.
        handlers = (None, set_aside) if self.has_quotes else (set_aside,)
        for handler in handlers:
            with suppress(pyarrow.ArrowInvalid):
                reading = arrow_csv.ReadOptions(
                    use_threads=handler is None, block_size=2 * _PIECE_BYTES, column_names=names
                )
                parsing = arrow_csv.ParseOptions(
                    delimiter=self.separator,
                    newlines_in_values=self.has_quotes,
                    ignore_empty_lines=False,
                    invalid_row_handler=handler,
                )
                return list(arrow_csv.read_csv(pyarrow.BufferReader(text), reading, parsing, converting).columns)
        raise self._unclosed_quote_error()

    def _insert_ragged_rows(
        self, codes: Integers, texts: list[str], ragged_rows: dict[int, str]
    ) -> tuple[Integers, list[str]]:
        """Return the codes and texts of all the rows in their order, as wide as the widest row."""
        try:
            rows: list[list[str]] = [next(_csv_reader([text], self.separator), []) for text in ragged_rows.values()]
        except csv.Error:
            raise self._unclosed_quote_error() from None
        width = max(self.width, *map(len, rows))
        row_count = len(codes) + len(rows)
        require_memory(row_count, width)
        ragged = factorize(np.array([row + [""] * (width - len(row)) for row in rows], object))
        all_texts = [*texts, *map(str, ragged.values)]
        is_ragged = np.zeros(row_count, bool)
        is_ragged[np.array(list(ragged_rows)) - 1] = True
        # The caller appends the empty text, which then has this code.
        empty_code = len(all_texts)
        all_codes = np.full((row_count, width), empty_code, np.uint32)
        all_codes[is_ragged] = ragged.codes + len(texts)
        all_codes[~is_ragged, : self.width] = codes
        return all_codes, all_texts

    def _count_line_breaks(self, cell: str) -> int:
        if "\n" not in cell and "\r" not in cell:
            return 0
        if self._swallows_rows(cell):
            raise self._unclosed_quote_error()
        return len(re.findall(r"\r\n?|\n", cell))

    def _swallows_rows(self, cell: str) -> bool:
        """Whether a cell seems to hold whole rows, as it does after a quotation mark that is not closed.

        A name may hold a line break and a comma, but hardly a separator before a number on two of its lines.
        """
        separator_and_number = re.escape(self.separator) + r"\s*\d"
        row_like_lines = [line for line in cell.splitlines() if re.search(separator_and_number, line)]
        return len(row_like_lines) > 1

    def _unclosed_quote_error(self) -> InputError:
        """Parse the text again with the `csv` module, to find the line on which the faulty row begins."""
        reader = _csv_reader(io.TextIOWrapper(io.BytesIO(self.content), "utf-8", newline=""), self.separator)
        line = 1
        with suppress(csv.Error):
            for row in reader:
                if reader.line_num > line and any(map(self._swallows_rows, row)):
                    break
                line = reader.line_num + 1
        return InputError(f"a quotation mark on line {line} seems never to be closed, or that line has no end")


def _code_columns(columns: list[ChunkedArray]) -> tuple[Integers, list[str]]:
    """Return the codes of pyarrow's columns, by row and column, and the one list of texts that they refer to."""
    import pyarrow

    no_texts = pyarrow.array([], pyarrow.string())
    # The chunks of a narrow table are coded already, each with a dictionary of its own.
    chunks = [chunk for column in columns for chunk in column.chunks]
    if len(columns) > _MAX_NARROW_WIDTH:
        chunks = [pyarrow.concat_arrays([no_texts, *chunks]).dictionary_encode()]
    dictionaries = [chunk.dictionary for chunk in chunks]
    merged = pyarrow.concat_arrays([no_texts, *dictionaries]).dictionary_encode()
    codes = np.empty(len(columns) * len(columns[0]), np.min_scalar_type(len(merged.dictionary)))
    # This has the merged code for each entry of each dictionary, end to end.
    merged_codes = merged.indices.to_numpy().astype(codes.dtype)
    start = 0
    for chunk, dictionary in zip(chunks, dictionaries, strict=True):
        end = start + len(chunk)
        merged_codes.take(chunk.indices.to_numpy(), out=codes[start:end], mode="clip")
        merged_codes = merged_codes[len(dictionary) :]
        start = end
    return codes.reshape(len(columns), -1).T, merged.dictionary.to_pylist()


def _unquote_after_space(cell: str) -> str:
    """Take off quotation marks that follow a space, which pyarrow leaves in the cell."""
    quoted = _QUOTED_AFTER_SPACE.fullmatch(cell) if cell[:1] == " " else None
    return quoted[1].replace('""', '"') if quoted else cell
