"""The cells of a delimited text file. A sample gives the separator and the width, and pyarrow reads the body."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from chains import InputError
from chains.running.threads import in_parts, thread_count
from markovinv.reading.cells import Cells, cells_from_arrays, cells_from_blocks, factorize, require_memory

_SEPARATORS = "\t;|,"
_SAMPLE = 2_000_000
_PIECE_BYTES = 2**23
# Up to so many columns, it is quicker to code each by itself while it is parsed.
_NARROW = 50
_QUOTED_AFTER_SPACE = re.compile(r' +"((?:[^"]|"")*)" *')


def text_cells(content: bytes) -> tuple[Cells, Any]:
    """From UTF-8; with the line on which each row begins."""
    if not content:
        return cells_from_arrays([], axis=0), np.zeros(0, int)
    sample = content[:_SAMPLE].decode(errors="ignore")
    widths = {mark: Counter(_widths(sample, mark)).most_common(1) or [(1, 0)] for mark in _SEPARATORS}
    separator = max(widths, key=lambda mark: widths[mark][0][1])
    body = _Body(content, separator, widths[separator][0][0])
    pieces = body.pieces()
    width = max(codes.shape[1] for codes, _, _ in pieces)
    require_memory(sum(len(codes) for codes, _, _ in pieces), width)
    cells = cells_from_blocks(((_widened(codes, width, len(texts) - 1), texts) for codes, texts, _ in pieces), axis=0)
    lines = np.arange(1, len(cells) + 1, dtype=np.int32)
    if any(breaks.any() for _, _, breaks in pieces):
        lines[1:] += np.cumsum(np.concatenate([breaks for _, _, breaks in pieces]))[:-1]
    return cells, lines


def _rows(text: Any, separator: str) -> Any:
    return csv.reader(text, delimiter=separator, skipinitialspace=True)


def _widths(sample: str, separator: str) -> list[int]:
    """Of the first rows that have the separator."""
    try:
        return [len(row) for row in islice(_rows(io.StringIO(sample, newline=""), separator), 200) if len(row) > 1]
    except csv.Error:
        return [line.count(separator) + 1 for line in sample.splitlines()[:1] if separator in line]


class _Piece(NamedTuple):
    """Some rows. The last of the texts is empty, and `breaks` counts the line breaks within each row."""

    codes: Any
    texts: list[str]
    breaks: Any


class _Body:
    def __init__(self, content: bytes, separator: str, width: int) -> None:
        self.content, self.separator, self.width, self.has_quotes = content, separator, width, b'"' in content

    def pieces(self) -> list[_Piece]:
        """Each is coded while it is in the cache. Where a cell may hold a line break, only pyarrow can cut the text."""
        cuts, size = [0], len(self.content)
        while cuts[-1] < size:
            cuts.append(size if self.has_quotes else self.content.find(b"\n", cuts[-1] + _PIECE_BYTES) + 1 or size)
        texts = [memoryview(self.content)[start:end] for start, end in pairwise(cuts)]
        threads = min(thread_count(size), len(texts))
        dealt = in_parts(lambda part, parts: list(map(self._piece, texts[part::parts])), threads)
        return [dealt[place % threads][place // threads] for place in range(len(texts))]

    def _piece(self, text: memoryview) -> _Piece:
        """Rows of another width, such as headings and remarks, are set aside by their number and put back."""
        ragged: dict[int, str] = {}
        codes, texts = _encoded(self._columns(text, ragged))
        if ragged:
            codes, texts = self._with_ragged(codes, texts, ragged)
        texts = [*(map(_unquoted, texts) if self.has_quotes else texts), ""]
        counts = list(map(self._breaks, texts)) if self.has_quotes else []
        return _Piece(codes, texts, np.array(counts)[codes].sum(axis=1) if any(counts) else np.zeros(len(codes), bool))

    def _with_ragged(self, codes: Any, texts: list[str], ragged: dict[int, str]) -> tuple[Any, list[str]]:
        try:
            rows: list[list[str]] = [next(_rows([text], self.separator), []) for text in ragged.values()]
        except csv.Error:
            raise self._never_closed() from None
        width, count = max(self.width, *map(len, rows)), len(codes) + len(rows)
        require_memory(count, width)
        own, others = factorize(np.array([row + [""] * (width - len(row)) for row in rows], object))
        whole, is_odd = np.full((count, width), len(texts) + len(others), np.uint32), np.zeros(count, bool)
        is_odd[np.array(list(ragged)) - 1] = True
        whole[is_odd], whole[~is_odd, : self.width] = own + len(texts), codes
        return whole, texts + others

    def _columns(self, text: memoryview, ragged: dict[int, str]) -> list[Any]:
        import pyarrow
        from pyarrow import csv as arrow

        names = list(map(str, range(self.width)))
        kind = pyarrow.string() if self.width > _NARROW else pyarrow.dictionary(pyarrow.int32(), pyarrow.string())
        as_text = arrow.ConvertOptions(column_types=dict.fromkeys(names, kind), check_utf8=False)
        dialect = {"delimiter": self.separator, "newlines_in_values": self.has_quotes, "ignore_empty_lines": False}

        def set_aside(row: Any) -> str:
            ragged[row.number] = row.text
            return "skip"

        # Only a single thread knows the number of a row.
        for handler in (None, set_aside) if self.has_quotes else (set_aside,):
            with suppress(pyarrow.ArrowInvalid):
                options = arrow.ReadOptions(use_threads=not handler, block_size=2 * _PIECE_BYTES, column_names=names)
                parsing = arrow.ParseOptions(invalid_row_handler=handler, **dialect)
                return list(arrow.read_csv(pyarrow.BufferReader(text), options, parsing, as_text).columns)
        raise self._never_closed()

    def _breaks(self, cell: str) -> int:
        if "\n" not in cell and "\r" not in cell:
            return 0
        if self._runs_on(cell):
            raise self._never_closed()
        return len(re.findall(r"\r\n?|\n", cell))

    def _runs_on(self, cell: str) -> bool:
        """A name may hold a line break and a comma, but hardly a separator before a number on two of its lines."""
        return sum(bool(re.search(re.escape(self.separator) + r"\s*\d", part)) for part in cell.splitlines()) > 1

    def _never_closed(self) -> InputError:
        reader, line = _rows(io.TextIOWrapper(io.BytesIO(self.content), "utf-8", newline=""), self.separator), 1
        with suppress(csv.Error):
            for row in reader:
                if reader.line_num > line and any(map(self._runs_on, row)):
                    break
                line = reader.line_num + 1
        return InputError(f"a quotation mark on line {line} seems never to be closed, or that line has no end")


def _encoded(columns: list[Any]) -> tuple[Any, list[str]]:
    """The chunks of a narrow table come coded, each with texts of its own."""
    import pyarrow

    chunks = [chunk for column in columns for chunk in column.chunks]
    if len(columns) > _NARROW:
        chunks = [pyarrow.concat_arrays([pyarrow.array([], pyarrow.string()), *chunks]).dictionary_encode()]
    own = [chunk.dictionary for chunk in chunks]
    shared = pyarrow.concat_arrays([pyarrow.array([], pyarrow.string()), *own]).dictionary_encode()
    codes = np.empty(len(columns) * len(columns[0]), np.min_scalar_type(len(shared.dictionary)))
    table, start = shared.indices.to_numpy().astype(codes.dtype), 0
    for chunk, texts in zip(chunks, own, strict=True):
        table.take(chunk.indices.to_numpy(), out=codes[start : (start := start + len(chunk))], mode="clip")
        table = table[len(texts) :]
    return codes.reshape(len(columns), -1).T, shared.dictionary.to_pylist()


def _widened(codes: Any, width: int, empty: int) -> Any:
    extra = width - codes.shape[1]
    return np.pad(codes, ((0, 0), (0, extra)), constant_values=empty) if extra else codes


def _unquoted(cell: str) -> str:
    found = cell[:1] == " " and _QUOTED_AFTER_SPACE.fullmatch(cell)
    return found[1].replace('""', '"') if found else cell
