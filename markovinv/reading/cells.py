"""Arrays of trimmed text. Sales files repeat few distinct cells, so each is stored, and worked on, once."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from chains import InputError
from chains.running.blocks import in_blocks
from chains.running.deferred import pd
from chains.running.memory import memory_limit
from chains.running.threads import thread_count

_BYTES_PER_CELL = 24
_BLOCK_SIZE = 2**17
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


@dataclass(frozen=True)
class Cells:
    """Equal codes mean equal text, and the code of an empty cell is 0."""

    codes: Any
    texts: Any

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, key: Any) -> Cells:
        """A list of neighbouring columns is not copied."""
        if isinstance(key, tuple) and isinstance(key[0], slice) and isinstance(columns := key[1], list) and columns:
            run = range(columns[0], columns[0] + len(columns))
            key = (key[0], slice(run.start, run.stop)) if columns == list(run) else key
        return Cells(self.codes[key], self.texts)

    def transposed(self) -> Cells:
        return Cells(self.codes.T, self.texts)

    def text(self) -> Any:
        return self.texts[self.codes]

    def is_empty(self) -> Any:
        return self.codes == 0

    def distinct(self) -> list[str]:
        return list(self.texts[self._used])

    def mapped(self, function: Callable[[str], Any], dtype: Any) -> Any:
        results = np.zeros(len(self.texts), dtype)
        results[self._used] = np.fromiter(map(function, self.texts[self._used]), dtype, len(self._used))
        return look_up(results, self.codes) if results.any() else np.zeros(self.codes.shape, dtype)

    def rewritten(self, function: Callable[[str], str]) -> Cells:
        own = cells_from_arrays(
            [np.fromiter(map(function, self.texts[self._used]), object, len(self._used))[None]], axis=1
        )
        codes = np.zeros(len(self.texts), own.codes.dtype)
        codes[self._used] = own.codes[0]
        return Cells(look_up(codes, self.codes), own.texts)

    def rows_equal_to(self, codes: Any) -> Any:
        """The numbers of the rows that have these codes."""
        wanted = np.broadcast_to(codes, self.codes.shape[1:])
        rows = np.flatnonzero(self.codes[:, 0] == wanted[0])
        return rows[(self.codes[rows] == wanted).all(axis=1)]

    def groups(self) -> tuple[Any, Any]:
        """For each row, the number of its distinct row, in order of appearance; and where each first stands."""
        numbers, count = np.zeros(len(self), np.uint8), 1
        for column in self.codes.T:
            own, size = _ranked(column, len(self.texts))
            if count > 1:
                own, size = _ranked(
                    np.multiply(numbers, size, dtype=np.min_scalar_type(count * size)) + own, count * size
                )
            numbers, count = own, size
        firsts, highest = [np.zeros(0, np.int64)], -1
        for first in range(0, len(numbers), _BLOCK_SIZE):
            if (stretch := numbers[first : first + _BLOCK_SIZE]).max() > highest:
                running = np.maximum.accumulate(stretch)
                firsts.append(
                    first + np.searchsorted(running, np.arange(highest + 1, (highest := int(running[-1])) + 1))
                )
        return numbers, np.concatenate(firsts)

    @cached_property
    def _used(self) -> Any:
        is_used, flat = np.zeros(len(self.texts), bool), self.codes.ravel("K")

        def mark(part: slice) -> None:
            is_used[flat[part]] = True

        _in_stretches(mark, len(flat))
        return np.flatnonzero(is_used)


def _ranked(values: Any, bound: int) -> tuple[Any, int]:
    """Numbered in order of appearance, in the smallest type that holds that; and how many there are."""
    if bound > max(len(values), _BLOCK_SIZE):
        numbers, distinct = pd.factorize(values)
        return numbers.astype(np.min_scalar_type(len(distinct))), len(distinct)
    distinct = pd.unique(values)
    ranks = np.zeros(bound, np.min_scalar_type(len(distinct)))
    ranks[distinct] = np.arange(len(distinct))
    return look_up(ranks, values), len(distinct)


def zeros_on_small_pages(shape: Sequence[int], dtype: Any) -> Any:
    """By columns, on ordinary pages. On a virtual machine, the first touch of NumPy's huge ones outlasts the work."""
    return np.frombuffer(bytearray(math.prod(shape) * np.dtype(dtype).itemsize), dtype).reshape(shape, order="F")


def look_up(table: Any, codes: Any, out: Any = None) -> Any:
    """``table[codes]``, without the eight bytes a cell that NumPy would take for the indices."""
    out = zeros_on_small_pages(codes.shape, table.dtype) if out is None else out
    if codes.ndim == 1:
        _in_stretches(lambda part: table.take(codes[part], out=out[part], mode="wrap"), len(codes))
    else:
        for_columns = max(_BLOCK_SIZE // max(len(codes), 1), 1)
        _in_stretches(lambda part: table.take(codes.T[part], out=out.T[part], mode="wrap"), codes.shape[1], for_columns)
    return out


def _in_stretches(task: Callable[[slice], Any], count: int, step: int = _BLOCK_SIZE) -> None:
    in_blocks(task, count, step, thread_count(count // step * _BLOCK_SIZE // 10))


def cells_from_arrays(blocks: Iterable[Any], axis: int) -> Cells:
    """Join two-dimensional arrays of any values."""
    return cells_from_blocks(map(factorize, blocks), axis)


def factorize(block: Any) -> tuple[Any, list[Any]]:
    codes, distinct = pd.factorize(block.ravel("F"))
    return codes.reshape(block.shape, order="F"), distinct.tolist()


def cells_from_blocks(blocks: Iterable[tuple[Any, list[Any]]], axis: int) -> Cells:
    """Each block has codes into values of its own, with -1 for none."""
    parts, texts = [], [""]
    for codes, distinct in blocks:
        kind = np.min_scalar_type(-len(distinct) - 1) if codes.dtype.kind == "i" else codes.dtype
        parts.append((codes.astype(kind, copy=False), slice(len(texts), len(texts) + len(distinct))))
        texts += (cell if type(cell) is str else text_of(cell) for cell in distinct)
    merged, raw = pd.factorize(np.array(texts, object))
    if not np.array_equal(clean := np.fromiter(map(text_of, raw), object, len(raw)), raw):
        trimmed, clean = pd.factorize(clean)
        merged = trimmed[merged]
    ends = np.cumsum([codes.shape[axis] for codes, _ in parts], dtype=int)
    shape = [parts[0][0].shape[1 - axis] if parts else 1]
    shape.insert(axis, ends[-1] if parts else 0)
    whole = zeros_on_small_pages(shape, np.min_scalar_type(len(clean)))
    for (codes, own), out in zip(parts, np.split(whole, ends[:-1], axis), strict=False):
        look_up(np.append(merged[own], 0).astype(whole.dtype), codes, out)
    return Cells(whole, clean)


def require_memory(rows: int, columns: int, advice: str = "; split it by item") -> None:
    if _BYTES_PER_CELL * rows * columns > 2 * memory_limit():
        raise InputError(f"a table of {rows:,} by {columns:,} cells does not fit in memory{advice}")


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
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        number: Any = cell
        return str(int(number)) if float(number).is_integer() else np.format_float_scientific(float(number))
    return str(cell)
