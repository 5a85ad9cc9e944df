"""The cells of one sheet of a workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from chains import InputError
from markovinv.reading.cells import Cells, cells_from_arrays
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.source import DAMAGED_FILE_ERRORS, read_blocks

# A sheet is held whole, at about 100 bytes a cell.
_MOST_CELLS = 70_000_000
_ROWS_AT_ONCE = 2_000
_WARNINGS = {
    rb' t="e"': "the workbook has cells with errors such as #DIV/0!, which count as empty",
    rb"(</(\w+:)?f>|<(\w+:)?f [^>]*/>)\s*(<(\w+:)?v ?/>|<v></v>)?\s*</(\w+:)?c>": (
        "the workbook has formulas with no stored value, which count as empty; open it in a spreadsheet and save it"
    ),
}


def sheet_cells(content: bytes, reading: Reading) -> tuple[Cells, Any]:
    """With the number of each row."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _inspect(zipfile.ZipFile(io.BytesIO(content)), reading)
        sheet = _sheet(CalamineWorkbook.from_filelike(io.BytesIO(content)), reading)
        _require_near(
            sheet.height, sheet.width, f"the sheet {sheet.name!r} spans {sheet.height:,} by {sheet.width:,} cells"
        )
        rows = sheet.to_python()
    except InputError:
        raise
    except BaseException as error:
        # A fault within the compiled reader is no Exception.
        if not (
            isinstance(error, (CalamineError, *DAMAGED_FILE_ERRORS, RuntimeError, ValueError))
            or type(error).__name__ == "PanicException"
        ):
            raise
        advice = "clear its far cells" if "limit" in str(error) else "save it again, without a password"
        raise InputError(f"the workbook cannot be opened ({error}); {advice}") from None
    return cells_from_arrays(_parts(rows), axis=0), np.arange(len(rows)) + 1 + (sheet.start or (0,))[0]


def _parts(rows: list[list[Any]]) -> Iterator[Any]:
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        # True would otherwise be taken for 1.
        part = [
            [str(cell) if type(cell) is bool else cell for cell in row] for row in rows[first : first + _ROWS_AT_ONCE]
        ]
        yield np.array(part, dtype=object)


def _sheet(book: Any, reading: Reading) -> Any:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names, is_given = [sheet.name for sheet in sheets], reading.sheet is not None and "sheet" not in reading.used
    reading.used.add("sheet")
    if is_given and (named := [name for name in names if name.casefold() == str(reading.sheet).casefold()]):
        return book.get_sheet_by_name(named[0])
    visible = [book.get_sheet_by_name(sheet.name) for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if not visible:
        raise InputError("the workbook shows no sheet of cells")
    largest = max(visible, key=lambda sheet: sheet.height * sheet.width)
    if is_given or sum(min(sheet.height, sheet.width) > 1 for sheet in visible) > 1:
        reading.ask(f"the workbook has the sheets {listed(names)}; name one with {flag('sheet')}", sheet=largest.name)
    return largest


def _inspect(archive: zipfile.ZipFile, reading: Reading) -> None:
    """What the reader of workbooks would pass over in silence."""
    found: dict[str, None] = {}
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            with archive.open(name) as sheet:
                tail = b""
                for block in read_blocks(sheet):
                    if not tail and (corner := re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', block[:4096])):
                        columns = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                        _require_near(
                            int(corner[2]), columns, f"a sheet reaches to cell {(corner[1] + corner[2]).decode()}"
                        )
                    found |= {note: None for mark, note in _WARNINGS.items() if re.search(mark, tail + block)}
                    tail = block[-1000:]
    reading.notes.extend(found)


def _require_near(rows: int, columns: int, fact: str) -> None:
    """A stray cell in a far corner makes a small file span billions of cells."""
    if rows * columns > _MOST_CELLS:
        raise InputError(f"{fact}, past the limit of {_MOST_CELLS:,} cells; clear the far cells, or save it as CSV")
