"""The history of a catalogue: a row for each item, and a column for each period."""

from __future__ import annotations

from typing import Any

import numpy as np

from chains.running.deferred import pd
from markovinv.reading.options import Reading, flag, listed
from markovinv.reading.quantities import number_reader
from markovinv.reading.table import mapped

PERIOD = "period"


def read_quantities(cells: Any, reading: Reading) -> tuple[Any, Any]:
    """The numbers, with NaN where there is none; and the text of cells that should have held one, or None."""
    distinct = set(cells.ravel())
    read = number_reader(distinct, reading)
    parsed = {cell: read(cell) for cell in sorted(distinct)}
    values = mapped(lambda cell: np.nan if isinstance(parsed[cell], str) else parsed[cell], cells, float)
    if words := [value for value in parsed.values() if isinstance(value, str)]:
        reading.notes.append(f"some cells are not numbers, so their items cannot be planned: {listed(words)}")
    if not reading.returns and (count := int((values < 0).sum())):
        reading.notes.append(
            f"{count:,} of the quantities are negative, so their items cannot be planned without {flag('returns')}"
        )
    return values, mapped(lambda cell: cell if isinstance(parsed[cell], str) else None, cells)


def history_frame(titles: list[str], names: Any, labels: list[str], values: Any, texts: Any) -> pd.DataFrame:
    titles = [title or ("item" if len(titles) == 1 else f"key_{place}") for place, title in enumerate(titles, 1)]
    index = (
        pd.MultiIndex.from_arrays(names.T, names=titles) if len(titles) > 1 else pd.Index(names[:, 0], name=titles[0])
    )
    is_text = texts.astype(bool)
    return pd.DataFrame(
        np.where(is_text, texts, values) if is_text.any() else values, index, pd.Index(labels, name=PERIOD)
    )
