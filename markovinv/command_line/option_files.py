"""Replaces ``@FILE`` on the command line by the options in that file, so that a run can be repeated."""

import shlex
from collections.abc import Collection, Sequence
from pathlib import Path

from chains import InputError
from markovinv.reading.files.encoding import as_utf8
from markovinv.reading.options import Reading

_MOST_BYTES = 1_000_000


def with_option_files(words: Sequence[str], flags_with_values: Collection[str]) -> tuple[list[str], list[str]]:
    """Return the words with each ``@FILE`` replaced, and the files that were read.

    The value of a flag, such as a column called ``@id``, stays as it is. So does the name of a file that exists.
    """
    expanded: list[str] = []
    files = []
    for word in words:
        is_a_value = bool(expanded) and expanded[-1] in flags_with_values
        if word.startswith("@") and not (is_a_value or Path(word).exists()):
            files.append(word[1:])
            expanded += _words_in(word[1:])
        else:
            expanded.append(word)
    return expanded, files


def _words_in(path: str) -> list[str]:
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise InputError("it is too large to be a file of options")
        lines = as_utf8(content, Reading()).decode().splitlines()
    except (OSError, ValueError) as error:
        raise InputError(f"@{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    words: list[str] = []
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("#"):
            continue
        splitter = shlex.shlex(line, posix=True)
        # A column may be given by its number, as #3, and a path may have backslashes.
        splitter.whitespace_split, splitter.commenters, splitter.escape = True, "", ""
        try:
            words += splitter
        except ValueError:
            raise InputError(f"@{path}: line {number} has a quotation mark that is not closed") from None
    return words
