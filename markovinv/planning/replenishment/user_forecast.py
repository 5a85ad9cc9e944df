"""The argument `forecast`: the user's own means of demand, by item and period."""

from __future__ import annotations

import numpy as np

from chains import InputError
from chains.arrays import Floats, Integers
from markovinv.planning.forecasting.calendar import Calendar
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.side_tables import SideTable, read_by_period, reading_of
from markovinv.reading.options import Reading, listed
from markovinv.reading.text.period_labels import counts_up
from markovinv.reading.text.quantities import quantities
from markovinv.reading.text.words import is_total

_FORECAST_TITLE = "forecast|yhat"
# As for sales, a larger number is a mistake more often than not.
_MOST_DEMAND = 10_000_000
# This index precedes every period. It is given to a label that matches none, and as the cut-off where there is none.
_BEFORE_THE_HISTORY = -1


class UserForecast:
    """A forecast that is matched to the items and periods of a history. Negative means count as 0.

    For a backtest, its periods must be labelled as in the history. Otherwise they may simply be the coming periods.
    """

    def __init__(self, given: object, history: SalesHistory, *, is_backtest: bool) -> None:
        with reading_of("forecast", given) as reading:
            table = read_by_period("forecast", given, history.items, reading, _FORECAST_TITLE)
            columns = [column for column, label in enumerate(table.labels) if not is_total(label)]
            means = _checked_means(table, columns, reading)
            labels = [table.labels[column] for column in columns]
            self._periods = _periods_of(labels, history.calendar, is_backtest, reading)
            cutoffs = _cutoffs_of(table, history.calendar)
        # The rows of known items are kept, in the order in which they were made.
        rows = np.flatnonzero(table.is_known)[np.argsort(cutoffs[table.is_known], kind="stable")]
        self._means = means[rows][:, columns].clip(0)
        self._item_indices = table.item_indices[rows]
        self._cutoffs = cutoffs[rows]
        self._item_count = len(history.items)

    def means(self, now: int, periods: int) -> Floats:
        """Return each item's means for so many periods from `now` on, with NaN where the forecast has none.

        A row with a cut-off is known only after that period, and the latest row that is known counts.
        """
        means = np.full((self._item_count, periods), np.nan)
        for step, column in self._columns_by_step(now, periods).items():
            values = self._means[:, column]
            newest_first = np.flatnonzero((self._cutoffs < now) & ~np.isnan(values))[::-1]
            items, newest = np.unique(self._item_indices[newest_first], return_index=True)
            means[items, step] = values[newest_first[newest]]
        return means

    def _columns_by_step(self, now: int, periods: int) -> dict[int, int]:
        """Return the column for each period ``now + step`` that the forecast has."""
        if self._periods is None:
            return dict.fromkeys(range(periods), 0)
        steps = (self._periods - now).tolist()
        return {step: column for column, step in enumerate(steps) if 0 <= step < periods}


def _checked_means(table: SideTable, columns: list[int], reading: Reading) -> Floats:
    """Return all of the table's cells as numbers. Only these columns, in the rows of known items, are checked."""
    means, is_word = quantities(table.cells, reading)
    means /= reading.unit or 1
    is_invalid = (is_word | (np.abs(means) > _MOST_DEMAND))[:, columns] & table.is_known[:, None]
    if is_invalid.any():
        row, position = np.argwhere(is_invalid)[0]
        column = columns[position]
        raise InputError(
            f"{table.cells[row, column].text()!r} for {' '.join(table.keys[row])!r} in period "
            f"{table.labels[column]} is not a number of up to {_MOST_DEMAND:,}"
        )
    return np.asarray(means)


def _periods_of(labels: list[str], calendar: Calendar, is_backtest: bool, reading: Reading) -> Integers | None:
    """Return the index of each column's period, or None for a single column that holds in every period."""
    forecast_calendar = Calendar(labels)
    past_periods = len(calendar.labels)
    periods = calendar.period_indices(labels)
    matched = [period for period in periods if period is not None]
    is_numbered = counts_up(labels)
    if len(labels) == 1 and (is_numbered or not (forecast_calendar.has_dates or matched)):
        return None

    both_have_dates = forecast_calendar.has_dates and calendar.has_dates
    if not is_backtest and not both_have_dates and (is_numbered or not matched):
        # The columns are the coming periods, in turn.
        return past_periods + np.argsort(forecast_calendar.order)

    last, found = calendar.labels[-1], listed(forecast_calendar.labels)
    if not is_backtest and calendar.is_within_last_period(forecast_calendar.labels[0]):
        # Asked for "W" or "M", pandas goes on from a Monday to the next Sunday, and from a first to the month's end.
        reading.notes.append(
            f"the forecast begins with {forecast_calendar.labels[0]!r}, less than a period after the history's last "
            f"date, {last!r}; it is taken for the first coming period"
        )
        periods = [None if period is None else period + 1 for period in periods]
        matched = [period + 1 for period in matched]
    if is_backtest and not any(period < past_periods for period in matched):
        raise InputError(f"must have periods of the history, which ends with {last!r}, but has {found}")
    if not is_backtest and not any(period >= past_periods for period in matched):
        raise InputError(f"must have the periods after {last!r}, but has {found}")
    # Shorter periods would fall into the same period of the history, and longer ones would never be neighbours.
    if len(matched) > 1 and np.diff(sorted(matched)).min() != 1:
        raise InputError(f"must have periods as long as those of the history, but has {found}")
    return np.array([_BEFORE_THE_HISTORY if period is None else period for period in periods])


def _cutoffs_of(table: SideTable, calendar: Calendar) -> Integers:
    """Return the index of each row's cut-off period."""
    if table.cutoffs is None:
        return np.full(len(table.keys), _BEFORE_THE_HISTORY)
    distinct = sorted(set(table.cutoffs))
    periods = dict(zip(distinct, calendar.period_indices(distinct), strict=True))
    if unknown := [label for label, period in periods.items() if period is None]:
        raise InputError(f"these cut-offs are not periods of the history: {listed(unknown)}")
    return np.array([periods[label] for label in table.cutoffs])
