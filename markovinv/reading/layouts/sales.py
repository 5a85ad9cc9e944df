"""Builds the DataFrame of a history, which is the last step for every layout."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from chains.arrays import Flags, Floats, Integers
from chains.running.deferred import pd
from markovinv.reading.cells import Cells, Texts
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.text.quantities import quantities

# The name of the columns of a history.
PERIOD = "period"
_ROUNDING_TOLERANCE = 1e-6


class ArrangedHistory(NamedTuple):
    """A history, a word for one of its periods, such as "week", and the titles of the file's columns by role."""

    history: pd.DataFrame
    period_unit: str
    titles_by_role: dict[str, list[str]]


class WordCells(NamedTuple):
    """The cells of a history that hold text in place of a number. They keep that text in the DataFrame."""

    items: Integers
    periods: Integers
    texts: Texts


def in_units(values: Floats, reading: Reading) -> Floats:
    """Count the values in whole multiples of the option `unit`, which must be set, with a note if that rounds any."""
    assert reading.unit is not None
    exact = values / reading.unit
    rounded: Floats = np.floor(exact + 0.5)
    if np.any(np.abs(rounded - exact) > _ROUNDING_TOLERANCE):
        before, after = np.nansum(exact), np.nansum(rounded)
        reading.notes.append(f"rounded to units of {reading.unit:g}, which makes {before:,.10g} of them {after:,.0f}")
    return rounded


def read_quantities(cells: Cells, reading: Reading) -> tuple[Floats, Flags]:
    """Return what `quantities` does, and add notes on words and negative numbers, which cannot be sales."""
    values, is_word = quantities(cells, reading)
    if is_word.any():
        words = sorted(cells[is_word].distinct())
        reading.notes.append(f"some cells are not numbers, so their items cannot be planned: {listed(words)}")
    if not reading.returns and np.fmin.reduce(values, axis=None, initial=0) < 0:
        reading.notes.append(
            f"{(values < 0).sum():,} of the quantities are negative, "
            f"so their items cannot be planned without {flag('returns')}"
        )
    return values, is_word


def history_frame(
    key_titles: list[str], item_keys: Texts, labels: list[str], values: Floats, words: WordCells, reading: Reading
) -> pd.DataFrame:
    """Return the history. `item_keys` has a row for each item and a column for each key, and `labels` are periods."""
    items = _item_index(key_titles, item_keys)
    periods = pd.Index(labels, name=PERIOD)
    if reading.unit:
        values = in_units(values, reading)
    if not len(words.texts):
        return pd.DataFrame(values, items, periods, copy=False)
    with_words = values.astype(object)
    with_words[words.items, words.periods] = words.texts
    return pd.DataFrame(with_words, items, periods, copy=False)


def _item_index(key_titles: list[str], item_keys: Texts) -> pd.Index[str] | pd.MultiIndex:
    if len(key_titles) > 1:
        names = [title or f"key_{number}" for number, title in enumerate(key_titles, 1)]
        return pd.MultiIndex.from_arrays(list(item_keys.T), names=names)
    title = key_titles[0] if key_titles else ""
    index: pd.Index[str] = pd.Index(item_keys[:, 0], name=title or "item")
    return index
