"""Writes tables as CSV and as Excel workbooks. In both, a spreadsheet will not run any text as a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping

from chains import InputError
from chains.running.deferred import pd

# An Excel sheet has 2^20 rows, of which the header takes one.
_MOST_SHEET_ROWS = 2**20 - 1
_FORMULA_SIGNS = ("=", "+", "-", "@")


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
