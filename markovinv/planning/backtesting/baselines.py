"""The rules that a backtest sets beside `replenish`. Each orders up to a level."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import positive, shown
from chains.arrays import Floats, Integers
from chains.running.deferred import pd
from markovinv.planning.catalogue.plan import plan
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.reading.sales import PERIOD

_WEEKS_IN_THE_MEAN = 13
# Of the lead time and a review period. For three periods that is 2 to 4 in halves, then 5 and 6.
_COVER_SHARES = (4 / 6, 5 / 6, 1, 7 / 6, 8 / 6, 10 / 6, 2)


def covers(given: Any, spans: Integers) -> dict[str, Any]:
    """By the name of each rule, its periods of cover."""
    if given is None and len(set(spans.tolist())) > 1:
        return {f"cover {share:.3g} × span": share * spans for share in _COVER_SHARES}
    if given is None:
        given = [share * spans[0] for share in _COVER_SHARES]
    if isinstance(given, str | Mapping):
        raise InputError(f"cover must be one or more numbers of periods, not {shown(given)}")
    periods = [positive("cover", each) for each in (given if isinstance(given, Iterable) else [given])]
    return {f"cover {each:.4g}": each for each in periods}


def recent_mean(past: SalesHistory, now: int) -> Floats:
    """Over the periods in stock among the last 13, or 13 weeks of days. With none of those, over all before."""
    demand = past.demand_before(now)
    window = _WEEKS_IN_THE_MEAN * (round(past.calendar.season_lengths[0]) if past.calendar.is_daily else 1)
    means = np.nansum(demand, axis=1) / (~np.isnan(demand)).sum(axis=1).clip(1)
    counts = (~np.isnan(demand[:, -window:])).sum(axis=1)
    return np.asarray(np.divide(np.nansum(demand[:, -window:], axis=1), counts, out=means, where=counts > 0))


def planned_levels(
    past: SalesHistory, now: int, items: Integers, terms: Mapping[str, Any], executor: Any
) -> dict[str, Floats]:
    """`plan` gets the sales as they were recorded. An item that it cannot plan yet is not stocked."""
    index = pd.Index(items, name="item")
    history = pd.DataFrame(past.sales[items, :now], index, pd.RangeIndex(now, name=PERIOD), copy=False)
    table = plan(history, executor=executor, **{name: pd.Series(own, index, object) for name, own in terms.items()})
    return {
        rule: table[column].to_numpy(float, na_value=0)
        for rule, column in (("plan", "level"), ("normal formula", "normal_level"))
    }
