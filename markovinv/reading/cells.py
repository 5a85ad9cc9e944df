"""Arrays of trimmed text, stored as integer codes into a list of distinct texts.

Sales files repeat few distinct cells. So Python code runs once for each distinct text, and only NumPy passes over all
the cells. Codes have the smallest integer type that holds them, and two-dimensional arrays are stored by columns.
"""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, TypeAlias, TypeVar
from uuid import UUID

import numpy as np
from numpy.typing import DTypeLike, NDArray

from chains import InputError
from chains.arrays import Flags, Integers
from chains.running.blocks import in_blocks
from chains.running.deferred import pd
from chains.running.memory import memory_limit
from chains.running.threads import thread_count

# An array of Python strings.
Texts: TypeAlias = NDArray[np.object_]
_AxisIndex: TypeAlias = int | np.integer | slice | list[int] | Integers | Flags
_Scalar = TypeVar("_Scalar", bound=np.generic)

_UUID_BYTES = 16
EMPTY_CODE = 0
_BYTES_PER_CELL = 24
_BLOCK_SIZE = 2**17
# In choosing the number of threads, looking up this many cells counts as one operation.
_CELLS_PER_OPERATION = 10
# Zero-width characters and direction marks, as a table with which `str.translate` deletes them.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class RowGroups(NamedTuple):
    """The groups of equal rows, numbered in order of first appearance."""

    group_of_row: Integers
    first_rows: Integers


class CodedBlock(NamedTuple):
    """Part of a table, as codes into the block's own list of values. The code -1 marks an empty cell."""

    codes: Integers
    values: Sequence[object]


@dataclass(frozen=True)
class Cells:
    """The array ``texts[codes]``. Equal codes mean equal text, and an empty cell has `EMPTY_CODE`.

    A selection of cells shares `texts` with the whole, so `texts` may hold some that no code refers to.
    """

    codes: Integers
    texts: Texts

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, key: _AxisIndex | tuple[_AxisIndex, _AxisIndex]) -> Cells:
        """Select cells as NumPy does, except that a list of adjacent columns gives a view and not a copy."""
        if isinstance(key, tuple):
            rows, columns = key
            if isinstance(rows, slice) and isinstance(columns, list) and columns:
                adjacent = range(columns[0], columns[0] + len(columns))
                if columns == list(adjacent):
                    key = (rows, slice(adjacent.start, adjacent.stop))
        return Cells(self.codes[key], self.texts)

    def transposed(self) -> Cells:
        return Cells(self.codes.T, self.texts)

    def text(self) -> Any:
        """Return the text of every cell, as an array of `Texts`."""
        return self.texts[self.codes]

    def is_empty(self) -> Flags:
        return np.asarray(self.codes == EMPTY_CODE)

    def distinct(self) -> list[str]:
        return list(self.texts[self._used_codes])

    def mapped(self, function: Callable[[str], object], dtype: DTypeLike) -> NDArray[Any]:
        """Return ``function(text)`` for every cell, calling the function once for each distinct text."""
        used = self._used_codes
        results = np.zeros(len(self.texts), dtype)
        results[used] = np.fromiter(map(function, self.texts[used]), dtype, len(used))
        return look_up(results, self.codes) if results.any() else np.zeros(self.codes.shape, dtype)

    def rewritten(self, function: Callable[[str], str]) -> Cells:
        """Return the cells with each text replaced by ``function(text)``. Texts that become equal share a code."""
        used = self._used_codes
        new_texts = np.fromiter(map(function, self.texts[used]), object, len(used))
        recoded = cells_from_arrays([new_texts[None]], axis=1)
        new_codes = np.zeros(len(self.texts), recoded.codes.dtype)
        new_codes[used] = recoded.codes[0]
        return Cells(look_up(new_codes, self.codes), recoded.texts)

    def rows_equal_to(self, codes: int | Integers) -> Integers:
        """Return the indices of the rows that have these codes. A single code stands for every column."""
        wanted = np.broadcast_to(codes, self.codes.shape[1:])
        candidates = np.flatnonzero(self.codes[:, 0] == wanted[0])
        return np.asarray(candidates[(self.codes[candidates] == wanted).all(axis=1)])

    def groups(self) -> RowGroups:
        """Group the equal rows, by splitting the groups so far with one column after another."""
        groups: Integers = np.zeros(len(self), np.uint8)
        group_count = 1
        for column in self.codes.T:
            ranks, rank_count = _rank_by_appearance(column, len(self.texts))
            if group_count > 1:
                pair_count = group_count * rank_count
                ranks = np.multiply(groups, rank_count, dtype=np.min_scalar_type(pair_count)) + ranks
                ranks, rank_count = _rank_by_appearance(ranks, pair_count)
            groups, group_count = ranks, rank_count
        return RowGroups(groups, _first_appearances(groups))

    @cached_property
    def _used_codes(self) -> Integers:
        is_used = np.zeros(len(self.texts), bool)
        codes = self.codes.ravel("K")

        def mark(block: slice) -> None:
            is_used[codes[block]] = True

        _for_each_block(mark, len(codes))
        return np.flatnonzero(is_used)


def _rank_by_appearance(values: Integers, bound: int) -> tuple[Integers, int]:
    """Number the values, all below `bound`, in order of first appearance. Also return how many are distinct."""
    if bound > max(len(values), _BLOCK_SIZE):
        # A look-up table would be larger than the values themselves.
        ranks, distinct = pd.factorize(values)
        return ranks.astype(np.min_scalar_type(len(distinct))), len(distinct)
    distinct = pd.unique(values)
    rank_of_value = np.zeros(bound, np.min_scalar_type(len(distinct)))
    rank_of_value[distinct] = np.arange(len(distinct))
    return look_up(rank_of_value, values), len(distinct)


def _first_appearances(ranks: Integers) -> Integers:
    """Return the index at which each rank first appears, which is where the running maximum reaches it."""
    found: list[Integers] = [np.zeros(0, np.int64)]
    highest = -1
    for start in range(0, len(ranks), _BLOCK_SIZE):
        block = ranks[start : start + _BLOCK_SIZE]
        if block.max() > highest:
            running_maximum = np.maximum.accumulate(block)
            new_ranks = np.arange(highest + 1, int(running_maximum[-1]) + 1)
            found.append(start + np.searchsorted(running_maximum, new_ranks))
            highest = int(running_maximum[-1])
    return np.concatenate(found)


def zeros_on_small_pages(shape: Sequence[int], dtype: np.dtype[_Scalar]) -> NDArray[_Scalar]:
    """Return zeros stored by columns, on ordinary pages of memory.

    NumPy would ask for huge pages. On a virtual machine, touching those for the first time takes longer than the work.
    """
    buffer = bytearray(math.prod(shape) * dtype.itemsize)
    return np.frombuffer(buffer, dtype).reshape(shape, order="F")


def look_up(table: NDArray[_Scalar], codes: Integers, out: NDArray[_Scalar] | None = None) -> NDArray[_Scalar]:
    """Return ``table[codes]``. It is done in blocks, because NumPy first converts every index to eight bytes."""
    result = zeros_on_small_pages(codes.shape, table.dtype) if out is None else out

    def fill(block: slice) -> None:
        table.take(codes.T[block], out=result.T[block], mode="wrap")

    if codes.ndim == 1:
        _for_each_block(fill, len(codes))
    else:
        columns_per_block = max(_BLOCK_SIZE // max(len(codes), 1), 1)
        _for_each_block(fill, codes.shape[1], columns_per_block)
    return result


def _for_each_block(task: Callable[[slice], None], count: int, step: int = _BLOCK_SIZE) -> None:
    """Call `task` on slices that cover ``range(count)``, on several threads if there are enough of them."""
    cell_count = count // step * _BLOCK_SIZE
    in_blocks(task, count, step, thread_count(cell_count // _CELLS_PER_OPERATION))


def cells_from_arrays(arrays: Iterable[NDArray[np.object_]], axis: int) -> Cells:
    """Join two-dimensional arrays of any values along an axis."""
    return cells_from_blocks(map(factorize, arrays), axis)


def factorize(array: NDArray[np.object_]) -> CodedBlock:
    codes, distinct = pd.factorize(array.ravel("F"))
    return CodedBlock(codes.reshape(array.shape, order="F"), distinct.tolist())


def cells_from_blocks(blocks: Iterable[CodedBlock], axis: int) -> Cells:
    """Join two-dimensional blocks along an axis, and recode them to one list of trimmed texts."""
    block_codes: list[Integers] = []
    block_spans: list[slice] = []
    raw_texts = [""]
    for codes, values in blocks:
        if codes.dtype.kind == "i":
            codes = codes.astype(np.min_scalar_type(-len(values) - 1), copy=False)
        block_codes.append(codes)
        block_spans.append(slice(len(raw_texts), len(raw_texts) + len(values)))
        raw_texts += (value if type(value) is str else text_of(value) for value in values)
    shared_codes, texts = _factorize_trimmed(raw_texts)

    ends = np.cumsum([codes.shape[axis] for codes in block_codes], dtype=int)
    length = ends[-1] if block_codes else 0
    breadth = block_codes[0].shape[1 - axis] if block_codes else 1
    shape = (length, breadth) if axis == 0 else (breadth, length)
    joined = zeros_on_small_pages(shape, np.min_scalar_type(len(texts)))
    for codes, span, out in zip(block_codes, block_spans, np.split(joined, ends[:-1], axis), strict=False):
        # The code -1 wraps around to the appended entry.
        look_up(np.append(shared_codes[span], EMPTY_CODE).astype(joined.dtype), codes, out)
    return Cells(joined, texts)


def _factorize_trimmed(raw_texts: list[str]) -> tuple[Integers, Texts]:
    """Return a code for each raw text, and the distinct texts after trimming."""
    codes, distinct = pd.factorize(np.array(raw_texts, object))
    trimmed = np.fromiter(map(text_of, distinct), object, len(distinct))
    if np.array_equal(trimmed, distinct):
        return codes, trimmed
    trimmed_codes, distinct_trimmed = pd.factorize(trimmed)
    return trimmed_codes[codes], distinct_trimmed


def require_memory(rows: int, columns: int, advice: str = "; split it by item") -> None:
    if _BYTES_PER_CELL * rows * columns > 2 * memory_limit():
        raise InputError(f"a table of {rows:,} by {columns:,} cells does not fit in memory{advice}")


def text_of(cell: Any) -> str:
    """Return the trimmed text of any value in a user's table, which is empty for None and NaN.

    A fraction is written with an exponent, so that its point is never taken for a thousands separator.
    """
    if isinstance(cell, str):
        if cell.isalnum() and cell.isascii():
            return cell
        visible = cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        text = " ".join(visible.split())
        # Exports write ="007" to make a spreadsheet keep the leading zeros.
        formula = re.fullmatch(r'="([^"]*)"', text) if text[:1] == "=" else None
        return formula[1] if formula else text
    if isinstance(cell, bytes):
        return _text_of_bytes(cell)
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if getattr(cell, "freqstr", "").startswith("W"):
        # A weekly pandas Period goes by its first day.
        return text_of(cell.start_time)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return _text_of_number(cell)
    return str(cell)


def _text_of_bytes(key: bytes) -> str:
    """Databases export keys as bytes, which may be text or a UUID. Any others are spelled in hexadecimal."""
    with suppress(UnicodeDecodeError):
        if key.decode().isprintable():
            return text_of(key.decode())
    return str(UUID(bytes=key)) if len(key) == _UUID_BYTES else key.hex()


def _text_of_number(number: Any) -> str:
    return str(int(number)) if float(number).is_integer() else np.format_float_scientific(float(number))
