"""Turns a history into an array of sales, and finds the cells that cannot be sales."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Real

import numpy as np

from chains import InputError
from chains.arguments import shown
from chains.arrays import Floats
from chains.running.deferred import pd
from markovinv.reading.options import flag

# A larger number is a mistake, such as a bar code, more often than a period's sales.
_MOST_SALES = 1_000_000


def sales_matrix(history: pd.DataFrame) -> tuple[Floats, dict[int, InputError]]:
    """Return the sales by item and period, and for each item with an invalid cell, an error about the first one.

    The array has NaN where a cell is empty or invalid.
    """
    sales = np.empty(history.shape, order="F")
    errors: dict[int, InputError] = {}
    for period, (label, column) in enumerate(history.items()):
        if column.dtype.kind in "iuf":
            values = column.to_numpy(float, na_value=np.nan)
            cells = values
        else:
            cells = column.to_numpy(object, na_value=None)  # type: ignore[call-overload]  # The stubs lack None.
            values = np.fromiter(map(_as_number, cells), float, len(cells))
        is_valid = (values >= 0) & (values <= _MOST_SALES) & (values == np.floor(values))
        sales[:, period] = np.where(is_valid, values, np.nan)
        for item in np.flatnonzero(~is_valid & ~np.isnan(values)).tolist():
            if item not in errors:
                errors[item] = _invalid_cell_error(cells[item], label)
    return sales, errors


def _as_number(cell: object) -> float:
    """An empty cell becomes NaN. One that is not a number becomes -1, so that it is found to be invalid."""
    if cell is None:
        return np.nan
    if isinstance(cell, bool) or not isinstance(cell, Real):
        return -1
    return float(cell)


def _invalid_cell_error(cell: object, period: Hashable) -> InputError:
    plain = int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    where = f"{shown(plain)} in period {period}"
    if isinstance(cell, bool) or not isinstance(cell, Real):
        return InputError(f"{where} is not a number")
    if cell < 0:
        return InputError(f"{where} is negative; say what to do with returns by {flag('returns')}")
    if float(cell) > _MOST_SALES:
        return InputError(f"{where} is over {_MOST_SALES:,}; correct it, or count in larger units with {flag('unit')}")
    return InputError(f"{where} is not a whole number; count in a smaller unit with {flag('unit')}")
