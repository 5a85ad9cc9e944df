"""The baselines that a backtest compares `replenish` with. Each orders up to a level."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import positive, shown
from chains.arrays import Floats, Integers
from chains.running.deferred import pd
from markovinv.planning.catalogue.plan import plan
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.reading.layouts.sales import PERIOD

# For each baseline that takes its level from `plan`, the column that has it.
PLAN_BASELINES = {"plan": "level", "normal formula": "normal_level"}
# The item parameters that are passed on to `plan`.
_PLAN_PARAMETERS = ("lead_time", "review_period", "holding_cost", "shortage_cost", "fill_rate", "service_level")
# The recent mean is taken over this many periods, or this many weeks of daily data.
_RECENT_PERIODS = 13
# The default covers, as multiples of the protection interval. For three periods they are 2 to 4 in halves, 5 and 6.
_COVER_MULTIPLES = (4 / 6, 5 / 6, 1, 7 / 6, 8 / 6, 10 / 6, 2)


def cover_baselines(cover: object, parameters: Sequence[ItemParameters]) -> dict[str, float | Floats]:
    """Return the periods of cover of each such baseline, by its name.

    Where the default covers differ between items, each is an array by item.
    """
    if cover is None:
        intervals = [each.protection_interval for each in parameters]
        if len(set(intervals)) > 1:
            by_item = np.array(intervals, dtype=float)
            return {f"cover {multiple:.3g} × span": multiple * by_item for multiple in _COVER_MULTIPLES}
        cover = [multiple * intervals[0] for multiple in _COVER_MULTIPLES]
    if isinstance(cover, str | Mapping):
        raise InputError(f"cover must be one or more numbers of periods, not {shown(cover)}")
    given = cover if isinstance(cover, Iterable) else [cover]
    covers = [positive("cover", periods) for periods in given]
    return {f"cover {periods:.4g}": periods for periods in covers}


def recent_mean(history: SalesHistory, now: int) -> Floats:
    """Return each item's mean demand in the observed periods among the last 13, or the last 13 weeks of days.

    An item that has no such period gets its mean over all the periods before `now`.
    """
    demand = history.demand_before(now)
    window = _RECENT_PERIODS
    if history.calendar.is_daily:
        open_days_per_week = round(history.calendar.season_lengths[0])
        window *= open_days_per_week
    overall_means = np.nansum(demand, axis=1) / (~np.isnan(demand)).sum(axis=1).clip(1)
    recent = demand[:, -window:]
    counts = (~np.isnan(recent)).sum(axis=1)
    return np.asarray(np.where(counts > 0, np.nansum(recent, axis=1) / counts.clip(1), overall_means))


def plan_levels(
    history: SalesHistory, now: int, items: Integers, parameters: Sequence[ItemParameters], executor: Any
) -> dict[str, Floats]:
    """Return the levels of these items under each of the `PLAN_BASELINES`, from the sales before `now`.

    `plan` gets the sales as they were recorded, stock-outs included. An item that it cannot plan yet has the level 0.
    """
    index = pd.Index(items, name="item")
    sales = pd.DataFrame(history.sales[items, :now], index, pd.RangeIndex(now, name=PERIOD), copy=False)
    arguments: dict[str, Any] = {
        name: pd.Series([getattr(each, name) for each in parameters], index, object) for name in _PLAN_PARAMETERS
    }
    table = plan(sales, executor=executor, **arguments)
    return {baseline: table[column].to_numpy(float, na_value=0) for baseline, column in PLAN_BASELINES.items()}
