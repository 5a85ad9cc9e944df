"""Small workbooks that stand for gigabytes are refused, and the interpreter lives on."""

import re
import subprocess
import sys
import zipfile

import pytest
import xlsxwriter

import markovinv as mi

ROWS = [["sku", "date", "qty"], ["a", "2025-01-01", 1], ["a", "2025-01-02", 2]]


def write(path, change, sheets=1):
    with xlsxwriter.Workbook(path) as book:
        for _ in range(sheets):
            sheet = book.add_worksheet()
            for number, row in enumerate(ROWS):
                sheet.write_row(number, 0, row)
            change(book, sheet)


def far_cells(path):
    write(path, lambda book, sheet: sheet.write("BN1000000", 1), sheets=2)


def no_stated_size(path):
    far_cells(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: re.sub(rb"<dimension[^>]*>", b"", archive.read(name)) for name in archive.namelist()}
    pack(path, parts)


def a_long_text_used_often(path):
    write(path, lambda book, sheet: sheet.write_column(3, 0, ["x" * 30_000] * 70_000))


def repeated_cells(path):
    text = f"<text:p>{'x' * 999}</text:p>"
    cell = f'<table:table-cell table:number-columns-repeated="1000" office:value-type="string">{text}'
    row = f'<table:table-row table:number-rows-repeated="60000">{cell}</table:table-cell></table:table-row>'
    content = f'<office:document-content><table:table table:name="a">{row}</table:table></office:document-content>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    pack(path, {"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def pack(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on memory is set by ulimit")
@pytest.mark.parametrize("make", [far_cells, no_stated_size, a_long_text_used_often, repeated_cells])
def test_under_a_limit_of_three_gigabytes(make, tmp_path):
    make(path := tmp_path / "sales.xlsx")
    command = ["sh", "-c", 'ulimit -v 3000000; exec "$@"', "sh", sys.executable, "-m", "markovinv", "read", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "save it as CSV" in done.stderr


def test_a_formatted_blank_is_no_cell(tmp_path):
    write(
        tmp_path / "sales.xlsx", lambda book, sheet: sheet.write_blank("CC1048576", None, book.add_format({"bold": 1}))
    )
    assert mi.read_history(tmp_path / "sales.xlsx").to_numpy().tolist() == [[1, 2]]
