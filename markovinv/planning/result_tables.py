"""Builds the tables that the verbs return, which have a row for each item."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import Any

from chains.running.deferred import pd

# The results of one item, by column.
Row = dict[str, object]


def item_table(
    items: pd.Index[Any], results: Sequence[Row | Exception], dtypes: Mapping[str, type | str], unit: float | None
) -> pd.DataFrame:
    """Return the keys of the items, followed by the columns that `dtypes` names.

    An item whose result is an error gets the method ``"failed"``, with the error as its note. If the history was
    counted in multiples of a `unit`, every note says so.
    """
    rows: list[Row] = [
        {"method": "failed", "note": str(result)} if isinstance(result, Exception) else result for result in results
    ]
    if unit:
        rows = [row | {"note": joined_notes(f"counted in units of {unit:g}", str(row["note"]))} for row in rows]
    values = pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)
    return pd.concat([key_table(items, dtypes), values], axis=1)


def key_table(items: pd.Index[Any], other_columns: Container[object]) -> pd.DataFrame:
    """Return a column for each key of the items. A title that is among `other_columns` gets the prefix ``item_``."""
    keys = pd.DataFrame(list(items) if items.nlevels > 1 else {0: items}, columns=range(items.nlevels))
    keys.columns = [f"item_{title}" if title in other_columns else (title or "item") for title in items.names]
    return keys


def joined_notes(*notes: str) -> str:
    return "; ".join(note for note in notes if note)
