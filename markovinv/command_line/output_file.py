"""Writes a result: whole or not at all, and never over its inputs."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

from chains import InputError
from chains.running.deferred import pd
from markovinv.command_line.formats import as_csv, encoded, require_known_format

_WRITE_PERMISSIONS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def require_writable(output: Path, inputs: Iterable[str]) -> None:
    """Refuse an output that cannot be written or that is one of the inputs, before any work is spent on it."""
    require_known_format(output)
    mode = _file_mode(output)
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file")
    for source in inputs:
        if output.exists() and _is_same_file(output, Path(source).expanduser()):
            raise InputError(f"{output} is the input {source}; choose another --output")
    if _file_descriptor(output) is not None and mode is not None:
        return
    if mode is not None and not (mode & _WRITE_PERMISSIONS and os.access(output, os.W_OK)):
        raise InputError(f"{output} is read-only; choose another --output")
    folder = output.resolve().parent
    if not _is_stream(output) and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{output}: its folder does not exist, or cannot be written to")


def _file_mode(path: Path) -> int | None:
    """Return the type and permission bits of a file, or None if it does not exist."""
    try:
        return path.stat().st_mode
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _is_same_file(existing: Path, other: Path) -> bool:
    return other.exists() and existing.samefile(other)


def print_table(table: pd.DataFrame) -> None:
    print_text(as_csv(table))


def print_text(text: str) -> None:
    """Print as UTF-8 whatever the locale, whose own encoding may have no way to spell a name."""
    sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
    sys.stdout.flush()


def write_tables(tables: Mapping[str, pd.DataFrame], output: Path) -> None:
    """Write a workbook with a sheet for each table, or another file with just the first table."""
    content = encoded(tables, output)
    descriptor = _file_descriptor(output)
    if descriptor is not None:
        with open(os.dup(descriptor), "wb") as stream:
            stream.write(content)
    elif _is_stream(output):
        output.write_bytes(content)
    else:
        _replace_file(output.resolve(), content)


def _replace_file(target: Path, content: bytes) -> None:
    """Write a draft beside the target and rename it, so that a failure leaves the target as it was.

    If the draft cannot be given the target's owner, the target is written in place, which keeps its owner.
    """
    draft = target.with_name(f".plan-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if not target.exists() or _copy_owner_and_mode(target, draft):
            draft.replace(target)
        else:
            draft.unlink()
            target.write_bytes(content)
    finally:
        draft.unlink(missing_ok=True)


def _copy_owner_and_mode(source: Path, destination: Path) -> bool:
    """Return False, with nothing changed, if the owner cannot be given."""
    wanted = source.stat()
    actual = destination.stat()
    if (actual.st_uid, actual.st_gid) != (wanted.st_uid, wanted.st_gid):
        try:
            os.chown(destination, wanted.st_uid, wanted.st_gid)
        except OSError:
            return False
    shutil.copymode(source, destination)
    return True


def _file_descriptor(output: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout stands for. Opening it anew would forget that it appends."""
    if output.name.isdigit() and output.parent.resolve() == Path("/dev/fd").resolve():
        return int(output.name)
    if output.is_symlink():
        return _file_descriptor(output.parent / output.readlink())
    return None


def _is_stream(output: Path) -> bool:
    """Return whether the output is a pipe or a device, which cannot be replaced by a draft."""
    return output.exists() and not output.is_file()
