"""Works out how the bytes of a text file stand for its letters."""

import codecs
import io
import re
from itertools import islice
from typing import Any

from chains import InputError
from markovinv.reading.options import Reading, flag, listed

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950", "cp1250", "cp1252"]
_MOST_WORDS = 2_000
_MENDING = "markovinv-windows-1252"


def as_utf8(content: bytes, reading: Reading) -> bytes:
    """Without byte-order marks and an old end-of-file mark."""
    reading.used.add("encoding")
    start = content[:400]
    encoding = reading.encoding or next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding or not content.isascii():
        content = _decoded(content, encoding, reading).replace("\ufeff", "").encode(errors="backslashreplace")
    if b"\0" in (content := content.rstrip(b"\x1a\0")):
        raise InputError(f"this is not CSV, TSV, a workbook or Parquet; if it is text, pass {flag('encoding')}")
    return content


def _decoded(content: bytes, encoding: str | None, reading: Reading) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"encoding {encoding!r} is not known") from None
    except UnicodeError as error:
        if encoding and not codecs.lookup(encoding).name.startswith("utf-8"):
            place = getattr(error, "start", 0)
            raise InputError(f"the file is not valid {encoding} at byte {place}; pass {flag('encoding')}") from None
    words = _foreign_words(content)
    broken = [word for word in words if word.decode(errors="ignore").encode() != word]
    # A word in a code page is seldom valid UTF-8 by chance.
    if encoding or content.startswith(codecs.BOM_UTF8) or 3 * len(broken) <= 2 * len(words):
        codecs.register_error(_MENDING, _as_windows)
        names = listed([word.decode(errors=_MENDING) for word in broken]) or "far into the file"
        reading.notes.append(f"some bytes are not UTF-8, unlike the rest, and were read as cp1252: {names}")
        return content.decode(errors=_MENDING)
    encoding = reading.code_page or _code_page(words)
    reading.notes.append(
        f"the text is not UTF-8 and was read as {encoding}; if names look wrong, pass {flag('encoding')}"
    )
    return content.decode(encoding, errors="backslashreplace")


def _foreign_words(content: bytes) -> list[bytes]:
    """The first distinct cells that are not ASCII."""
    words: dict[bytes, None] = {}
    stream = io.BytesIO(content)
    while len(words) < _MOST_WORDS and (block := stream.read(2**22) + stream.readline(10_000)):
        cells = [] if block.isascii() else dict.fromkeys(re.split(rb'[\r\n,;\t"]', block))
        words |= dict.fromkeys(islice((cell for cell in cells if not cell.isascii()), _MOST_WORDS))
    return list(words)


def _as_windows(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


def _code_page(words: list[bytes]) -> str:
    """Statistics mislead on a few accents, so they decide only where whole words are outside ASCII."""
    if not re.search(rb"[\x80-\xff]{4}", text := b" ".join(words)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(text, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
