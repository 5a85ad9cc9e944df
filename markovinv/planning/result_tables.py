"""A history as numbers, and results as a table with a row for each item."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import shown
from chains.arrays import Floats
from chains.running.deferred import pd
from markovinv.reading.options import flag

# A larger number is a mistake, such as a bar code, more often than a period's sales.
_MOST_SALES = 1_000_000


def sales_of(history: pd.DataFrame) -> tuple[Floats, dict[int, InputError]]:
    """A row for each item, with NaN for what is missing or cannot be sales; and by row, the first such fault."""
    sales, faults = np.empty(history.shape, order="F"), {}
    for place, (period, column) in enumerate(history.items()):
        is_numeric = column.dtype.kind in "iuf"
        given = column.to_numpy(float, na_value=np.nan) if is_numeric else column.to_numpy(object, na_value=None)
        values = given if is_numeric else np.fromiter(map(_as_number, given), float, len(given))
        is_sound = (values >= 0) & (values <= _MOST_SALES) & (values == np.floor(values))
        sales[:, place] = np.where(is_sound, values, np.nan)
        for row in np.flatnonzero(~is_sound & ~np.isnan(values)).tolist():
            if row not in faults:
                faults[row] = _fault(given[row], period)
    return sales, faults


def item_table(items: pd.Index, results: Sequence[Any], columns: Mapping[str, Any], unit: float | None) -> pd.DataFrame:
    """The keys, and then the columns, of these types. A result is a dict of them, or the error that stopped it."""
    records = [
        {"method": "failed", "note": str(result)} if isinstance(result, Exception) else result for result in results
    ]
    if unit:
        records = [
            row | {"note": "; ".join(filter(None, (f"counted in units of {unit:g}", row["note"])))} for row in records
        ]
    return pd.concat([key_table(items, columns), pd.DataFrame(records, columns=list(columns)).astype(columns)], axis=1)


def key_table(items: pd.Index, taken: Any) -> pd.DataFrame:
    keys = pd.DataFrame(list(items) if items.nlevels > 1 else {0: items}, columns=range(items.nlevels))
    keys.columns = [f"item_{name}" if name in taken else name or "item" for name in items.names]
    return keys


def _as_number(value: Any) -> float:
    return np.nan if value is None else -1 if isinstance(value, bool) or not isinstance(value, Real) else float(value)


def _fault(value: Any, period: Any) -> InputError:
    where = f"{shown(int(value) if isinstance(value, float) and value.is_integer() else value)} in period {period}"
    if isinstance(value, bool) or not isinstance(value, Real):
        return InputError(f"{where} is not a number")
    if value < 0:
        return InputError(f"{where} is negative; say what to do with returns by {flag('returns')}")
    if float(value) > _MOST_SALES:
        return InputError(f"{where} is over {_MOST_SALES:,}; correct it, or count in larger units with {flag('unit')}")
    return InputError(f"{where} is not a whole number; count in a smaller unit with {flag('unit')}")
