"""Reads the file of ``--items``, which has item parameters by item."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from chains import InputError
from chains.running.deferred import pd
from markovinv.planning.item_parameters import values_by_item
from markovinv.reading.options import Reading, listed
from markovinv.reading.table import read_table
from markovinv.reading.text.quantities import number_reader
from markovinv.reading.text.words import folded

_TARGETS = ("fill_rate", "service_level")
# A percent sign, and the space or no-break space before it.
_PERCENT_SUFFIX = "% \xa0"


def read_item_file(
    path: str, items: pd.Index[Any], defaults: Mapping[str, float | None], reading: Reading
) -> dict[str, pd.Series[Any]]:
    """Return a Series by item for each parameter in the file, and for both kinds of service target.

    `defaults` has the flag's value for every parameter of the command. They fill empty cells and absent items.
    """
    try:
        return _with_defaults(_read_columns(path, items, list(defaults), reading), items, defaults)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_columns(path: str, items: pd.Index[Any], parameters: list[str], reading: Reading) -> dict[str, list[object]]:
    """Return the file's values of each parameter in the order of `items`, with None where it has none."""
    by_spelling = {name.replace("_", ""): name for name in parameters}

    def parameter_of(title: str) -> str | None:
        return by_spelling.get(folded(title).replace(" ", ""))

    table = read_table(path, reading, lambda title: parameter_of(title) is not None)
    names = {column: name for column, name in enumerate(map(parameter_of, table.header)) if name is not None}
    if not names or len(set(names.values())) < len(names):
        raise InputError(f"needs one column each for some of {', '.join(parameters)}, but has {listed(table.header)}")
    other_columns = [column for column in range(len(table.header)) if column not in names]
    key_columns = _key_columns(table.header, other_columns, items)
    if unused := [table.header[column] for column in other_columns if column not in key_columns]:
        reading.notes.append(f"{path}: these columns are not parameters, and are not used: {listed(unused)}")

    cells = table.cells.text()
    index = pd.MultiIndex.from_arrays(cells[:, key_columns].T, names=[table.header[column] for column in key_columns])
    read_number = number_reader({cell.rstrip(_PERCENT_SUFFIX) for cell in cells[:, list(names)].ravel()}, reading)
    if unknown := _unknown_items(index, items):
        reading.notes.append(f"{path}: these items are not in the history: {listed(unknown)}")
    columns = {}
    for column, name in names.items():
        values = [_value(cell, read_number) for cell in cells[:, column]]
        columns[name] = values_by_item(name, pd.Series(values, index, object), items)
    return columns


def _key_columns(header: list[str], candidates: list[int], items: pd.Index[Any]) -> list[int]:
    """Return the candidates that are titled as keys of the history, or else the first ones."""
    if not candidates:
        raise InputError(f"needs a column that names the item, such as {items.names[0]!r}")
    key_titles = [folded(str(title)) for title in items.names]
    titled = [column for column in candidates if folded(header[column]) in key_titles]
    return titled or candidates[: items.nlevels]


def _unknown_items(index: pd.MultiIndex, items: pd.Index[Any]) -> list[str]:
    """Return the distinct keys of the file that match no item."""
    codes, _ = index.factorize()
    # An error then reads "<path>: it names none of the items".
    matched = set(values_by_item("it", pd.Series(codes, index), items))
    return [" ".join(key) for code, key in enumerate(index.unique()) if code not in matched]


def _value(cell: str, read_number: Callable[[str], float | str]) -> float | str:
    """Return the cell as a number, with a percentage as a share. Any other text is left to the parameter's check."""
    number = read_number(cell.rstrip(_PERCENT_SUFFIX))
    if isinstance(number, str):
        return cell
    return number / 100 if cell.endswith("%") else number


def _with_defaults(
    columns: Mapping[str, list[object]], items: pd.Index[Any], defaults: Mapping[str, float | None]
) -> dict[str, pd.Series[Any]]:
    """Fill the gaps in the columns. An item's own service target replaces a default target of either kind."""
    target_columns = [columns[name] for name in _TARGETS if name in columns]

    def value_of(name: str, item: int) -> object:
        if name in columns and columns[name][item] is not None:
            return columns[name][item]
        if name in _TARGETS and any(column[item] is not None for column in target_columns):
            return None
        return defaults[name]

    return {
        name: pd.Series([value_of(name, item) for item in range(len(items))], items, object)
        for name in dict.fromkeys([*columns, *_TARGETS])
    }
