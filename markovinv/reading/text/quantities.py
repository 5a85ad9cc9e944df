"""Parses numbers and yes-or-no flags as people write them, such as ``1.200,5``, ``(3)`` and ``ja``."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from chains.arrays import Flags, Floats
from markovinv.reading.cells import Cells, look_up
from markovinv.reading.options import Reading, flag

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "<na>", "\\n"}
_TRUE_WORDS = ("true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si")
_FALSE_WORDS = ("false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso")
_TRUTH_OF_WORD = dict.fromkeys(_TRUE_WORDS, True) | dict.fromkeys(_FALSE_WORDS, False)
_LONGEST_NUMBER = 40
# The shortcut for plain counts looks at every text, even those of other columns, so it needs many cells for each.
_CELLS_PER_TEXT_FOR_SHORTCUT = 100
_PLAIN_COUNT = re.compile(r"\d{1,15}(\.0)?", re.ASCII)
_SCIENTIFIC = re.compile(r"-?\d+([.,]\d*)?e[-+]?\d{1,3}", re.ASCII)


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    in_thousands = rf"[1-9]\d{{0,2}}([{thousands_mark} ']\d{{3}})+"
    in_lakhs = r"[1-9]\d?(,\d\d)+,\d{3}"  # The Indian grouping, as in 1,00,000.
    return re.compile(rf"-?(?=.*\d)(\d*|{in_thousands}|{in_lakhs})(\{decimal_mark}\d*)?", re.ASCII)


_PATTERN_BY_DECIMAL_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return _parse_number(text, ".") is not None or _parse_number(text, ",") is not None


def is_flag(text: str) -> bool:
    """Whether the text could stand in a column of yes and no, as a missing value could too."""
    return text.casefold() in _TRUTH_OF_WORD or is_missing(text)


def truth_of(text: str) -> bool | None:
    """Return what a flag says, or None if the text is no flag. A number is true if it is above 0."""
    number = _parse_number(text, ".")
    if number is None:
        number = _parse_number(text, ",")
    return _TRUTH_OF_WORD.get(text.casefold()) if number is None else number > 0


def rough_numbers(texts: Iterable[str]) -> Floats:
    """Parse a sample of a column without settling the decimal mark, with 0 for what is not a number."""
    return np.array([_parse_number(text, ".") or _parse_number(text, ",") or 0 for text in texts], float)


def has_fractions(numbers: Floats) -> bool:
    return bool(np.any(numbers % 1 > 0))


def number_reader(texts: Iterable[str], reading: Reading) -> Callable[[str], float | str]:
    """Return a function that parses any of these texts, with one decimal mark for those that could have either.

    The function gives NaN for a missing value, and the text itself for what is not a number. ``1,234`` is settled by
    the option `decimal`, or else by the texts that allow only one mark. Failing both, the user is asked.
    """
    parsed = {text: (_parse_number(text, "."), _parse_number(text, ",")) for text in texts}
    evident_marks = set()
    for with_point, with_comma in parsed.values():
        if (with_point is None) != (with_comma is None):
            evident_marks.add("." if with_comma is None else ",")
    decimal_mark = reading.decimal
    if not decimal_mark and len(evident_marks) == 1:
        decimal_mark = evident_marks.pop()

    def read(text: str) -> float | str:
        with_point, with_comma = parsed[text]
        if with_point is None:
            if with_comma is None:
                return math.nan if is_missing(text) else text
            return with_comma
        if with_comma is None or with_point == with_comma:
            return with_point
        if decimal_mark is None:
            reading.ask(
                f"{text!r} could be {with_point:g} or {with_comma:g}; name the decimal mark with {flag('decimal')}",
                decimal="." if abs(with_point) > abs(with_comma) else ",",
            )
        return with_comma if decimal_mark == "," else with_point

    return read


def quantities(cells: Cells, reading: Reading) -> tuple[Floats, Flags]:
    """Return the number in each cell, or NaN, and which cells hold text that is neither a number nor missing."""
    if _CELLS_PER_TEXT_FOR_SHORTCUT * len(cells.texts) < cells.codes.size:
        counts = _plain_counts(cells)
        if counts is not None:
            return counts, np.zeros(counts.shape, bool)
    distinct = sorted(cells.distinct())
    read = number_reader(distinct, reading)
    parsed = {text: read(text) for text in distinct}
    words = {text for text, value in parsed.items() if isinstance(value, str)}
    values = cells.mapped(lambda text: math.nan if text in words else parsed[text], float)
    is_word = cells.mapped(lambda text: text in words, bool) if words else np.zeros(values.shape, bool)
    return values, is_word


def _plain_counts(cells: Cells) -> Floats | None:
    """Parse the cells in one pass if each is a plain count or empty, as in most files. Otherwise return None."""
    not_a_count = -1
    count_by_code = [float(text) if _PLAIN_COUNT.fullmatch(text) else not_a_count for text in cells.texts]
    table = np.array(count_by_code, float)
    table[cells.texts == ""] = np.nan
    counts = look_up(table, cells.codes)
    return None if np.fmin.reduce(counts, axis=None) == not_a_count else counts


def _parse_number(text: str, decimal_mark: str) -> float | None:
    if text.isdecimal() and text.isascii() and len(text) <= _LONGEST_NUMBER:
        return float(text)
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").replace("’", "'")
    text = text.removeprefix("'").removeprefix("+")
    # Accounts write a negative number as (3) or as 3-.
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (negative[1] or negative[2])
    if _SCIENTIFIC.fullmatch(text):
        return float(text.replace(",", "."))
    if len(text) > _LONGEST_NUMBER or not _PATTERN_BY_DECIMAL_MARK[decimal_mark].fullmatch(text):
        return None
    if decimal_mark == "," and text.count(",") > 1:
        return None
    ungrouped = re.sub(rf"[^-\d{decimal_mark}]", "", text)
    return float(ungrouped.replace(",", "."))
