"""Opens a file, unpacks it within a limit on its size, and tells its format from its first bytes."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO, Any, Literal, TypeAlias

from chains import InputError
from markovinv.reading.options import Reading, flag, listed

Format: TypeAlias = Literal["text", "workbook", "parquet"]
# Each call opens the same bytes afresh, from their start.
Opener: TypeAlias = Callable[[], AbstractContextManager[IO[bytes]]]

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
_MAX_NESTING = 3
_BLOCK_BYTES = 2**22

# A signature is what a file of some format starts with. Those in the dicts are regular expressions.
_SIGNATURE_BYTES = 600
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PARQUET_SIGNATURE = b"PAR1\x15"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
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
# These formats are zip archives, and are recognised by a folder within them.
_UNSUPPORTED_ZIPS = {"word/": "a Word document", "ppt/": "a PowerPoint file", "Index/": "an Apple Numbers file"}


def open_source(path: str | PathLike[str], reading: Reading) -> tuple[Format, Opener]:
    """Return the format of a file, and a function that opens its unpacked bytes."""
    opener = _file_opener(Path(path).expanduser())
    for _ in range(_MAX_NESTING):
        with opener() as stream:
            start = stream.read(_SIGNATURE_BYTES)
        unpacked = _unpacking_opener(opener, start, reading)
        if unpacked is None:
            return _format_of(start), opener
        opener = unpacked
    raise InputError("the file is packed several times over; unpack it")


def read_blocks(stream: IO[bytes], verb: str = "unpacks to") -> Iterator[bytes]:
    """Yield a stream in blocks, and refuse it as soon as it passes `MAX_BYTES`. The refusal uses `verb`."""
    size = 0
    while block := stream.read(_BLOCK_BYTES):
        size += len(block)
        require_within_limit(size, verb)
        yield block


def require_within_limit(size: int, verb: str = "unpacks to") -> None:
    if size > MAX_BYTES:
        raise InputError(f"the file {verb} over the limit of {MAX_BYTES / 10**9:g} GB; split it by item")


def _file_opener(file: Path) -> Opener:
    if file.is_file():
        require_within_limit(file.stat().st_size, "is")
        return lambda: file.open("rb")
    # A pipe has no known size and can be read only once, so its bytes are kept.
    with file.open("rb") as stream:
        return partial(io.BytesIO, b"".join(read_blocks(stream, "is")))


def _unpacking_opener(opener: Opener, start: bytes, reading: Reading) -> Opener | None:
    """Return an opener that takes off one layer of packing, or None if these bytes are not packed."""
    for signature, decompress in _DECOMPRESSORS.items():
        if re.match(signature, start):
            unpacked = partial(_open_within, opener, decompress)
            # The unpacked size is checked by reading through, before anything is held in memory.
            with unpacked() as stream:
                for _ in read_blocks(stream):
                    pass
            return unpacked
    if start.startswith(_ZIP_SIGNATURE) and (member := _choose_member(opener, reading)):
        return partial(_open_within, opener, partial(_open_member, member))
    return None


@contextmanager
def _open_within(outer: Opener, unpack: Callable[[IO[bytes]], IO[bytes]]) -> Iterator[IO[bytes]]:
    with outer() as packed, unpack(packed) as stream:
        yield stream


def _open_member(member: str, archive: IO[bytes]) -> IO[bytes]:
    try:
        return zipfile.ZipFile(archive).open(member)
    except (RuntimeError, NotImplementedError):
        raise InputError(f"{member!r} has a password, or is packed in a way that is not supported; unpack it") from None


def _choose_member(opener: Opener, reading: Reading) -> str | None:
    """Return the name of the file to read from a zip archive, or None if the archive is itself a workbook."""
    with opener() as stream:
        entries = zipfile.ZipFile(stream).infolist()
    sizes = {entry.filename: entry.file_size for entry in entries if not entry.filename.endswith("/")}
    is_excel = any(name.startswith("xl/") for name in sizes)
    is_open_document = {"mimetype", "content.xml"} <= sizes.keys()
    if is_excel or is_open_document:
        require_within_limit(sum(sizes.values()))
        return None
    for folder, description in _UNSUPPORTED_ZIPS.items():
        if any(name.startswith(folder) for name in sizes):
            raise _unsupported_error(description)

    visible = [name for name in sizes if not re.search(r"(^|/)(__MACOSX/|\.)", name)]
    if not visible:
        raise InputError("the archive is empty")
    wanted = str(reading.sheet).casefold()
    named = [name for name in visible if wanted in (name.casefold(), Path(name).name.casefold())]
    if named:
        member = named[0]
        reading.used.add("sheet")
    else:
        tables = [name for name in visible if re.search(r"(?i)\.(csv|tsv|xls.?|ods|parquet)$", name)] or visible
        member = max(tables, key=lambda name: sizes[name])
        if len(tables) > 1:
            reading.ask(f"the archive holds {listed(tables)}; name one with {flag('sheet')}", sheet=member)
    require_within_limit(sizes[member])
    return member


def _format_of(start: bytes) -> Format:
    for signature, description in _UNSUPPORTED.items():
        if re.match(signature, start, re.DOTALL):
            raise _unsupported_error(description)
    if start.startswith((_ZIP_SIGNATURE, _OLD_EXCEL_SIGNATURE)):
        return "workbook"
    return "parquet" if start.startswith(_PARQUET_SIGNATURE) else "text"


def _unsupported_error(description: str) -> InputError:
    return InputError(f"this is {description}, and not CSV, TSV, a workbook or Parquet; save it as one of those")
