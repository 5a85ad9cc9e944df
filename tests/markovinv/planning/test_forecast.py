"""The forecast, on sales whose true demand is known."""

import numpy as np
import pandas as pd
import pytest

from markovinv.planning.forecasting import forecast as forecasting
from markovinv.planning.forecasting.calendar import Calendar
from markovinv.planning.forecasting.forecast import forecast_demand

NONE = np.nan


def poisson(rates, seed=0):
    return np.random.default_rng(seed).poisson(rates).astype(float)


def dispersions(found, span=0):
    return np.array([found.variances(item, means, span)[0] / means[0] for item, means in enumerate(found.means)])


def test_steady_poisson_sales_get_their_mean_and_no_season():
    sales = poisson(np.full((50, 120), 5))
    found = forecast_demand(sales, (7, 12, 52), 3)
    assert not found.settings.seasons and found.settings.smoothing.slow >= 64
    assert found.means[:, 2] == pytest.approx(sales.mean(axis=1), rel=0.03)
    assert dispersions(found) == pytest.approx(1)


def test_recent_periods_count_more_where_demand_moves():
    found = forecast_demand(poisson([[40] * 40 + [10] * 12]), (), 3)
    assert found.means[0] == pytest.approx(10, rel=0.3)


def test_unseen_periods_and_those_before_a_launch_are_not_zeros():
    sales = np.array([[0] * 20 + [9, 11, 10, 10], [10] * 4 + [NONE] * 20, [0, 0, 0, 1] * 6])
    assert forecast_demand(sales, (), 1).means[:, 0] == pytest.approx([10, 10, 0.25], rel=0.1)


def test_a_season_is_pooled_across_items_too_slow_to_show_it():
    pattern = np.resize([1] * 10 + [3, 3], 46)
    rates = np.linspace(0.2, 0.6, 400)[:, None] * pattern
    found = forecast_demand(poisson(rates[:, :33]), (12,), 13)
    assert found.means.sum(axis=0) == pytest.approx(rates[:, 33:].sum(axis=0), rel=0.15)
    assert not forecast_demand(poisson(rates[:, :13]), (12,), 1).settings.seasons


def test_large_items_keep_their_own_seasons():
    phases = np.arange(40)[:, None]
    rates = 500 + 300 * np.sin((np.arange(54) + phases) * np.pi / 6)
    assert forecast_demand(poisson(rates[:, :48]), (12,), 6).means == pytest.approx(rates[:, 48:], rel=0.25)


def test_days_have_a_week_and_a_year():
    days = np.arange(800)
    rates = np.full((30, 1), 8) * (days % 7 != 6) * (1 + 0.6 * np.sin(days * 2 * np.pi / 365.25))
    found = forecast_demand(poisson(rates[:, :770]), (7, 365.25), 30)
    assert len(found.settings.seasons) == 2
    assert found.means.mean(axis=0) == pytest.approx(rates[0, 770:], rel=0.1, abs=0.05)


def test_the_spread_is_found_and_a_lumpy_item_keeps_its_own():
    random = np.random.default_rng(1)
    sales = random.negative_binomial(2.5, 1 / 3, (60, 150)).astype(float)
    assert dispersions(forecast_demand(sales, (), 1)).mean() == pytest.approx(3, rel=0.08)
    sales[:6] = 25 * (random.random((6, 150)) < 0.2)
    found = dispersions(forecast_demand(sales, (), 1))
    assert found[:6].min() > 12 and found[6:].max() < 6


def test_the_spread_allows_for_the_error_of_the_level():
    sales = poisson(np.full((4000, 8), 20))
    found = forecast_demand(sales[:, :4], (), 4)
    stated = np.mean([found.variances(item, means, 4).sum() for item, means in enumerate(found.means)])
    assert stated > 1.8 * 80
    assert np.mean((sales[:, 4:].sum(axis=1) - found.means.sum(axis=1)) ** 2) == pytest.approx(stated, rel=0.1)


def test_a_catalogue_in_parts_gets_nearly_the_same_forecast(monkeypatch):
    sales = poisson(np.linspace(5, 50, 300)[:, None] * np.resize([1, 1, 2, 1, 1, 1, 0.5], 70))
    whole = forecast_demand(sales, (7,), 7)
    monkeypatch.setattr(forecasting, "_CELLS_AT_ONCE", 70 * 110)
    assert forecast_demand(sales, (7,), 7).means == pytest.approx(whole.means, rel=0.05)


def spelled(start, periods, freq, form="%Y-%m-%d"):
    return pd.date_range(start, periods=periods, freq=freq).strftime(form).tolist()


@pytest.mark.parametrize(
    ("freq", "form", "season_lengths"),
    [
        ("D", "%Y-%m-%d", (7, 365.24)),
        ("B", "%d.%m.%Y", (5, 260.89)),
        ("W", "%m/%d/%Y", (52.18,)),
        ("W-MON", "%G-W%V", (52.18,)),
        ("MS", "%d/%m/%Y", (12,)),
        ("ME", "%Y-%m-%d", (12,)),
        ("MS", "%b %Y", (12,)),
        ("QS", "%Y-%m-%d", (4,)),
        ("YS", "%Y-%m-%d", ()),
    ],
)
def test_dates_give_the_order_the_seasons_and_the_coming_periods(freq, form, season_lengths):
    labels = spelled("2021-01-01", 33, freq, form)
    calendar = Calendar(labels[29::-1])
    assert calendar.labels == labels[:30] and calendar.season_lengths == pytest.approx(season_lengths, abs=0.01)
    assert calendar.period_indices([*labels[28:], "total"]) == [28, 29, 30, 31, 32, None]
    assert calendar.period_indices(spelled("2021-01-01", 33, freq)[28:]) == [28, 29, 30, 31, 32]


def test_numbers_run_backwards_only_if_all_do():
    assert Calendar(["W3", "W2", "W1"]).order == [2, 1, 0] and Calendar(["51", "52", "1"]).order == [0, 1, 2]
    assert Calendar(["latest", "last -1", "last -2"]).order == Calendar(["t", "t-1", "t-2"]).order == [2, 1, 0]
    assert (
        Calendar(["01/02/2025", "02/01/2025"], "mdy").order == [0, 1] == Calendar(["2 weeks ago", "1 week ago"]).order
    )
    assert Calendar(["-2", "-1", "0"]).order == [0, 1, 2] and Calendar(["1", "2"]).period_indices(["4", "x"]) == [
        3,
        None,
    ]
