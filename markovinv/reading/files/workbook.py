"""Reads the cells of one sheet of an Excel or OpenDocument workbook, with python-calamine."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from chains import InputError
from chains.arrays import Integers
from markovinv.reading.cells import Cells, cells_from_arrays
from markovinv.reading.files.source import DAMAGED_FILE_ERRORS, read_blocks
from markovinv.reading.options import Reading, flag, listed

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

# A sheet is held whole, at about 100 bytes a cell.
_MAX_CELLS = 70_000_000
_ROWS_PER_BLOCK = 2_000
# These patterns in the XML of a sheet show cells that calamine reads as empty without saying so.
_NOTES_BY_PATTERN = {
    rb' t="e"': "the workbook has cells with errors such as #DIV/0!, which count as empty",
    rb"(</(\w+:)?f>|<(\w+:)?f [^>]*/>)\s*(<(\w+:)?v ?/>|<v></v>)?\s*</(\w+:)?c>": (
        "the workbook has formulas with no stored value, which count as empty; open it in a spreadsheet and save it"
    ),
}
# A pattern may span two blocks of XML, so each block is searched together with the end of the one before.
_OVERLAP_BYTES = 1_000
_XML_HEAD_BYTES = 4_096


def sheet_cells(content: bytes, reading: Reading) -> tuple[Cells, Integers]:
    """Return the cells of the chosen sheet, and the number that a spreadsheet shows for each row."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _inspect_sheets(zipfile.ZipFile(io.BytesIO(content)), reading)
        sheet = _choose_sheet(CalamineWorkbook.from_filelike(io.BytesIO(content)), reading)
        extent = f"the sheet {sheet.name!r} spans {sheet.height:,} by {sheet.width:,} cells"
        _check_extent(sheet.height, sheet.width, extent)
        rows = sheet.to_python()
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine's compiled code does not derive from Exception.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, (CalamineError, *DAMAGED_FILE_ERRORS, RuntimeError, ValueError))):
            raise
        advice = "clear its far cells" if "limit" in str(error) else "save it again, without a password"
        raise InputError(f"the workbook cannot be opened ({error}); {advice}") from None
    rows_above = sheet.start[0] if sheet.start else 0
    return cells_from_arrays(_row_blocks(rows), axis=0), np.arange(len(rows)) + 1 + rows_above


def _row_blocks(rows: Sequence[Sequence[object]]) -> Iterator[NDArray[np.object_]]:
    for start in range(0, len(rows), _ROWS_PER_BLOCK):
        block = rows[start : start + _ROWS_PER_BLOCK]
        # True equals 1, and would get the same code unless it is made text first.
        yield np.array([[str(cell) if type(cell) is bool else cell for cell in row] for row in block], dtype=object)


def _choose_sheet(book: CalamineWorkbook, reading: Reading) -> CalamineSheet:
    """Return the sheet that the user named, or else the largest visible one. Ask if several hold a table."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    # The option may already have served to pick this workbook from a zip archive.
    is_given = reading.sheet is not None and "sheet" not in reading.used
    reading.used.add("sheet")
    if is_given:
        for name in names:
            if name.casefold() == str(reading.sheet).casefold():
                return book.get_sheet_by_name(name)
    visible = [book.get_sheet_by_name(sheet.name) for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if not visible:
        raise InputError("the workbook shows no sheet of cells")
    largest = max(visible, key=lambda sheet: sheet.height * sheet.width)
    tables = [sheet for sheet in visible if sheet.height > 1 and sheet.width > 1]
    if is_given or len(tables) > 1:
        reading.ask(f"the workbook has the sheets {listed(names)}; name one with {flag('sheet')}", sheet=largest.name)
    return largest


def _inspect_sheets(archive: zipfile.ZipFile, reading: Reading) -> None:
    """Search the XML of every sheet for what calamine would pass over in silence, and add each note once."""
    notes: dict[str, None] = {}
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as xml:
                notes |= dict.fromkeys(_notes_on_sheet(xml))
    reading.notes.extend(notes)


def _notes_on_sheet(xml: IO[bytes]) -> Iterator[str]:
    overlap = b""
    for index, block in enumerate(read_blocks(xml)):
        if index == 0:
            _check_stated_extent(block[:_XML_HEAD_BYTES])
        for pattern, note in _NOTES_BY_PATTERN.items():
            if re.search(pattern, overlap + block):
                yield note
        overlap = block[-_OVERLAP_BYTES:]


def _check_stated_extent(xml_head: bytes) -> None:
    """Check the last cell that a sheet declares, such as WQJ1000000, before calamine reads the sheet."""
    last_cell = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', xml_head)
    if last_cell:
        letters, digits = last_cell.groups()
        columns = sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))
        _check_extent(int(digits), columns, f"a sheet reaches to cell {(letters + digits).decode()}")


def _check_extent(rows: int, columns: int, description: str) -> None:
    """Refuse a sheet of too many cells. One stray cell in a far corner makes a small file span billions."""
    if rows * columns > _MAX_CELLS:
        raise InputError(
            f"{description}, past the limit of {_MAX_CELLS:,} cells; clear the far cells, or save it as CSV"
        )
