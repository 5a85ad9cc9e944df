"""Finds the items of a history by their keys, as another table spells them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from chains import InputError
from chains.arrays import Integers
from chains.running.deferred import pd
from markovinv.reading.cells import text_of
from markovinv.reading.table import Table
from markovinv.reading.text.words import folded, names_item

# The name of an item as text, with one part for each key column, such as the store and the product.
Key = tuple[str, ...]
# The index of an item that is not in the history.
UNKNOWN = -1
_SEPARATORS = "/_- |"


class ItemLookup:
    """The items of a history. An item's index is its row in the history.

    Attributes
    ----------
    index : pandas.Index
        The keys as the history has them.
    keys : list of tuple of str
        The keys as text.
    titles : list of str
        The titles of the key columns, folded for comparison.
    """

    def __init__(self, index: pd.Index[Any]) -> None:
        self.index = index
        self.keys = keys_as_text(index)
        self.titles = [folded(str(title or "item")) for title in index.names]
        self._by_key = {key: item for item, key in enumerate(self.keys)}

    def __len__(self) -> int:
        return len(self.keys)

    def indices_of(self, keys: list[Key]) -> Integers:
        """Return the index of each key's item, or `UNKNOWN`.

        A key with no exact match may have its parts joined into one, or differ in its leading zeros.
        """
        items = [self._by_key.get(key, UNKNOWN) for key in keys]
        if UNKNOWN in items:
            spellings = self._other_spellings(already_matched=set(items))
            for row, key in enumerate(keys):
                if items[row] == UNKNOWN:
                    spelling = key if key in spellings else _without_leading_zeros(key)
                    items[row] = spellings.get(spelling, UNKNOWN)
        return np.array(items, dtype=int)

    def _other_spellings(self, already_matched: set[int]) -> dict[Key, int]:
        """A spelling is `UNKNOWN` if several items share it, or if its item has an exact match."""
        spellings: dict[Key, int] = {}
        for key, item in self._by_key.items():
            joined = [(separator.join(key),) for separator in _SEPARATORS]
            for spelling in {_without_leading_zeros(key), *joined}:
                is_ambiguous = spelling in spellings or item in already_matched
                spellings[spelling] = UNKNOWN if is_ambiguous else item
        return spellings

    def key_columns(self, table: Table) -> list[int]:
        """Return the columns of a table that name its items.

        The choices are, in turn: the columns titled as in the history, statsforecast's ``unique_id``, the columns
        whose titles are words for an item, and the first columns.
        """
        titles = [folded(title) for title in table.header]
        key_count = len(self.titles)
        if set(self.titles) <= set(titles):
            return [titles.index(title) for title in self.titles]
        if "unique id" in titles:
            return [titles.index("unique id")]
        named = [column for column, title in enumerate(table.header) if names_item(title)]
        if len(named) == key_count:
            return named
        if 0 < len(named) < key_count and {titles[column] for column in named} < set(self.titles):
            raise InputError(f"needs all the keys of an item, which are {', '.join(map(str, self.index.names))}")
        return list(range(min(key_count, len(titles) - 1)))


def keys_as_text(index: pd.Index[Any], levels: Sequence[int] | None = None) -> list[Key]:
    """Return each entry of the index as text, with just these levels if any are given."""
    if levels is None:
        levels = range(index.nlevels)
    parts = [map(text_of, index.get_level_values(level)) for level in levels]
    return list(zip(*parts, strict=True))


def _without_leading_zeros(key: Key) -> Key:
    return tuple(part.lstrip("0") if part.isdecimal() else part for part in key)
