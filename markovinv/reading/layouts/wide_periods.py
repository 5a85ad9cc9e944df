"""Adds up the periods of a wide table, where they are hours or receipts, or shorter than the user asked for."""

from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from markovinv.reading.layouts.long_dates import without_time_of_day
from markovinv.reading.layouts.sales import WordCells
from markovinv.reading.layouts.timeline import build_timeline
from markovinv.reading.options import Reading
from markovinv.reading.text.dates import are_excel_dates, period_in_either_order

# One date that stands twice is more likely a slip. From this many labels a day on, they are parts of days.
_LABELS_PER_DAY = 1.5


class AddedUp(NamedTuple):
    labels: list[str]
    values: Floats
    words: WordCells
    unit: str


def are_parts_of_days(labels: list[str]) -> bool:
    """Whether the labels are dates that share their days, as those of hours and of receipts do."""
    days = set(map(without_time_of_day, labels))
    has_times = not days.issuperset(labels)
    if len(days) == len(labels) or not (has_times or len(labels) >= _LABELS_PER_DAY * len(days)):
        return False
    if all(map(str.isdecimal, days)) and are_excel_dates(list(map(int, days))):
        return True
    return all((period := period_in_either_order(day)) and period.unit == "day" for day in days)


def added_up(labels: list[str], lines: Integers, values: Floats, words: WordCells, reading: Reading) -> AddedUp:
    """Return the sums by day, or by the option `period`.

    An empty cell on a receipt is an item that was not bought. For a whole day it is no record, so its period has none.
    """
    reading.used.add("period")
    days, first_labels, day_of_label = np.unique(list(map(without_time_of_day, labels)), True, True)
    timeline = build_timeline(days.tolist(), lines[first_labels], "", reading)
    period_of_label = timeline.period_of_text[day_of_label]
    sums = np.zeros((len(timeline.labels), len(values)))
    if are_parts_of_days(labels):
        values = np.nan_to_num(values)
    else:
        sums[np.bincount(period_of_label, minlength=len(sums)) == 0] = np.nan
    np.add.at(sums, period_of_label, values.clip(0).T)
    # As in a long table, a return stays in sight, and is not netted unasked.
    items, returned = np.nonzero(values < 0)
    if reading.returns == "net":
        np.add.at(sums, (period_of_label[returned], items), values[items, returned])
        sums = sums.clip(0)
    elif not reading.returns:
        sums[period_of_label[returned], items] = values[items, returned]
    kept_labels, kept_sums, kept_words = timeline.whole_periods(
        sums.T, words._replace(periods=period_of_label[words.periods])
    )
    return AddedUp(kept_labels, kept_sums, kept_words, timeline.unit)
