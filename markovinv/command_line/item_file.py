"""A file of parameters by item."""

from __future__ import annotations

from typing import Any

from chains import InputError
from chains.running.deferred import pd
from markovinv.planning.item_parameters import values_by_item
from markovinv.reading.options import Reading, listed
from markovinv.reading.quantities import number_reader
from markovinv.reading.table import read_table
from markovinv.reading.words import folded

_TARGETS = ("fill_rate", "service_level")


def read_item_file(path: str, items: pd.Index, defaults: dict[str, Any], reading: Reading) -> dict[str, Any]:
    """The defaults, with a Series for each parameter that the file has. They fill its empty cells and absent items."""
    try:
        return _merged(_columns(path, items, list(defaults), reading), items, defaults)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _columns(path: str, items: pd.Index, taken: list[str], reading: Reading) -> dict[str, list[Any]]:
    known = {name.replace("_", ""): name for name in taken}

    def parameter(title: str) -> str:
        return known.get(folded(title).replace(" ", ""), "")

    table = read_table(path, reading, lambda title: bool(parameter(title)))
    names = {place: name for place, title in enumerate(table.header) if (name := parameter(title))}
    if not names or len(set(names.values())) < len(names):
        raise InputError(f"needs one column each for some of {', '.join(taken)}, but has {listed(table.header)}")
    others = [place for place in range(len(table.header)) if place not in names]
    keys = [place for place in others if folded(table.header[place]) in map(folded, items.names)] or others[
        : items.nlevels
    ]
    if not keys:
        raise InputError(f"needs a column that names the item, such as {items.names[0]!r}")
    if unused := [table.header[place] for place in others if place not in keys]:
        reading.notes.append(f"{path}: these columns are not parameters, and are not used: {listed(unused)}")
    cells = table.cells.text()
    index = pd.MultiIndex.from_arrays(cells[:, keys].T, names=[table.header[place] for place in keys])
    read = number_reader({cell.rstrip("% \xa0") for cell in cells[:, list(names)].ravel()}, reading)

    def value(cell: str) -> Any:
        number = read(cell.rstrip("% \xa0"))
        return cell if isinstance(number, str) else number / (100 if cell.endswith("%") else 1)

    rows = set(values_by_item("it", pd.Series(index.factorize()[0], index), items))
    if strangers := [" ".join(key) for code, key in enumerate(index.unique()) if code not in rows]:
        reading.notes.append(f"{path}: these items are not in the history: {listed(strangers)}")
    return {
        name: values_by_item(name, pd.Series(list(map(value, cells[:, place])), index, object), items)
        for place, name in names.items()
    }


def _merged(columns: dict[str, list[Any]], items: pd.Index, defaults: dict[str, Any]) -> dict[str, Any]:
    """An item's own target replaces a general one of either kind."""
    merged, nothing = dict(defaults), [None] * len(items)
    has_target = [
        any(share is not None for share in shares)
        for shares in zip(*(columns.get(name, nothing) for name in _TARGETS), strict=True)
    ]
    for name in {*columns, *_TARGETS}:
        fallback = [None if name in _TARGETS and own else defaults[name] for own in has_target]
        values = [
            other if own is None else own for own, other in zip(columns.get(name, nothing), fallback, strict=True)
        ]
        merged[name] = pd.Series(values, items, object)
    return merged
