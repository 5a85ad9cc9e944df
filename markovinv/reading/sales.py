"""The history of a catalogue: a row for each item, and a column for each period."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from chains.running.deferred import pd
from markovinv.reading.cells import Cells
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.quantities import quantities

PERIOD = "period"


class ArrangedHistory(NamedTuple):
    """A history, what one of its periods is called, and by role the columns that it came from."""

    history: pd.DataFrame
    period: str
    roles: dict[str, list[str]]


def in_units(values: Any, reading: Reading) -> Any:
    """Rounded to whole ones."""
    counts = values / reading.unit
    whole = np.floor(counts + 0.5)
    if np.any(np.abs(whole - counts) > 1e-6):
        before, after = (np.nansum(each) for each in (counts, whole))
        reading.notes.append(f"rounded to units of {reading.unit:g}, which makes {before:,.10g} of them {after:,.0f}")
    return whole


def read_quantities(cells: Cells, reading: Reading) -> tuple[Any, Any]:
    """As `quantities`, with a note on what cannot be sales."""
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
    titles: list[str], names: Any, labels: list[str], values: Any, words: Any, reading: Reading
) -> pd.DataFrame:
    """`words` are the rows, the columns and the text of the cells that are not numbers."""
    titles = [title or ("item" if len(titles) == 1 else f"key_{place}") for place, title in enumerate(titles, 1)]
    index = (
        pd.MultiIndex.from_arrays(names.T, names=titles) if len(titles) > 1 else pd.Index(names[:, 0], name=titles[0])
    )
    if reading.unit:
        values = in_units(values, reading)
    if len(words[0]):
        values = values.astype(object)
        values[words[:2]] = words[2]
    return pd.DataFrame(values, index, pd.Index(labels, name=PERIOD), copy=False)
