"""Sales by receipt or by the hour, and columns that only pass for quantities or for items."""

import numpy as np
import pandas as pd
import pytest

import markovinv as mi

DAYS = pd.date_range("2025-01-06", periods=71)


def totals(history):
    return history.sum(axis=1).to_dict()


@pytest.mark.parametrize(
    ("title", "numbers"),
    [
        ("Transaction", [7, 7, 3, 9, 9, 1, 4, 4, 2, 8]),
        ("Vorgang", [101, 101, 102, 103, 103, 104, 105, 106, 106, 107]),
        ("Vorgang", [70003, 70003, 70001, 70002, 70002, 70006, 70005, 70004, 70004, 70007]),
        ("n", [3, 1, 2, 4, 6, 5, 9, 8, 7, 10]),
    ],
)
def test_a_number_of_the_sale_is_no_quantity(title, numbers):
    sales = pd.DataFrame({"Date": DAYS[:5].repeat(2), title: numbers, "Item": ["rye", "tea"] * 4 + ["rye"] * 2})
    with pytest.raises(mi.InputError, match="(?s)none if each row is one unit.*quantity_column='none'"):
        mi.read_history(sales)
    with pytest.warns(UserWarning, match="each row counts as one unit"):
        assert totals(mi.read_history(sales, quantity_column="none", keys="Item")) == {"rye": 6, "tea": 4}


def test_an_id_of_the_row_is_no_item():
    sales = pd.DataFrame({"id": range(501, 509), "date": [*DAYS[:4]] * 2, "kind": np.repeat([1, 2], 4), "qty": 3})
    with pytest.raises(mi.InputError, match="(?s)'id' differs in every row.*keys=..kind"):
        mi.read_history(sales)


@pytest.mark.parametrize(("sold", "other"), [("QTY_{}", "PROMO_{}"), ("{}", "{} price"), ("{} sales", "stock {}")])
def test_what_describes_an_item_is_not_one(sold, other):
    columns = {sold.format("rye"): 5, other.format("rye"): [0, 1, 0], sold.format("tea"): 2, other.format("tea"): 1}
    with pytest.warns(UserWarning, match="left out"):
        history = mi.read_history(pd.DataFrame({"date": DAYS[:3], **columns, "stock cube": 1}), layout="columns")
    assert totals(history) == {sold.format("rye"): 15, sold.format("tea"): 6, "stock cube": 3}


@pytest.mark.parametrize("period", [None, "day", "week"])
def test_hours_give_one_answer_in_every_layout(period, tmp_path):
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=hour) for day in DAYS[:21].delete(9) for hour in (9, 12, 17)])
    sold = np.random.default_rng(1).integers(0, 4, (len(hours), 2)).astype(float)
    columns = pd.DataFrame(np.where(sold, sold, np.nan), hours.rename("time"), pd.Index(["rye", "tea"], name="item"))
    columns.to_csv(tmp_path / "columns.csv")
    columns.T.to_csv(tmp_path / "rows.csv")
    columns.stack().dropna().rename("qty").to_csv(tmp_path / "long.csv")
    expected = columns.resample("W" if period == "week" else "D").sum().T.to_numpy()
    histories = [mi.read_history(tmp_path / f"{layout}.csv", period=period) for layout in ("columns", "rows", "long")]
    for history in (*histories, mi.read_history(columns, layout="columns", period=period)):
        assert np.array_equal(history.loc[["rye", "tea"]], expected)


@pytest.mark.parametrize("is_long", [False, True])
def test_a_partial_period_is_left_out(is_long):
    def weeks(days, period="week"):
        sales = pd.DataFrame({"date": days, "rye": 10, "tea": 1})
        long = sales.melt("date", var_name="item", value_name="qty")
        return mi.read_history(long if is_long else sales, period=period).loc["rye"].tolist()

    with pytest.warns(UserWarning, match="only a part of the week: '2025-01-06', '2025-03-17'"):
        assert weeks(DAYS[2:]) == [70] * 9
    with pytest.warns(UserWarning, match="only a part of the month: '2025-01', '2025-03'"):
        assert weeks(DAYS, "month") == [280]
    with pytest.warns(UserWarning, match="only a part of the week: '2025-01-13'"):
        assert weeks(DAYS[:10]) == [70]
    assert weeks(DAYS[:68][DAYS[:68].day_of_week < 5]) == [50] * 10


@pytest.mark.parametrize("count", [10, 20])
def test_a_column_of_weeks_is_not_months(count):
    weeks = [f"2025-{week:02}" for week in range(1, count + 1)]
    assert f"{count} weeks" in mi.read_history(pd.DataFrame({"sku": "a", "week": weeks, "qty": 1})).attrs["description"]
    assert mi.read_history(pd.DataFrame({"week": weeks, "rye": 1, "tea": 2})).columns[-1] == f"2025-W{count}"


def test_a_group_code_is_no_quantity_but_a_plain_number_is():
    sales = pd.DataFrame({"Datum": [*DAYS[:4]] * 2, "Sparte": np.repeat([1, 2], 4), "Umsatz": np.arange(8) + 0.5})
    with pytest.raises(mi.InputError, match="'Sparte' seems to number or group"):
        mi.read_history(sales, keys="none")
    assert totals(mi.read_history(pd.DataFrame({"date": DAYS[:3], "item": "rye", "Number": [4, 1, 2]}))) == {"rye": 7}


@pytest.mark.parametrize(
    "text",
    ["datetime,rye,tea\n{},1,\n{},2,1\n{},4,\n{},,1\n", "time,item,qty\n{},rye,1\n{},rye,2\n{},rye,4\n{},tea,1\n"],
)
def test_times_as_the_numbers_of_a_spreadsheet(text, tmp_path):
    (tmp_path / "sales.csv").write_text(text.format(45663.38, 45663.5, 45664.25, 45664.75))
    assert mi.read_history(tmp_path / "sales.csv").loc["rye"].to_dict() == {"2025-01-06": 3, "2025-01-07": 4}
