"""The cells of a delimited text file, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from chains import InputError
from markovinv.reading.options import Reading, flag

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950", "cp1250", "cp1252"]
_SEPARATORS = "\t;|,"


def text_rows(content: bytes, reading: Reading) -> list[tuple[int, list[str]]]:
    """Each row with its line number."""
    text = _decoded(content, reading).replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"this is not CSV, TSV or Excel; if it is text, pass {flag('encoding')}")
    rows, line = [], 1
    try:
        separator = max(_SEPARATORS, key=lambda candidate: _regular_rows(text[:1_000_000], candidate))
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        for row in reader:
            if reader.line_num > line and any(
                separator in cell.partition("\n")[2] + cell.partition("\r")[2] and _runs_on(cell, separator)
                for cell in row
            ):
                raise csv.Error("it runs on into the next lines")
            rows.append((line, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"a quotation mark on line {line} seems never to be closed: {error}") from None
    return rows


def _runs_on(cell: str, separator: str) -> bool:
    """A name may hold a line break and a comma, but hardly a separator before a number on both its lines."""
    return sum(bool(re.search(re.escape(separator) + r"\s*\d", part)) for part in cell.splitlines()) > 1


def _regular_rows(text: str, separator: str) -> int:
    rows = islice(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True), 200)
    try:
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
    except csv.Error:
        return 1


def _decoded(content: bytes, reading: Reading) -> str:
    encoding = reading.encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) // 4:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"encoding {encoding!r} is not known") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"the file is not valid {encoding} at byte {error.start}; pass {flag('encoding')}"
            ) from None
    encoding = reading.code_page or _code_page(content)
    reading.notes.append(
        f"the text is not UTF-8 and was read as {encoding}; if names look wrong, pass {flag('encoding')}"
    )
    return content.decode(encoding, errors="backslashreplace")


def _code_page(content: bytes) -> str:
    """Statistics mislead on a few accents, so they decide only where whole words are outside ASCII."""
    if not re.search(rb"[\x80-\xff]{4}", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(islice((match[0] for match in re.finditer(rb"[\x80-\xff][^\r\n,;\t]*", content)), 2000))
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
