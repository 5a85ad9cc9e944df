"""Reads the cells of one sheet of an Excel or OpenDocument workbook. `sheet_loader` runs python-calamine on it."""

from __future__ import annotations

import io
import pickle
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from subprocess import PIPE, Popen
from typing import IO, Any

import numpy as np

from chains import InputError
from chains.arrays import Integers
from chains.running.memory import memory_limit
from markovinv.reading.cells import Cells, CodedBlock, cells_from_blocks
from markovinv.reading.files import sheet_loader
from markovinv.reading.files.source import DAMAGED_FILE_ERRORS, read_blocks
from markovinv.reading.options import Reading, flag, listed

# A sheet is held whole, at about 100 bytes a cell.
_MAX_CELLS = 70_000_000
# The loader is allowed this much however little memory there is, since the interpreter itself needs some.
_LEAST_LOADER_BYTES = 500_000_000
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
    """Return the cells of the sheet that the user named, or else of the largest visible one, and each row's number."""
    # The option may already have served to pick this workbook from a zip archive.
    wanted = None if reading.sheet is None or "sheet" in reading.used else str(reading.sheet)
    reading.used.add("sheet")
    sheet = _loaded(content, wanted, reading)
    if "name" not in sheet:
        raise InputError("the workbook shows no sheet of cells")
    if not sheet["is_named"] and (wanted is not None or sheet["tables"] > 1):
        question = f"the workbook has the sheets {listed(sheet['names'])}; name one with {flag('sheet')}"
        reading.ask(question, sheet=sheet["name"])
    height, width = sheet["shape"]
    if "codes" not in sheet:
        raise _too_large(content, f"the sheet {sheet['name']!r} spans {height:,} by {width:,} cells")
    blocks = [CodedBlock(np.frombuffer(sheet["codes"], np.intc).reshape(height, width), sheet["values"])]
    return cells_from_blocks(blocks if height else [], axis=0), np.arange(height) + 1 + sheet["rows_above"]


def _loaded(content: bytes, wanted: str | None, reading: Reading) -> dict[str, Any]:
    most_bytes = max(memory_limit(), _LEAST_LOADER_BYTES)
    request = pickle.dumps((sys.path, most_bytes, content, wanted, _MAX_CELLS))
    with Popen([sys.executable, "-P", sheet_loader.__file__], stdin=PIPE, stdout=PIPE, stderr=PIPE) as loader:
        try:
            assert loader.stdin is not None
            with suppress(BrokenPipeError):
                loader.stdin.write(request)
                loader.stdin.flush()
            # This runs while the loader works.
            reading.notes.extend(_notes_on_workbook(content))
            reply, complaint = loader.communicate()
        finally:
            loader.kill()
    if loader.returncode:
        last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        if "ImportError" in last_line or "ModuleNotFoundError" in last_line:
            raise ImportError(last_line)
        raise _too_large(content, f"the workbook needs over {most_bytes / 1e9:.2g} GB of memory")
    sheet: dict[str, Any] = pickle.loads(reply)
    if "error" not in sheet:
        return sheet
    if "limit" in sheet["error"]:
        raise _too_large(content, f"the workbook cannot be opened ({sheet['error']})")
    raise _damaged(sheet["error"])


def _damaged(cause: object) -> InputError:
    return InputError(f"the workbook cannot be opened ({cause}); save it again, without a password")


def _too_large(content: bytes, cause: str) -> InputError:
    """One stray cell in a far corner makes a small file span billions, so the corners that sheets state are named."""
    corners = [
        found[1].decode()
        for xml in _sheets_in(content)
        if (found := re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+\d+)"', xml.read(_XML_HEAD_BYTES)))
    ]
    hint = f", and its sheets reach to {listed(corners)}" if corners else ""
    return InputError(f"{cause}{hint}; clear the far cells, or save it as CSV")


def _sheets_in(content: bytes) -> Iterator[IO[bytes]]:
    """Yield the XML of each sheet of an .xlsx file. Other formats have none."""
    if not content.startswith(b"PK"):
        return
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as xml:
                    yield xml
    except (*DAMAGED_FILE_ERRORS, RuntimeError, ValueError) as error:
        raise _damaged(error) from None


def _notes_on_workbook(content: bytes) -> list[str]:
    """Search the XML of every sheet for what calamine would pass over in silence, and give each note once."""
    notes: dict[str, None] = {}
    for xml in _sheets_in(content):
        overlap = b""
        for block in read_blocks(xml):
            notes |= {note: None for pattern, note in _NOTES_BY_PATTERN.items() if re.search(pattern, overlap + block)}
            overlap = block[-_OVERLAP_BYTES:]
    return list(notes)
