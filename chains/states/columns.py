"""Works out which columns of a table of observed states hold the id, the time and the state."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

from chains.arguments import shown
from chains.errors import InputError
from chains.running.deferred import pd
from chains.states.period_labels import MONTH

_WORDS = {
    "id": "id who person subject patient customer client user member vendor supplier respondent "
    "student employee individual household firm company issuer account loan machine unit item sku session path "
    "case pid uid",
    "time": "time when t date day week month quarter year yr period wave step timestamp datetime age visit round",
    "state": "state status grade rating stage class category condition level page regime segment",
}
# Such as 2019, t1, week 3, 2020Q1, 2021-03 or rating_2019.
_TITLE_WITH_A_NUMBER = re.compile(r"\d")


def period_columns(frame: pd.DataFrame) -> list[Hashable]:
    """The columns of a wide table, which has a row for each path and a column for each period; or none if it is long.

    Their titles are dates or months, or differ only in their numbers.
    """
    by_form: dict[str, list[Hashable]] = {}
    for title in frame.columns:
        text = str(title).casefold()
        if isinstance(title, datetime.date | pd.Period) or MONTH.match(text):
            by_form.setdefault("a date", []).append(title)
        elif _TITLE_WITH_A_NUMBER.search(text):
            by_form.setdefault(re.sub(r"\d+", "#", text), []).append(title)
    periods = max(by_form.values(), key=len, default=[])
    has_role_titles = {"time", "state"} <= {_role_of(title) for title in frame.columns if title not in periods}
    if len(periods) < 2 or has_role_titles:
        return []
    # Three columns that are merely numbered, such as V1, V2 and V3, may as well be id, time and state.
    are_numbered = all(re.fullmatch(r"\D*\d", str(title)) for title in periods)
    if frame.shape[1] == 3 and are_numbered and _could_be_long(frame, frame.columns[0], frame.columns[1]):
        return []
    others = [title for title in frame.columns if title not in periods]
    has_dates_as_rows = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    is_by_time = has_dates_as_rows or _role_of(frame.index.name) == "time" or _role_of(frame.columns.name) == "id"
    if is_by_time and _role_of(frame.columns.name) != "time":
        raise InputError("each row is a period, so the paths seem to run down the columns; pass the table's transpose")
    if len(others) > 1:
        raise InputError(
            f"the table has a column for each of the periods {shown(periods)}, but also {shown(others)}; keep at most "
            "one other column, the id, or name the columns with id=, time= and state="
        )
    return periods


def column_titles(frame: pd.DataFrame, given: Mapping[str, Hashable]) -> dict[str, Any]:
    """Return the title of the column for each role: "id", "time" and "state". The first two may have none.

    A role goes to the column that the user gave, or else to the one that is named for it. If there are three columns
    and the user gave none for the state, a word in a title counts too, and those left over take the remaining roles in
    order.
    """
    by_folded_title = {str(title).casefold(): title for title in frame.columns}
    titles = {role: by_folded_title.get(role) if title is None else title for role, title in given.items()}
    missing = [title for title in titles.values() if title is not None and title not in frame.columns]
    if missing:
        raise InputError(f"the DataFrame has no column {shown(missing[0])}, but {shown(list(frame.columns))}")
    is_state_given = given["state"] is not None
    if frame.shape[1] == 3 and not is_state_given:
        return _three_columns(frame, titles)
    has_spare_titles = any(title not in titles.values() for title in frame.columns)
    if titles["state"] is None or (has_spare_titles and None in titles.values() and not is_state_given):
        raise _unclear_roles(frame)
    return titles


def _three_columns(frame: pd.DataFrame, titles: dict[str, Any]) -> dict[str, Any]:
    def spare_titles() -> list[Hashable]:
        return [title for title in frame.columns if title not in titles.values()]

    for role in [role for role, title in titles.items() if title is None]:
        claiming = [title for title in spare_titles() if _role_of(title) == role]
        if not claiming and role == "time":
            claiming = [title for title in spare_titles() if _holds_dates(frame[title])]
        if len(claiming) == 1:
            titles = titles | {role: claiming[0]}

    open_roles = [role for role, title in titles.items() if title is None]
    titles = titles | dict(zip(open_roles, spare_titles(), strict=False))
    is_contradicted = any(_role_of(titles[role]) not in (None, role) for role in open_roles)
    if len(open_roles) > 1:
        if is_contradicted or not _could_be_long(frame, titles["id"], titles["time"]):
            raise _unclear_roles(frame)
        taken = ", ".join(f"{role}={shown(title)}" for role, title in titles.items())
        warnings.warn(
            f"the titles do not say which column is which, so they were taken in order, as {taken}; pass id=, time= "
            "and state= to say so, or otherwise",
            stacklevel=6,
        )
    return titles


def _role_of(title: Hashable) -> str | None:
    """The role of the last word of a title that has one: ``customer_status`` is a state, and ``visitId`` an id."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(title)).casefold())
    roles = [role for word in words for role, known in _WORDS.items() if word in known.split()]
    return roles[-1] if roles else None


def _holds_dates(column: pd.Series) -> bool:
    return column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)


def _could_be_long(frame: pd.DataFrame, id_title: Hashable, time_title: Hashable) -> bool:
    """Whether some path has several rows, and hardly any has two at the same time, as a wide table's would."""
    are_states_alike = not isinstance(frame[time_title].iloc[0], Real) and frame[time_title].isin(frame[id_title]).any()
    repeats = frame.duplicated([id_title, time_title]).mean()
    return bool(frame[id_title].duplicated().any() and repeats < 0.1 and not are_states_alike)


def _unclear_roles(frame: pd.DataFrame) -> InputError:
    return InputError(
        f"say which of {shown(list(frame.columns))} are which, with id=, time= and state=; or, if each row is a path, "
        "pass frame.to_numpy()"
    )
