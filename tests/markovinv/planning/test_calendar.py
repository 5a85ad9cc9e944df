"""Periods lie on the calendar: skipped dates, closed days, and forecasts that are dated differently."""

import numpy as np
import pandas as pd
import pytest

import markovinv as mi
from markovinv.planning.replenishment.sales_history import SalesHistory

TERMS = {"on_hand": 0, "holding_cost": 0.2, "shortage_cost": 1}


def test_a_skipped_day_shifts_no_weekday():
    days = pd.date_range("2025-01-06", periods=89)
    sales = pd.Series(np.where(days.day_of_week == 5, 100, 10), days, name="rye")
    whole = mi.replenish(sales, lead_time=0, **TERMS)["order"][0]
    assert whole > 100 and abs(mi.replenish(sales.drop(days[79]), lead_time=0, **TERMS)["order"][0] - whole) <= 1


@pytest.mark.parametrize("step", ["D", "B", "W-MON", "2W", "MS", "ME", "QS"])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y"])
def test_a_skipped_period_has_no_record(step, spelling):
    labels = pd.date_range("2019-01-07", periods=30, freq=step).strftime(spelling).delete([7, 20])
    in_stock = np.arange(28) != 27
    history = SalesHistory({"rye": dict.fromkeys(labels, 1)}, in_stock[None])
    assert np.flatnonzero(np.isnan(history.sales[0])).tolist() == [7, 20] and history.period_count == 30
    assert np.flatnonzero(history.is_out_of_stock[0]).tolist() == [29]


@pytest.mark.parametrize(("own", "other"), [("W-MON", "W"), ("MS", "ME")])
def test_a_forecast_on_another_day_loses_no_period(own, other):
    dates = pd.date_range("2022-01-03", periods=30, freq=own)
    ahead = pd.DataFrame(
        {"unique_id": "a", "ds": pd.date_range(dates[-1], periods=4, freq=other), "AutoETS": [1, 10, 100, 0]}
    )
    with pytest.warns(UserWarning, match="taken for the first coming period"):
        orders = mi.replenish({"a": pd.Series(5, dates)}, forecast=ahead, lead_time=2, **TERMS)
    assert orders["expected_demand"][0] == 111


def test_days_that_never_sell_get_no_demand():
    days = pd.bdate_range("2025-01-06", periods=160)
    sales = pd.DataFrame({"unique_id": "a", "ds": days[:140], "y": 10})
    ahead = pd.DataFrame({"unique_id": "a", "ds": days[140:], "AutoETS": 10.0})
    orders = mi.replenish(sales, forecast=ahead, lead_time=0, review_period=7, **TERMS)
    assert orders["expected_demand"][0] == 50 and orders["note"][0] == ""
    assert mi.replenish(sales, lead_time=0, review_period=2, **TERMS)[["expected_demand", "order"]].sum(axis=None) == 0


def test_a_slow_item_closes_no_day():
    days = pd.date_range("2025-01-06", periods=140)
    sales = pd.Series(np.isin(range(140), [3, 39, 80, 120]).astype(int), days, name="a")
    assert not SalesHistory(sales, None).is_closed(140, 7).any()
