"""The history of a catalogue: a row for each item, and a column for each period."""

from __future__ import annotations

from typing import Any

from chains.running.deferred import pd
from markovinv.reading.cells import Cells
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.quantities import quantities

PERIOD = "period"


def read_quantities(cells: Cells, reading: Reading) -> tuple[Any, Any]:
    """As `quantities`, with a note on what cannot be sales."""
    values, is_word = quantities(cells, reading)
    if words := sorted(cells[is_word].distinct()):
        reading.notes.append(f"some cells are not numbers, so their items cannot be planned: {listed(words)}")
    if not reading.returns and (count := int((values < 0).sum())):
        reading.notes.append(
            f"{count:,} of the quantities are negative, so their items cannot be planned without {flag('returns')}"
        )
    return values, is_word


def history_frame(titles: list[str], names: Any, labels: list[str], values: Any, words: Any) -> pd.DataFrame:
    """`words` are the rows, the columns and the text of the cells that are not numbers."""
    titles = [title or ("item" if len(titles) == 1 else f"key_{place}") for place, title in enumerate(titles, 1)]
    index = (
        pd.MultiIndex.from_arrays(names.T, names=titles) if len(titles) > 1 else pd.Index(names[:, 0], name=titles[0])
    )
    if len(words[0]):
        values = values.astype(object)
        values[words[:2]] = words[2]
    return pd.DataFrame(values, index, pd.Index(labels, name=PERIOD), copy=False)
