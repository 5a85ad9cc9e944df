"""Loads one sheet of a workbook. It runs as a script, in a process of its own with a limit on its memory.

A workbook of a few kilobytes can make calamine ask for gigabytes, and where it cannot have them, it ends the process.
The script imports nothing of markovinv, so that it starts quickly. It reads a pickled request from its standard input,
and writes a pickled dict to its standard output.
"""

import io
import pickle
import sys
from array import array
from collections import defaultdict
from contextlib import suppress
from itertools import count
from typing import Any


def load(content: bytes, wanted: str | None, most_cells: int) -> dict[str, Any]:
    """Describe the workbook, and code the cells of the wanted sheet, or else of the largest visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    named = [sheet.name for sheet in sheets if wanted is not None and sheet.name.casefold() == wanted.casefold()]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    reply: dict[str, Any] = {"names": [sheet.name for sheet in sheets], "is_named": bool(named), "tables": 0}
    largest = None
    for name in named[:1] or visible:
        sheet = book.get_sheet_by_name(name)
        reply["tables"] += sheet.height > 1 and sheet.width > 1
        if largest is None or sheet.height * sheet.width > largest.height * largest.width:
            largest = sheet
        del sheet
    if largest is None:
        return reply
    reply |= {"name": largest.name, "shape": (largest.height, largest.width)}
    if largest.height * largest.width > most_cells:
        return reply

    code_of: dict[object, int] = defaultdict(count().__next__)
    codes = array("i")
    for row in largest.to_python():
        # True equals 1, and would get the same code unless it is made text first.
        cells = [str(cell) if type(cell) is bool else cell for cell in row] if bool in map(type, row) else row
        codes.extend(map(code_of.__getitem__, cells))
    return reply | {"codes": codes, "values": list(code_of), "rows_above": largest.start[0] if largest.start else 0}


def main() -> None:
    import_path, most_bytes, *arguments = pickle.load(sys.stdin.buffer)
    sys.path[:] = import_path
    # Windows has no such limit, and one that is already lower cannot be raised.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    try:
        reply = load(*arguments)
    except (MemoryError, ImportError):
        raise
    except BaseException as error:
        # A panic in calamine's compiled code does not derive from Exception.
        reply = {"error": str(error)}
    pickle.dump(reply, sys.stdout.buffer)


if __name__ == "__main__":
    main()
