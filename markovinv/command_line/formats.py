"""Tables as CSV and as workbooks. In both, a name stays text."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

from chains import InputError
from chains.running.deferred import pd

_MOST_SHEET_ROWS = 2**20 - 1


def as_text(table: pd.DataFrame, separator: str = ",") -> str:
    safe = table.astype(object).map(_cell).rename(columns=_cell)
    return str(safe.to_csv(index=False, sep=separator, lineterminator="\r\n"))


def as_workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        text, bold = book.add_format({"num_format": "@"}), book.add_format({"bold": True})
        for name, table in tables.items():
            if len(table) > _MOST_SHEET_ROWS:
                raise InputError(f"a sheet cannot hold {len(table):,} rows; name the output .csv")
            sheet = book.add_worksheet(name)
            for place, (title, column) in enumerate(table.items()):
                sheet.write_string(0, place, title, bold)
                for row, value in enumerate(column.to_numpy(object, na_value=""), 1):
                    if not isinstance(value, str):
                        sheet.write_number(row, place, value)
                    elif value:
                        sheet.write_string(row, place, value, text)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return content.getvalue()


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, float):
        return f"{value:.9g}" if value == value else ""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
