"""Works out the encoding of a text file, and converts the file to UTF-8."""

import codecs
import io
import re
from itertools import islice

from chains import InputError
from markovinv.reading.options import Reading, flag, listed

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950", "cp1250", "cp1252"]
_SAMPLE_BYTES = 400
_SAMPLE_CELLS = 2_000
_BLOCK_BYTES = 2**22
_LONGEST_LINE = 10_000
# The name under which `_decode_as_cp1252` is registered as a handler of decoding errors.
_CP1252_FALLBACK = "markovinv-windows-1252"


def as_utf8(content: bytes, reading: Reading) -> bytes:
    """Return the text in UTF-8, without byte-order marks and without the end-of-file mark of DOS."""
    reading.used.add("encoding")
    encoding = reading.encoding or _wide_encoding(content[:_SAMPLE_BYTES])
    if encoding or not content.isascii():
        content = _decode(content, encoding, reading).replace("\ufeff", "").encode(errors="backslashreplace")
    content = content.rstrip(b"\x1a\0")
    if b"\0" in content:
        raise InputError(f"this is not CSV, TSV, a workbook or Parquet; if it is text, pass {flag('encoding')}")
    return content


def _wide_encoding(start: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its byte-order mark, or unmarked UTF-16 by its many zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _decode(content: bytes, encoding: str | None, reading: Reading) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"encoding {encoding!r} is not known") from None
    except UnicodeError as error:
        if encoding and not codecs.lookup(encoding).name.startswith("utf-8"):
            offset = getattr(error, "start", 0)
            raise InputError(f"the file is not valid {encoding} at byte {offset}; pass {flag('encoding')}") from None
    is_declared = bool(encoding) or content.startswith(codecs.BOM_UTF8)
    return _decode_invalid_utf8(content, is_declared, reading)


def _decode_invalid_utf8(content: bytes, is_declared_utf8: bool, reading: Reading) -> str:
    """Decode either as UTF-8 with some stray bytes, or wholly in a legacy code page, and add a note on which."""
    cells = _non_ascii_cells(content)
    invalid = [cell for cell in cells if cell.decode(errors="ignore").encode() != cell]
    # Text in a code page is seldom valid UTF-8 by chance, so a third of the cells is enough to show UTF-8.
    if is_declared_utf8 or 3 * len(invalid) <= 2 * len(cells):
        codecs.register_error(_CP1252_FALLBACK, _decode_as_cp1252)
        names = listed([cell.decode(errors=_CP1252_FALLBACK) for cell in invalid]) or "far into the file"
        reading.notes.append(f"some bytes are not UTF-8, unlike the rest, and were read as cp1252: {names}")
        return content.decode(errors=_CP1252_FALLBACK)
    code_page = reading.code_page or _guess_code_page(cells)
    reading.notes.append(
        f"the text is not UTF-8 and was read as {code_page}; if names look wrong, pass {flag('encoding')}"
    )
    return content.decode(code_page, errors="backslashreplace")


def _non_ascii_cells(content: bytes) -> list[bytes]:
    """Return a sample of the distinct cells that are not ASCII, in the order of the file."""
    found: dict[bytes, None] = {}
    stream = io.BytesIO(content)
    while len(found) < _SAMPLE_CELLS:
        block = stream.read(_BLOCK_BYTES) + stream.readline(_LONGEST_LINE)
        if not block:
            break
        if not block.isascii():
            cells = dict.fromkeys(re.split(rb'[\r\n,;\t"]', block))
            found |= dict.fromkeys(islice((cell for cell in cells if not cell.isascii()), _SAMPLE_CELLS))
    return list(found)


def _decode_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Return the text of the bytes that were not UTF-8, and the offset at which decoding goes on."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


def _guess_code_page(cells: list[bytes]) -> str:
    """Guess by letter statistics if whole words are outside ASCII. A few accents would mislead, and give cp1252."""
    text = b" ".join(cells)
    if not re.search(rb"[\x80-\xff]{4}", text):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(text, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
