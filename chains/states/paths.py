"""Reads observed paths, from sequences or from a table, into one array of state indices."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping, Set
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from chains.arguments import shown
from chains.arrays import Flags, Integers
from chains.errors import InputError
from chains.running.deferred import pd
from chains.states.columns import column_titles, period_columns
from chains.states.labels import StateLabel, States, unhashable_states
from chains.states.period_labels import are_in_order, period_numbers

_MISSING = -1
_ABSORBING_STATES_SHOWN = 5
# The title of the added column that holds the times, once they are converted to numbers or dates.
_CONVERTED_TIMES = ""


class Paths(NamedTuple):
    """All observations, path after path.

    Attributes
    ----------
    states : States
    indices : ndarray
        The index of the state of each observation, or -1 where it is missing.
    is_joined : ndarray
        For each observation but the last, whether it has a state and the next one belongs to the same path.
    times : Series or None
        The time of each observation.
    """

    states: States
    indices: Integers
    is_joined: Flags
    times: pd.Series | None


class _Observations(NamedTuple):
    """The path, the time and the state's label of each observation."""

    path_ids: Integers
    times: pd.Series | None
    labels: pd.Series


def read_paths(
    given: object, times: object, columns: Mapping[str, Hashable], states: Iterable[StateLabel] | None
) -> Paths:
    """Read the arguments of ``fit``. `columns` has the title given for "id", "time" and "state", or None for each."""
    if isinstance(given, pd.DataFrame):
        if times is not None:
            raise InputError("the times of a DataFrame are one of its columns; name it with time=")
        observations = _from_frame(given, columns)
    else:
        named = [role for role, title in columns.items() if title is not None]
        if named:
            raise InputError(f"{named[0]}= names a column, so the paths must be a DataFrame")
        observations = _from_sequences(given, times)
    all_states, indices = _index_states(observations.labels, states)
    is_same_path = observations.path_ids[:-1] == observations.path_ids[1:]
    return Paths(all_states, indices, is_same_path & (indices[:-1] >= 0), observations.times)


def warn_of_absorbing(states: States, indices: Integers, stacklevel: int) -> None:
    """Warn that these states were made absorbing, if there are any. `stacklevel` counts from the caller."""
    if not len(indices):
        return
    names = ", ".join(map(shown, states.named(indices[:_ABSORBING_STATES_SHOWN])))
    if len(indices) > _ABSORBING_STATES_SHOWN:
        names += " and others"
    warnings.warn(f"these states are never left, so they are made absorbing: {names}", stacklevel=stacklevel + 1)


def _from_sequences(given: object, times: object) -> _Observations:
    paths = _as_paths("sequences", given)
    if times is None and all(isinstance(path, pd.Series) for path in paths):
        times = [path.index for path in paths]
    lengths = list(map(len, paths))
    path_ids = np.repeat(np.arange(len(paths)), lengths)
    labels = _concatenated(paths)
    if times is None:
        return _Observations(path_ids, None, labels)
    times_by_path = _as_paths("times", times)
    if list(map(len, times_by_path)) != lengths:
        raise InputError("times must have one entry for each state of the sequences")
    return _Observations(path_ids, _concatenated(times_by_path).infer_objects(), labels)


def _as_paths(name: str, given: object) -> list[Any]:
    """Return a list of paths, from one path or several.

    Within a sequence, tuples and text are states, and lists, arrays and Series are paths.
    """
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


def _concatenated(paths: list[Any]) -> pd.Series:
    if len(paths) == 1 and hasattr(paths[0], "dtype"):
        only: pd.Series = pd.Series(paths[0])
        return only.reset_index(drop=True)
    values: list[object] = []
    for path in paths:
        # `tolist` gives Python's own numbers, but may turn NumPy's dates into integers.
        has_plain_values = hasattr(path, "tolist") and path.dtype.kind not in "mM"
        values.extend(path.tolist() if has_plain_values else path)
    return pd.Series(np.fromiter(values, object))


def _from_frame(frame: pd.DataFrame, given: Mapping[str, Hashable]) -> _Observations:
    """Read a table with a row for each observation, and sort it by path and time; or one with a row for each path."""
    if frame.columns.nlevels > 1:
        frame = _with_one_level_of_titles(frame)
    periods = period_columns(frame) if given["time"] is None and given["state"] is None else []
    if periods:
        return _from_wide_frame(frame[periods])
    if any(frame.index.names):
        frame = frame.reset_index()
    titles = column_titles(frame, given)
    id_title, time_title = titles["id"], titles["time"]
    for title in (id_title, time_title):
        if title is not None and frame[title].isna().any():
            raise InputError(f"the column {shown(title)} has a missing value, so its row has no place in a path")
    if time_title is not None and frame[time_title].dtype.kind not in "iufmM":
        frame = frame.assign(**{_CONVERTED_TIMES: _as_times(frame[time_title])})
        time_title = _CONVERTED_TIMES
    keys = [title for title in (id_title, time_title) if title is not None]
    if keys:
        frame = frame.sort_values(keys, kind="stable", ignore_index=True)
    path_ids = np.zeros(len(frame), np.int64) if id_title is None else pd.factorize(frame[id_title])[0]
    times = None if time_title is None else frame[time_title]
    return _Observations(path_ids, times, frame[titles["state"]])


def _with_one_level_of_titles(frame: pd.DataFrame) -> pd.DataFrame:
    """A pivot with no ``values=`` has the name of the state's column above each period."""
    if len({title[:-1] for title in frame.columns}) > 1:
        raise InputError(f"the table has several values for each period, such as {shown(frame.columns[0])}; keep one")
    return frame.set_axis(frame.columns.get_level_values(-1), axis=1)


def _from_wide_frame(frame: pd.DataFrame) -> _Observations:
    """The titles are the times. Those that cannot be read as times must already be in order."""
    times = None
    with suppress(InputError):
        titles = pd.Series(frame.columns)
        times = titles if titles.dtype.kind in "iufM" else _as_times(titles)
    if times is not None:
        order = np.argsort(times.to_numpy(), kind="stable")
        frame = frame.iloc[:, order]
        times = pd.Series(np.tile(times.to_numpy()[order], len(frame)))
    elif not are_in_order(list(frame.columns)):
        raise InputError(f"the periods {shown(list(frame.columns))} seem to be out of order; sort the columns by time")
    path_ids = np.repeat(np.arange(len(frame)), frame.shape[1])
    return _Observations(path_ids, times, pd.Series(frame.to_numpy(object).ravel()))


def _as_times(column: pd.Series) -> pd.Series:
    """Convert periods, ordered categories or text to numbers or dates. Text itself would sort "10" before "9"."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return pd.Series(pd.PeriodIndex(column).asi8, column.index)
    if getattr(column.dtype, "ordered", False):
        return column.cat.codes
    with suppress(TypeError, ValueError):
        return pd.to_numeric(column.astype(object))
    with suppress(TypeError, ValueError):
        return pd.to_datetime(column.astype(object), format="ISO8601")
    codes, labels = pd.factorize(column)
    numbers = period_numbers(labels.tolist())
    if numbers is not None:
        return pd.Series(np.array(numbers)[codes], column.index)
    raise InputError(
        f"the times must be numbers or dates, not {shown(column.iloc[0])}; convert them first, to numbers, dates or "
        "an ordered category"
    )


def _index_states(observed: pd.Series, given: Iterable[StateLabel] | None) -> tuple[States, Integers]:
    """Return the states, which are those `given` or else those observed, and the index of each observation."""
    try:
        codes, distinct = pd.factorize(observed)
    except TypeError as error:
        raise unhashable_states(error) from None
    seen = _with_whole_numbers_restored(distinct.tolist())
    if not seen:
        raise InputError("the sequences hold no state")
    labels: Collection[StateLabel]
    if given is None:
        labels = _in_natural_order(seen, observed)
    elif isinstance(given, Set):
        # A set has no order, and is passed on as it is for `States.checked` to reject.
        labels = given
    else:
        labels = list(given)
    states = States.checked(labels, len(labels))
    # `factorize` gives a missing value the code -1, which picks the last entry here.
    index_of_code = np.array([*(states.number("sequences", label) for label in seen), _MISSING])
    return states, index_of_code[codes]


def _with_whole_numbers_restored(labels: list[StateLabel]) -> list[StateLabel]:
    """Return the labels as integers if all are whole numbers, since a missing value turns those into floats."""
    restored = [int(label) if isinstance(label, float) and label.is_integer() else label for label in labels]
    return restored if all(isinstance(label, int) for label in restored) else labels


def _in_natural_order(seen: list[Any], observed: pd.Series) -> list[StateLabel]:
    """Return the labels in the order of their categories, or sorted, or failing both in the order first seen."""
    if observed.dtype == "category":
        return [label for label in observed.cat.categories if label in seen]
    try:
        return sorted(seen)
    except TypeError:
        return seen
