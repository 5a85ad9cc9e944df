"""Writes tables in the format that a file's name says. A spreadsheet will not run any text in them as a formula."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import math
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path

from chains import InputError
from chains.running.deferred import pd

# An Excel sheet has 2^20 rows, of which the header takes one.
_MOST_SHEET_ROWS = 2**20 - 1
_FORMULA_SIGNS = ("=", "+", "-", "@")
_NOT_WRITTEN = (
    *("xls", "xlsm", "xlsb", "ods", "numbers", "doc", "docx", "pdf", "html", "htm", "xml", "json", "jsonl", "ndjson"),
    *("yaml", "yml", "feather", "arrow", "orc", "avro", "h5", "hdf5", "pkl", "pickle", "npy", "rds", "dta", "sav"),
    *("db", "sqlite", "duckdb", "zst", "lz4", "7z", "rar", "tar", "tgz"),
)


def require_known_format(output: Path) -> None:
    """Refuse a name that promises a format which is not written. One that promises none gets CSV."""
    if _unpacked(output).suffix.lower().removeprefix(".") in _NOT_WRITTEN:
        raise InputError(f"{output}: that format is not written; name it .csv, .tsv, .xlsx, .parquet or .csv.gz")


def encoded(tables: Mapping[str, pd.DataFrame], output: Path) -> bytes:
    """Return the content of the file: a workbook of all the tables, or else just the first table."""
    suffix = output.suffix.lower()
    if suffix in _PACKERS:
        inner = output.with_suffix("")
        return _PACKERS[suffix](encoded(tables, inner), inner.name if inner.suffix else f"{inner.name}.csv")
    if suffix == ".xlsx":
        return as_workbook(tables)
    first_table = next(iter(tables.values()))
    if suffix in (".parquet", ".pq"):
        return first_table.to_parquet(index=False)
    text = as_csv(first_table, separator="\t" if suffix in (".tsv", ".tab") else ",")
    # Excel reads UTF-8 only behind a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _unpacked(output: Path) -> Path:
    return _unpacked(output.with_suffix("")) if output.suffix.lower() in _PACKERS else output


def _zipped(content: bytes, name: str) -> bytes:
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as writer:
        writer.writestr(name, content)
    return archive.getvalue()


# Each takes the content, and the name that it has within an archive.
_PACKERS: dict[str, Callable[[bytes, str], bytes]] = {
    ".gz": lambda content, _: gzip.compress(content),
    ".bz2": lambda content, _: bz2.compress(content),
    ".xz": lambda content, _: lzma.compress(content),
    ".zip": _zipped,
}


def as_csv(table: pd.DataFrame, separator: str = ",") -> str:
    safe = table.astype(object).map(_csv_cell).rename(columns=_csv_cell)
    return safe.to_csv(index=False, sep=separator, lineterminator="\r\n")


def as_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Return an .xlsx file with a sheet for each table. Text stays text, even if it looks like a number."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        text_format = book.add_format({"num_format": "@"})
        title_format = book.add_format({"bold": True})
        for name, table in tables.items():
            if len(table) > _MOST_SHEET_ROWS:
                raise InputError(f"a sheet cannot hold {len(table):,} rows; name the output .csv")
            sheet = book.add_worksheet(name)
            for column, (title, values) in enumerate(table.items()):
                sheet.write_string(0, column, title, title_format)
                for row, value in enumerate(values.to_numpy(object, na_value=""), 1):
                    if not isinstance(value, str):
                        sheet.write_number(row, column, value)
                    elif value:
                        sheet.write_string(row, column, value, text_format)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return content.getvalue()


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_SIGNS):
        # A leading apostrophe keeps a spreadsheet from running the text as a formula.
        return f"'{value}"
    return value
