"""Observed paths, from sequences or from a table, as one run of state numbers."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from chains.arguments import shown
from chains.arrays import Flags, Integers
from chains.errors import InputError
from chains.running.deferred import pd
from chains.states.labels import States


class Paths(NamedTuple):
    """A missing state is -1. `is_joined` says whether each observation's path goes on to the next."""

    states: States
    numbers: Integers
    is_joined: Flags
    times: Any


def read_paths(given: Any, times: Any, columns: Mapping[str, Any], states: Iterable[Any] | None) -> Paths:
    if isinstance(given, pd.DataFrame):
        if times is not None:
            raise InputError("the times of a DataFrame are one of its columns; name it with time=")
        ids, times, values = _columns(given, columns)
    elif named := [role for role, title in columns.items() if title is not None]:
        raise InputError(f"{named[0]}= names a column, so the paths must be a DataFrame")
    else:
        paths = _several("sequences", given)
        if times is None and all(isinstance(path, pd.Series) for path in paths):
            times = [path.index for path in paths]
        lengths = list(map(len, paths))
        ids, values = np.repeat(np.arange(len(paths)), lengths), _joined(paths)
        if times is not None:
            if list(map(len, times := _several("times", times))) != lengths:
                raise InputError("times must have one entry for each state of the sequences")
            times = _joined(times).infer_objects()
    labels, numbers = _numbered(values, states)
    return Paths(labels, numbers, (ids[:-1] == ids[1:]) & (numbers[:-1] >= 0), times)


def _several(name: str, given: Any) -> list[Any]:
    """Tuples and text within a sequence are states. Lists, arrays and Series within it are paths."""
    if isinstance(given, Set) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a sequence, several of them, or a DataFrame, not {shown(given)}")
    if isinstance(given, pd.Series | pd.Index | np.ndarray) and given.dtype != object and given.ndim == 1:
        return [given]
    items = list(given.values() if isinstance(given, Mapping) else given)
    are_paths = [isinstance(item, list | range | np.ndarray | pd.Series | pd.Index) for item in items]
    if isinstance(given, Mapping) or (items and all(are_paths)):
        return [item if hasattr(item, "__len__") else list(item) for item in items]
    if any(are_paths):
        raise InputError(f"{name} mixes single states with lists; write a state of several parts as a tuple")
    return [given if isinstance(given, pd.Series) else items]


def _joined(paths: list[Any]) -> pd.Series:
    if len(paths) == 1 and hasattr(paths[0], "dtype"):
        return pd.Series(paths[0]).reset_index(drop=True)
    values = (
        value
        for path in paths
        for value in (path.tolist() if hasattr(path, "tolist") and path.dtype.kind not in "mM" else path)
    )
    return pd.Series(np.fromiter(values, object))


def _columns(frame: pd.DataFrame, given: Mapping[str, Any]) -> tuple[Any, Any, pd.Series]:
    """A role goes to the column that is named for it. Three unnamed ones are the id, the time and the state."""
    frame = frame.reset_index() if any(frame.index.names) else frame
    own = {str(title).casefold(): title for title in frame.columns}
    titles = {role: own.get(role) if title is None else title for role, title in given.items()}
    if missing := [title for title in titles.values() if title is not None and title not in frame.columns]:
        raise InputError(f"the DataFrame has no column {shown(missing[0])}, but {shown(list(frame.columns))}")
    spare = [title for title in frame.columns if title not in titles.values()]
    if frame.shape[1] == 3 and given["state"] is None:
        titles |= zip([role for role, title in titles.items() if title is None], spare, strict=False)
    elif titles["state"] is None or (spare and given["state"] is None and None in titles.values()):
        raise InputError(f"say which of {shown(list(frame.columns))} are which, with id=, time= and state=")
    keys = [titles[role] for role in ("id", "time") if titles[role] is not None]
    for title in keys:
        if frame[title].isna().any():
            raise InputError(f"the column {shown(title)} has a missing value, so its row has no place in a path")
    if titles["time"] is not None and frame[titles["time"]].dtype.kind not in "iufmM":
        frame = frame.assign(**{"": _as_times(frame[titles["time"]])})
        titles["time"] = keys[-1] = ""
    ordered = frame.sort_values(keys, kind="stable", ignore_index=True) if keys else frame
    ids = np.zeros(len(frame)) if titles["id"] is None else pd.factorize(ordered[titles["id"]])[0]
    return ids, None if titles["time"] is None else ordered[titles["time"]], ordered[titles["state"]]


def _as_times(column: pd.Series) -> pd.Series:
    """Text would sort "10" before "9"."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.Series(column.array.asi8, column.index)
    if getattr(column.dtype, "ordered", False):
        return column.cat.codes
    for convert in (pd.to_numeric, lambda own: pd.to_datetime(own, format="ISO8601")):
        with suppress(TypeError, ValueError):
            return convert(column.astype(object))
    raise InputError(f"the times must be numbers or dates, not {shown(column.iloc[0])}; convert them first")


def _numbered(values: pd.Series, given: Iterable[Any] | None) -> tuple[States, Integers]:
    try:
        numbers, distinct = pd.factorize(values)
    except TypeError as error:
        raise InputError(f"states must be hashable, such as numbers, strings or tuples ({error})") from None
    # A missing value turns whole numbers into floats.
    found = [int(label) if isinstance(label, float) and label.is_integer() else label for label in distinct.tolist()]
    found = found if all(isinstance(label, int) for label in found) else distinct.tolist()
    if not found:
        raise InputError("the sequences hold no state")
    if given is None:
        labels = [label for label in values.cat.categories if label in found] if values.dtype == "category" else found
        with suppress(TypeError):
            labels = labels if values.dtype == "category" else sorted(found)
    else:
        labels = given if isinstance(given, Set) else list(given)
    states = States.checked(labels, len(labels))
    return states, np.array([*(states.number("sequences", label) for label in found), -1])[numbers]


def warn_of_absorbing(states: States, numbers: Integers, stacklevel: int) -> None:
    if len(numbers):
        names = ", ".join(map(shown, states.named(numbers[:5]))) + (" and others" if len(numbers) > 5 else "")
        warnings.warn(f"these states are never left, so they are made absorbing: {names}", stacklevel=stacklevel + 1)
