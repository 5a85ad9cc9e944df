"""Packed files, Parquet, workbooks with faults, and files of real size."""

import bz2
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.chart import BarChart

import markovinv as mi
from markovinv.reading import cells
from markovinv.reading.files import source, text_file

TEXT = "item,date,qty\n007,2025-01-01,4\nÉcrou,2025-01-02,6\n007,2025-01-03,5\n".encode()
SALES = {"007": [4, 0, 5], "Écrou": [0, 6, 0]}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "sales.dat").write_bytes(content)
        return {item: row.tolist() for item, row in mi.read_history(path, **options).iterrows()}

    return read


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def frame():
    return pd.read_csv(io.BytesIO(TEXT), dtype={"item": str}, parse_dates=["date"])


def workbook(change=lambda book: None):
    book = openpyxl.Workbook()
    for row in (["item", "2025-01", "2025-02", "2025-03"], ["007", 4, 0, 5], ["Écrou", 0, 6, 0]):
        book.active.append(row)
    change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_sheet(content, change):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return zipped(
        {name: change(archive.read(name)) if "sheet1" in name else archive.read(name) for name in archive.namelist()}
    )


FORMATS = {
    "gzip": lambda: gzip.compress(TEXT),
    "gzip of UTF-16": lambda: gzip.compress(TEXT.decode().encode("utf-16")),
    "bzip2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped({"data/sales.csv": TEXT, "README.txt": "words", "__MACOSX/data/._sales.csv": "x"}),
    "zip of a workbook": lambda: zipped({"sales.xlsx": workbook()}),
    "parquet": lambda: frame().to_parquet(),
    "parquet with an index": lambda: frame().set_index(["item", "date"]).to_parquet(),
    "parquet with zones": lambda: frame().assign(date=lambda own: own.date.dt.tz_localize("Asia/Tokyo")).to_parquet(),
    "wide parquet": lambda: pd.DataFrame(SALES, ["W1", "W2", "W3"]).T.rename_axis("sku").to_parquet(),
    "gzip of parquet": lambda: gzip.compress(frame().to_parquet()),
    "workbook with a chart sheet": lambda: workbook(lambda book: book.create_chartsheet(index=0).add_chart(BarChart())),
}


@pytest.mark.parametrize("name", FORMATS)
def test_formats_are_told_by_their_content(read, name):
    assert read(FORMATS[name]()) == SALES


def test_an_archive_of_several_tables_gets_a_question(read):
    content = zipped({"sales.csv": TEXT, "prices.csv": "item,price\na,1\n"})
    with pytest.raises(mi.InputError, match="holds 'sales.csv', 'prices.csv'(.|\n)*--sheet sales.csv"):
        read(content)
    assert read(content, sheet="sales.csv") == SALES


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b"%PDF-1.7\n1 0 obj", "a PDF document"),
        (b'[{"item": "a", "qty": 1}]', "JSON"),
        (b"<html><table><tr><td>1", "a web page"),
        (b"SQLite format 3\0", "an SQLite database"),
        (b"ARROW1\0\0", "an Arrow or Feather file"),
        (gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0"), "a tar archive"),
        (zipped({"word/document.xml": "<w/>"}), "a Word document"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named(read, content, kind):
    with pytest.raises(mi.InputError, match=f"this is {kind}, and not CSV"):
        read(content)


@pytest.mark.parametrize("name", ["gzip", "bzip2", "xz", "zip", "parquet", "workbook with a chart sheet"])
def test_damage_anywhere_is_an_input_error_or_harmless(read, name):
    content, refused = FORMATS[name](), 0
    for place in np.linspace(12, len(content) - 5, 40).astype(int):
        for damaged in (content[:place], content[:place] + b"\xff\x00\xff\x00" + content[place + 4 :]):
            try:
                found = read(damaged)
            except mi.InputError:
                refused += 1
            else:
                # Parquet has no checksums by default.
                assert found == SALES or name == "parquet"
    assert refused >= 40


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "big.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(mi.InputError, match="is over the limit of 1 GB"):
        mi.read_history(path)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda text: zipped({"a.csv": text}),
        lambda text: pd.DataFrame({"a": [0] * len(text)}).to_parquet(),
    ],
)
def test_the_limit_counts_after_unpacking(read, monkeypatch, pack):
    monkeypatch.setattr(source, "MAX_BYTES", 100_000)
    with pytest.raises(mi.InputError, match="unpacks to over the limit"):
        read(pack(TEXT * 2_000))


def test_a_far_cell_is_refused_with_or_without_a_stated_size(read):
    content = workbook(lambda book: book.active.cell(1_000_000, 16_000, 1))
    with pytest.raises(mi.InputError, match="WQJ1000000"):
        read(content)
    with pytest.raises(mi.InputError, match="clear .* far cells"):
        read(with_sheet(content, lambda sheet: re.sub(rb"<dimension[^>]*>", b"", sheet)))


def test_a_formula_with_no_stored_value_is_reported(read):
    content = workbook(lambda book: book.active.cell(2, 3, "=1+1"))
    with pytest.warns(UserWarning, match="formulas with no stored value"):
        assert np.isnan(read(content)["007"][1])
    stored = with_sheet(content, lambda sheet: re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>2</v>", sheet))
    with warnings.catch_warnings(action="error"):
        assert read(stored)["007"] == [4, 2, 5]


@pytest.mark.parametrize(
    ("late", "message"),
    [
        ("a,soon,1", "'soon' on line 3004"),
        ("a;2025-01-01;1", "line 3004"),
        ('"a,2025-01-01,1\nb,2025-01-02,2', "quotation mark on line 3004"),
        ("a,2025-01-01,1,2,3,4,5,6", "line 3004 has more cells"),
        ("a,2025-01-01,1\0", "not CSV"),
    ],
)
@pytest.mark.parametrize("block", [2**12, 2**24])
def test_the_whole_file_is_held_to_what_its_start_showed(read, monkeypatch, late, message, block):
    monkeypatch.setattr(text_file, "_PIECE_BYTES", block)
    rows = 'item,date,qty\n"two\nlines",2025-01-01,1\n' + "a,2025-01-02,1\n" * 3000
    with pytest.raises(mi.InputError, match=message):
        read(f"{rows}{late}\na,2025-01-03,1\n".encode())


@pytest.mark.parametrize("periods", [9, 70])
def test_parts_join_up(read, monkeypatch, periods):
    values = np.random.default_rng(0).poisson(30, (50, periods))
    table = pd.DataFrame(values, pd.Index([f"item {row}" for row in range(50)], name="item"), range(1, periods + 1))
    monkeypatch.setattr(text_file, "_PIECE_BYTES", 1000)
    monkeypatch.setattr(cells, "_BLOCK_SIZE", 16)
    assert list(read(f"Sales\n{table.to_csv()}".encode()).values()) == values.tolist()


CELLS = st.sampled_from(["", "7", "a b", " pad ", "x,y", 'say "no"', "two\nlines", "é"])


@given(st.lists(st.lists(CELLS, max_size=5), min_size=1, max_size=12), st.sampled_from(["\n", "\r\n", "\r"]))
def test_cells_and_lines_are_those_of_the_csv_module(rows, ending):
    writer = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL if ending == "\r" else 0, lineterminator=ending)
    writer.writerows(rows := [["a", "b", "c"], *rows])
    found, lines = text_file.text_cells(text.getvalue().encode())
    width = found.codes.shape[1]
    assert found.text().tolist() == [
        [" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in rows
    ]
    assert np.diff(lines).tolist() == [1 + "".join(row).count("\n") for row in rows[:-1]]


def test_quotes_may_follow_a_space(read):
    assert read(b'W1, W2, item\n1, 2, "a, b"\n3, 4, "c"\n', keys="item") == {"a, b": [1, 2], "c": [3, 4]}
