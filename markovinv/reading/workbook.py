"""The cells of one sheet of a workbook."""

import io
import re
import zipfile
from typing import Any

from chains import InputError
from markovinv.reading.options import Reading, flag, listed

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MOST_CELLS = 25_000_000
_MOST_UNPACKED_BYTES = 500_000_000


def sheet_rows(content: bytes, reading: Reading) -> list[tuple[int, list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            _require_modest(archive)
            if any(b' t="e"' in archive.read(name) for name in _sheet_files(archive)):
                reading.notes.append("the workbook has cells with errors such as #DIV/0!, which count as empty")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if reading.sheet is None:
            visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
            sheets = [
                sheet
                for sheet in map(book.get_sheet_by_name, visible)
                if min(sheet.height, sheet.width) > 1 or len(visible) == 1
            ]
        else:
            sheets = [
                book.get_sheet_by_name(name)
                for name in book.sheet_names
                if name.casefold() == str(reading.sheet).casefold()
            ]
        if len(sheets) != 1:
            raise InputError(f"the workbook has the sheets {listed(book.sheet_names)}; name one with {flag('sheet')}")
        return list(enumerate(sheets[0].to_python(skip_empty_area=False), 1))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"the workbook cannot be opened ({error}); save it again, without a password") from None


def _require_modest(archive: zipfile.ZipFile) -> None:
    """A stray cell in a far corner makes a small file span billions of cells."""
    if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to over the limit of {_MOST_UNPACKED_BYTES // 10**6} MB; split it")
    for name in _sheet_files(archive):
        with archive.open(name) as sheet:
            corner = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', sheet.read(4096))
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1])) if corner else 0
        if corner and columns * int(corner[2]) > MOST_CELLS:
            cell = (corner[1] + corner[2]).decode()
            raise InputError(f"a sheet reaches to cell {cell}, past the limit of {MOST_CELLS:,} cells")


def _sheet_files(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml")]
