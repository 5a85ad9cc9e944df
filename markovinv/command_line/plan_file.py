"""Writes a plan as CSV: whole or not at all, and never over its inputs."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from chains import InputError
from chains.running.deferred import pd


def require_writable(output: Path, inputs: Iterable[str]) -> None:
    """Checked before the work, so that none of it is lost."""
    if output.suffix.lower() in (".xlsx", ".xls", ".xlsm", ".ods"):
        raise InputError(f"{output}: the plan is written as CSV or TSV, which spreadsheets open; name it .csv")
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file")
    for source in inputs:
        if output.exists() and Path(source).expanduser().exists() and output.samefile(Path(source).expanduser()):
            raise InputError(f"{output} is the input {source}; choose another --output")
    folder = output.resolve().parent
    if not _is_stream(output) and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{output}: its folder does not exist, or cannot be written to")


def plan_text(plan: pd.DataFrame, separator: str = ",") -> str:
    safe = plan.astype(object).map(_cell).rename(columns=_cell)
    return str(safe.to_csv(index=False, sep=separator, lineterminator="\r\n"))


def write_plan(plan: pd.DataFrame, output: Path) -> None:
    text = plan_text(plan, "\t" if output.suffix.lower() == ".tsv" else ",")
    # Excel reads UTF-8 only behind a byte-order mark.
    content = text.encode("ascii" if text.isascii() else "utf-8-sig")
    if _is_stream(output):
        output.write_bytes(content)
        return
    target = output.resolve()
    draft = target.with_name(f".plan-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(output: Path) -> bool:
    return output.exists() and not output.is_file()


def _cell(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, float):
        return f"{value:.9g}" if value == value else ""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
