"""Arrays of trimmed text. Sales files repeat few distinct cells, so each is stored, and worked on, once."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from chains.running.deferred import pd

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


@dataclass(frozen=True)
class Cells:
    """Equal codes mean equal text, and the code of an empty cell is 0."""

    codes: Any
    texts: Any

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, key: Any) -> Cells:
        return Cells(self.codes[key], self.texts)

    def transposed(self) -> Cells:
        return Cells(self.codes.T, self.texts)

    def text(self) -> Any:
        return self.texts[self.codes]

    def is_empty(self) -> Any:
        return self.codes == 0

    def distinct(self) -> list[str]:
        return list(self.texts[self._used()])

    def mapped(self, function: Callable[[str], Any], dtype: Any = object) -> Any:
        used, results = self._used(), np.zeros(len(self.texts), dtype)
        results[used] = np.fromiter(map(function, self.texts[used]), dtype, len(used))
        return results[self.codes]

    def rewritten(self, function: Callable[[str], str]) -> Cells:
        used, codes = self._used(), np.zeros(len(self.texts), np.int32)
        own = coded([np.fromiter(map(function, self.texts[used]), object, len(used))[None]], axis=1)
        codes[used] = own.codes[0]
        return Cells(codes[self.codes], own.texts)

    def groups(self) -> tuple[Any, Any]:
        """For each row, the number of its distinct row, in order of appearance; and where each first stands."""
        numbers = np.zeros(len(self), np.int64)
        for column in self.codes.T:
            numbers = pd.factorize(numbers * len(self.texts) + column)[0]
        return numbers, np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))

    def _used(self) -> Any:
        is_used = np.zeros(len(self.texts), bool)
        is_used[self.codes] = True
        return np.flatnonzero(is_used)


def coded(blocks: Iterable[Any], axis: int) -> Cells:
    """Join two-dimensional arrays of any values. Each is let go before the next is asked for."""
    parts, texts = [], [""]
    for block in blocks:
        codes, distinct = pd.factorize(block.ravel("F"))
        parts.append(np.where(codes < 0, 0, codes + len(texts)).astype(np.int32).reshape(block.shape, order="F"))
        texts += map(text_of, distinct.tolist())
    merged, distinct = pd.factorize(np.array(texts, object))
    merged = merged.astype(np.int32)
    for part in parts:
        part[:] = merged[part]
    return Cells(np.concatenate(parts, axis), distinct)


def text_of(cell: Any) -> str:
    """A fraction gets an exponent, so that its point is never taken for a thousands separator."""
    if isinstance(cell, str):
        if cell.isalnum() and cell.isascii():
            return cell
        text = " ".join((cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))).split())
        return forced[1] if text[:1] == "=" and (forced := re.fullmatch(r'="([^"]*)"', text)) else text
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if getattr(cell, "freqstr", "").startswith("W"):
        return text_of(cell.start_time)
    if isinstance(cell, Real) and not isinstance(cell, bool):
        number: Any = cell
        return str(int(number)) if float(number).is_integer() else np.format_float_scientific(float(number))
    return str(cell)
