"""Numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from markovinv.reading.cells import Cells, look_up
from markovinv.reading.options import Reading, flag

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "<na>", "\\n"}
_TRUTHS = {
    word: truth
    for truth, words in (
        (True, "true t yes y wahr ja vrai oui verdadero sí si"),
        (False, "false f no n falsch nein faux non falso"),
    )
    for word in words.split()
}
_COUNT = re.compile(r"\d{1,15}(\.0)?", re.ASCII)
_SCIENTIFIC = re.compile(r"-?\d+([.,]\d*)?e[-+]?\d{1,3}", re.ASCII)
_WITH_DECIMAL = {
    mark: re.compile(
        rf"-?(?=.*\d)(\d*|[1-9]\d{{0,2}}([{other} ']\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}})(\{mark}\d*)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_number(text: str) -> bool:
    return _value(text, ".") is not None or _value(text, ",") is not None


def is_flag(text: str) -> bool:
    return text.casefold() in _TRUTHS or is_missing(text)


def rough_numbers(texts: Iterable[str]) -> Any:
    """For a rough look at a column, with 0 for what is no number."""
    return np.array([_value(text, ".") or _value(text, ",") or 0 for text in texts], float)


def truth_of(text: str) -> bool | None:
    """A number is true if it is above 0."""
    number = _value(text, ".") if _value(text, ".") is not None else _value(text, ",")
    return _TRUTHS.get(text.casefold()) if number is None else number > 0


def number_reader(texts: Iterable[str], reading: Reading) -> Callable[[str], float | str]:
    """NaN for a missing value, and the text itself for what is no number. The other cells settle ``1,234``."""
    readings = {text: (_value(text, "."), _value(text, ",")) for text in texts}
    marks = {"." if comma is None else "," for point, comma in readings.values() if (point is None) != (comma is None)}
    mark = reading.decimal or (marks.pop() if len(marks) == 1 else None)

    def read(text: str) -> float | str:
        point, comma = readings[text]
        if point is None or comma is None or point == comma:
            found = comma if point is None else point
            return found if found is not None else math.nan if is_missing(text) else text
        if mark is None:
            question = f"{text!r} could be {point:g} or {comma:g}; name the decimal mark with {flag('decimal')}"
            reading.ask(question, decimal="." if abs(point) > abs(comma) else ",")
        return comma if mark == "," else point

    return read


def quantities(cells: Cells, reading: Reading) -> tuple[Any, Any]:
    """The numbers, with NaN where there is none; and which cells have other text."""
    if 100 * len(cells.texts) < cells.codes.size:
        # Most files have only plain counts, which one pass shows.
        plain = [float(text) if _COUNT.fullmatch(text) else -1 if text else math.nan for text in cells.texts]
        if not np.fmin.reduce(values := look_up(np.array(plain, float), cells.codes), axis=None) < 0:
            return values, np.zeros(values.shape, bool)
        del values
    distinct = sorted(cells.distinct())
    read = number_reader(distinct, reading)
    parsed = {cell: read(cell) for cell in distinct}
    words = {cell for cell, value in parsed.items() if isinstance(value, str)}
    values = cells.mapped(lambda cell: math.nan if cell in words else parsed[cell], float)
    return values, cells.mapped(words.__contains__, bool) if words else np.zeros(values.shape, bool)


def _value(text: str, mark: str) -> float | None:
    if text.isdecimal() and text.isascii() and len(text) <= 40:
        return float(text)
    text = (
        unicodedata.normalize("NFKC", text)
        .casefold()
        .replace("−", "-")
        .replace("’", "'")
        .removeprefix("'")
        .removeprefix("+")
    )
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (negative[1] or negative[2])
    if _SCIENTIFIC.fullmatch(text):
        return float(text.replace(",", "."))
    if len(text) > 40 or not _WITH_DECIMAL[mark].fullmatch(text) or (mark == "," and text.count(",") > 1):
        return None
    return float(re.sub(rf"[^-\d{mark}]", "", text).replace(",", "."))
