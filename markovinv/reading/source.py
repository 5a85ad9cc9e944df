"""Opens a file, unpacks it within a limit, and tells its format."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO, Any

from chains import InputError
from markovinv.reading.options import Reading, flag, listed

MAX_BYTES = 1_000_000_000
DAMAGED_FILE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    gzip.BadGzipFile,
    NotImplementedError,
    UnicodeDecodeError,
)
_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_UNSUPPORTED = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"SQLite format 3": "an SQLite database",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"ARROW1\0|FEA1": "an Arrow or Feather file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"RD[AX][23]\n|X\n\0\0\0": "an R data file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"\0{12}\xc2\xea\x81\x60": "a SAS file",
    rb".{4}Standard (Jet|ACE) DB": "an Access database",
    rb"Obj\x01": "an Avro file",
    rb"(\xef\xbb\xbf)?\s*<(?i:!doctype html|html|table)": "a web page",
    rb"(\xef\xbb\xbf)?\s*<\?xml": "XML",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*"[^"]*"\s*:|\[\s*\[)': "JSON",
}
_UNSUPPORTED_ZIPS = {"word/": "a Word document", "ppt/": "a PowerPoint file", "Index/": "an Apple Numbers file"}
_DEEPEST = 3

Opener = Callable[[], Any]


def open_source(path: str | PathLike[str], reading: Reading) -> tuple[str, Opener]:
    """The format, one of "text", "workbook" and "parquet", and a way to open the unpacked bytes, again and again."""
    file = Path(path).expanduser()
    opener: Opener = partial(file.open, "rb")
    if file.is_file():
        require_within_limit(file.stat().st_size, "is")
    else:
        with opener() as stream:
            opener = partial(io.BytesIO, b"".join(read_blocks(stream, "is")))
    for _ in range(_DEEPEST):
        with opener() as stream:
            start = stream.read(600)
        if unpack := next((unpack for mark, unpack in _PACKED.items() if re.match(mark, start)), None):
            opener = partial(_within, opener, unpack)
            with opener() as stream:
                for _ in read_blocks(stream):
                    pass
        elif start.startswith(b"PK\x03\x04") and (member := _member(opener, reading)):
            opener = partial(_within, opener, partial(_zipped, member))
        else:
            return _format_of(start), opener
    raise InputError("the file is packed several times over; unpack it")


def read_blocks(stream: IO[bytes], verb: str = "unpacks to") -> Iterator[bytes]:
    size = 0
    while block := stream.read(2**22):
        require_within_limit(size := size + len(block), verb)
        yield block


def require_within_limit(size: int, verb: str = "unpacks to") -> None:
    if size > MAX_BYTES:
        raise InputError(f"the file {verb} over the limit of {MAX_BYTES / 10**9:g} GB; split it by item")


@contextmanager
def _within(outer: Opener, unpack: Callable[[Any], Any]) -> Iterator[Any]:
    with outer() as packed, unpack(packed) as stream:
        yield stream


def _zipped(member: str, stream: Any) -> Any:
    try:
        return zipfile.ZipFile(stream).open(member)
    except (RuntimeError, NotImplementedError):
        raise InputError(f"{member!r} has a password, or is packed in a way that is not supported; unpack it") from None


def _member(opener: Opener, reading: Reading) -> str | None:
    """The file to read from an archive. None for a workbook, which is an archive too."""
    with opener() as stream:
        sizes = {
            entry.filename: entry.file_size
            for entry in zipfile.ZipFile(stream).infolist()
            if entry.filename[-1:] != "/"
        }
    if any(name.startswith("xl/") for name in sizes) or {"mimetype", "content.xml"} <= sizes.keys():
        require_within_limit(sum(sizes.values()))
        return None
    for folder, kind in _UNSUPPORTED_ZIPS.items():
        if any(name.startswith(folder) for name in sizes):
            raise _unsupported(kind)
    files = [name for name in sizes if not re.search(r"(^|/)(__MACOSX/|\.)", name)]
    if not (tables := [name for name in files if re.search(r"(?i)\.(csv|tsv|xls.?|ods|parquet)$", name)] or files):
        raise InputError("the archive is empty")
    named = [name for name in files if str(reading.sheet).casefold() in (name.casefold(), Path(name).name.casefold())]
    member = named[0] if named else max(tables, key=sizes.__getitem__)
    if named:
        reading.used.add("sheet")
    elif len(tables) > 1:
        reading.ask(f"the archive holds {listed(tables)}; name one with {flag('sheet')}", sheet=member)
    require_within_limit(sizes[member])
    return member


def _format_of(start: bytes) -> str:
    for mark, kind in _UNSUPPORTED.items():
        if re.match(mark, start, re.DOTALL):
            raise _unsupported(kind)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    return "parquet" if start.startswith(b"PAR1\x15") else "text"


def _unsupported(kind: str) -> InputError:
    return InputError(f"this is {kind}, and not CSV, TSV, a workbook or Parquet; save it as one of those")
