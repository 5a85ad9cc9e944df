"""Writes a result: whole or not at all, and never over its inputs."""

from __future__ import annotations

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from chains import InputError
from chains.running.deferred import pd
from markovinv.command_line.formats import as_text, as_workbook


def require_writable(output: Path, inputs: Iterable[str]) -> None:
    """Checked before the work, so that none of it is lost."""
    if output.suffix.lower() in (".xls", ".xlsm", ".ods"):
        raise InputError(f"{output}: that format is not written; name it .csv, .tsv or .xlsx")
    try:
        mode = output.stat().st_mode
    except FileNotFoundError:
        mode = None
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file")
    for source in inputs:
        if output.exists() and Path(source).expanduser().exists() and output.samefile(Path(source).expanduser()):
            raise InputError(f"{output} is the input {source}; choose another --output")
    if _descriptor(output) is not None and mode is not None:
        return
    if mode is not None and not (mode & 0o222 and os.access(output, os.W_OK)):
        raise InputError(f"{output} is read-only; choose another --output")
    folder = output.resolve().parent
    if not _is_stream(output) and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{output}: its folder does not exist, or cannot be written to")


def print_table(table: pd.DataFrame) -> None:
    print_text(as_text(table))


def print_text(text: str) -> None:
    """As UTF-8 whatever the locale, which may have no way to spell a name."""
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.flush()


def write_tables(tables: Mapping[str, pd.DataFrame], output: Path) -> None:
    """A workbook has a sheet for each, and a text file just the first."""
    if output.suffix.lower() == ".xlsx":
        content = as_workbook(tables)
    else:
        text = as_text(next(iter(tables.values())), "\t" if output.suffix.lower() == ".tsv" else ",")
        # Excel reads UTF-8 only behind a byte-order mark.
        content = text.encode("ascii" if text.isascii() else "utf-8-sig")
    if (descriptor := _descriptor(output)) is not None or _is_stream(output):
        with open(output if descriptor is None else os.dup(descriptor), "wb") as stream:
            stream.write(content)
        return
    target = output.resolve()
    draft = target.with_name(f".plan-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not target.exists() or _made_alike(draft, target):
            draft.replace(target)
        else:
            draft.unlink()
            target.write_bytes(content)
    finally:
        draft.unlink(missing_ok=True)


def _made_alike(draft: Path, target: Path) -> bool:
    """Give the draft the owner and mode of the target. Only writing in place keeps an owner that cannot be given."""
    own, wanted = draft.stat(), target.stat()
    if (own.st_uid, own.st_gid) != (wanted.st_uid, wanted.st_gid):
        try:
            os.chown(draft, wanted.st_uid, wanted.st_gid)
        except OSError:
            return False
    shutil.copymode(target, draft)
    return True


def _descriptor(output: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for. Opening it anew would forget that it appends."""
    if output.name.isdigit() and output.parent.resolve() == Path("/dev/fd").resolve():
        return int(output.name)
    return _descriptor(output.parent / output.readlink()) if output.is_symlink() else None


def _is_stream(output: Path) -> bool:
    return output.exists() and not output.is_file()
