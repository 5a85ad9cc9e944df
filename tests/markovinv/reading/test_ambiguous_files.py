"""Files with more than one plausible reading get the right history, or a question."""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import markovinv as mi
from markovinv.command_line import main
from markovinv.reading.questions import OpenQuestions

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = Path(__file__).parents[2] / "reference" / "sales_files"
WASHER = {"washer": [4, 6, 5]}


def sales(history):
    return {item: row.tolist() for item, row in history.iterrows()}


@pytest.mark.parametrize(
    ("name", "options", "expected", "said"),
    [
        ("units_in_stock", {}, WASHER, "quantities: 'sales'; left out: 'units_in_stock'; total quantity: 15"),
        ("units_in_stock", {"keys": "item"}, WASHER, "quantities: 'sales'"),
        ("forecast_column", {"keys": "Item"}, WASHER, "left out: 'Demand Forecast'"),
        ("store_item_tiny", {}, {("1", "7"): [4, 6, 5]}, "long, a row per sale: 1 item"),
        ("store_item_tiny", {"keys": "item"}, {"7": [4, 6, 5]}, "keys: 'item'; dates: 'date'"),
        ("weeks_then_extras", {}, {"washer": [4, 8, 6], "gasket": [1, 0, 2]}, "left out: 'MIN', 'MAX'"),
        ("weeks_then_extras", {"layout": "rows"}, {"washer": [4, 8, 6], "gasket": [1, 0, 2]}, "from W0 to W2"),
        (
            "weeks_then_extras",
            {"period_columns": ("W1", "W2")},
            {"washer": [8, 6], "gasket": [0, 2]},
            "keys: 'Product_Code';",
        ),
        *(
            (
                "two_row_header_stats",
                options,
                {"1": [0, 4, 0, 1, 0], "2": [3, 0, 2, 0, 0], "3": [1, 1, 0, 0, 0], "4": [1, 1, 0, 3, 0]},
                "left out: 'cost price', 'lead time', 'CV2'",
            )
            for options in ({}, {"layout": "rows"}, {"header_row": 2, "period_columns": "#4:#8"})
        ),
        ("blank_qty", {}, {"washer": [4, 30, 5]}, "no quantity on line 4"),
        ("blank_date", {"skip_incomplete": True}, {"washer": [4, 3, 5]}, "left out 1 row with no item or no date"),
        ("year_month", {}, {"washer": [4, 6, 5, 3], "gasket": [1, 0, 0, 2]}, "4 months, from 2024-11 to 2025-02"),
        (
            "year_month",
            {"date_column": "Year", "period": "year"},
            {"washer": [10, 8], "gasket": [1, 2]},
            "2024 to 2025",
        ),
        ("fractional", {"unit": 0.25}, {"resin": [50, 36, 57], "washer": [16, 24, 20]}, "203 units of 0.25"),
        ("fractional", {"unit": 2}, {"resin": [6, 5, 7], "washer": [2, 3, 3]}, "makes 25.375 of them 26"),
        ("nixtla_exog", {}, WASHER, "left out: 'promo'"),
        ("date_and_month", {}, WASHER, "dates: 'Date'"),
        ("stray_byte", {}, {"Écrou": [4, 6, 0], "résine": [0, 0, 5]}, "read as cp1252: 'résine'"),
    ],
)
def test_a_file_is_read_and_says_how(name, options, expected, said):
    history = mi.read_history(FILES / f"{name}.csv", **options)
    assert sales(history) == expected
    assert said in " ".join([history.attrs["description"], *history.attrs["notes"]])


@pytest.mark.parametrize(
    ("name", "options", "guesses", "expected"),
    [
        (
            "numbered_items_from_1",
            {},
            {"layout": "columns"},
            {"1": [0, 2, 1], "2": [5, 0, 3], "3": [1, 0, 0], "4": [0, 7, 2]},
        ),
        ("line_item_key", {}, {"keys": ("Material",)}, WASHER | {"gasket": [0, 0, 1]}),
        ("description_key", {}, {"keys": ("SKU",)}, {"W1": [4, 6, 5]}),
        ("latest_as_key", {}, {"period_columns": "latest:last -3"}, {"washer": [50, 3, 4, 2], "gasket": [9, 0, 1, 0]}),
        ("blank_date", {}, {"skip_incomplete": True}, {"washer": [4, 3, 5]}),
        (
            "year_month",
            {"date_column": "Year"},
            {"date_column": "Year,Month"},
            {"washer": [4, 6, 5, 3], "gasket": [1, 0, 0, 2]},
        ),
    ],
)
def test_a_file_gets_a_question_whose_guess_settles_it(name, options, guesses, expected):
    with pytest.raises(OpenQuestions) as asked:
        mi.read_history(FILES / f"{name}.csv", **options)
    assert asked.value.guesses == guesses
    assert sales(mi.read_history(FILES / f"{name}.csv", **options | guesses)) == expected


@pytest.fixture
def written(tmp_path):
    def written(text):
        (path := tmp_path / "my sales.csv").write_text(text, encoding="utf-8")
        return path

    return written


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Year,Week,SKU,Qty\n2020,52,a,4\n2020,53,a,6\n2021,1,a,5\n", {"a": [4, 6, 5]}),
        ("Day,Month,Year,SKU,Qty\n31,Jan,2025,a,4\n1,Feb,2025,a,6\n2,Feb,2025,a,5\n", {"a": [4, 6, 5]}),
        ("Year,Quarter,SKU,Qty\n2024,Q4,a,4\n2025,Q1,a,6\n2025,Q2,a,5\n", {"a": [4, 6, 5]}),
        ("date,year,month,day of week,sku,qty\n2025-01-01,2025,1,3,a,4\n2025-01-02,2025,1,4,a,6\n", {"a": [4, 6]}),
        ("id,date,item,sales\n0,2025-01-01,a,4\n1,2025-01-02,a,6\n", {"a": [4, 6]}),
        ("date,item,sales,quantity\n2025-01-01,a,39.9,4\n2025-01-02,a,60,6\n", {"a": [4, 6]}),
        ("Date,Stock item,Quantity\n2025-01-01,7,4\n2025-01-01,8,6\n", {"7": [4], "8": [6]}),
        ("date,sales\n2025-01-01,4\n2025-01-02,6\n", {"sales": [4, 6]}),
        ("item,pack,cluster,W1,W2,W3\na,12,3,4,6,5\n", {"a": [4, 6, 5]}),
        ("date,sales,price\n2025-01-01,4,2\n2025-01-02,6,2\n", {"sales": [4, 6]}),
        ("date,bolt,Stock cube,price\n2025-01-01,4,2,9\n2025-01-02,6,2,9\n", {"bolt": [4, 6], "Stock cube": [2, 2]}),
        ("item,Sales W1,Sales W2,Stock W1,Stock W2\na,4,6,90,84\n", {"a": [4, 6]}),
        ("SKU,Demand,,\n,1,2,3\na,4,6,5\nb,1,1,1\n", {"a": [4, 6, 5], "b": [1, 1, 1]}),
        ("item,2025-01,2025-02,store\na,4,6,N\na,1,1,S\n", {("a", "N"): [4, 6], ("a", "S"): [1, 1]}),
        ("item,date,qty\n,,units\na,2025-01-01 08:15,4\na,2025-01-01 09:00,1\na,2025-01-02 10:00,6\n", {"a": [5, 6]}),
    ],
)
def test_more_files_that_need_no_question(written, text, expected):
    assert sales(mi.read_history(written(text))) == expected


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("date,item,sales,units on shelf\n2025-01-01,a,4,300\n2025-01-02,a,6,294\n", "quantity_column"),
        ("date,item,sales,quantity\n2025-01-01,a,4,300\n2025-01-02,a,6,294\n", "quantity_column"),
        ("date,item,stock\n2025-01-01,a,300\n2025-01-02,a,294\n", "quantity_column"),
        ("order date,ship date,item,qty\n2025-01-01,2025-01-02,a,4\n2025-01-02,2025-01-04,a,6\n", "date_column"),
        ("date,store id,store name,item,qty\n2025-01-01,1,North,a,4\n2025-01-02,1,Nord,a,6\n", "keys"),
        ("date,sales,rain\n2025-01-01,4,0\n2025-01-02,6,12\n", "layout"),
        ("item,W1,W2,W3,F1,F2,F3\na,4,6,5,5,5,5\n", "period_columns"),
        ("item,2025-01,2025-02,2025-01,2025-02\na,4,6,90,84\n", "period_columns"),
        ("item,2025-01-06,2025-01-13,Jan 2025\na,4,6,10\n", "period_columns"),
        ("item,Sales,,Stock,\n,Jan,Feb,Jan,Feb\na,4,6,90,84\n", "layout"),
        ("bolt,3,0,2\nnut,1,1,0\n", "header_row"),
    ],
)
def test_more_files_that_need_one(written, text, option):
    with pytest.raises(OpenQuestions) as asked:
        mi.read_history(written(text))
    assert option in asked.value.guesses
    assert mi.read_history(written(text), **asked.value.guesses).iloc[0, :2].tolist() in ([4, 6], [300, 294], [3, 0])


def test_one_run_asks_everything_and_its_command_works(written, capsys):
    path = written(
        "date;item;customer;qty;units returned\n"
        "01/02/2025;a;x;1.000;0\n02/02/2025;a;y;6;0\n;a;y;6;0\n03/02/2025;a;y;5;1\n"
    )
    assert main(["plan", str(path), "--lead-time", "0", "--holding-cost", "1", "--shortage-cost", "9"]) == 1
    *questions, _, command = capsys.readouterr().err.splitlines()
    flags = ["--quantity-column", "--keys", "--skip-incomplete", "--date-order", "--decimal"]
    assert all(flag in question for flag, question in zip(flags, questions, strict=True))
    assert main(shlex.split(command)[1:]) == 0
    assert "1 item over 3 days" in capsys.readouterr().err
    with pytest.raises(
        mi.InputError, match=r"markovinv read '.*my sales.csv' --keys item .*\nIn Python, pass quantity_"
    ):
        mi.read_history(path, keys="item")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("fractional", {"layout": "rows", "quantity_column": "item"}, "--quantity-column.*does not apply"),
        ("fractional", {"layout": "columns", "keys": "item"}, "--keys.*does not apply"),
        ("weeks_then_extras", {"period": "year", "period_columns": "#2:#3"}, "--period .*does not apply"),
        ("blank_qty", {"layout": "long", "period_columns": "date:qty"}, "--period-columns.*does not apply"),
        ("fractional", {"period_columns": "2025-03:2025-01"}, "there is no column '2025-01'"),
        ("fractional", {"period_columns": "2025-03"}, "the first and the last"),
        ("fractional", {"header_row": 9}, "line 9 is empty"),
        ("fractional", {"unit": 0}, "unit must be"),
        ("blank_qty", {"keys": "qty", "quantity_column": "qty"}, "different columns"),
    ],
)
def test_an_option_that_cannot_be_followed_is_an_error(name, options, message):
    with pytest.raises(mi.InputError, match=message):
        mi.read_history(FILES / f"{name}.csv", **options)


def test_an_option_that_changes_nothing_is_reported():
    with pytest.warns(UserWarning, match="--sheet .* has no effect"):
        mi.read_history(FILES / "fractional.csv", sheet="Sales")


def test_the_unit_is_named_in_the_notes_and_applies_to_the_stock(written, capsys):
    parameters = ["--lead-time", "0", "--holding-cost", "1", "--shortage-cost", "9"]

    def run(*arguments):
        assert main([arguments[0], str(FILES / "fractional.csv"), *parameters, *arguments[1:]]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    assert "--unit" in run("plan").note[0]
    assert run("plan", "--unit", "0.25").loc[0, ["level", "note"]].tolist() == [57, "counted in units of 0.25"]
    orders = run("replenish", "--unit", "0.25", "--stock", str(written("item,on hand\nresin,2.5\nwasher,1\n")))
    assert orders.stock_at_arrival.tolist() == [10, 4]


def test_the_read_command_shows_the_reading_and_the_first_rows(capsys):
    assert main(["read", str(FILES / "blank_qty.csv")]) == 0
    first, note, *_, row = capsys.readouterr().out.splitlines()
    assert "total quantity: 39" in first and "line 4" in note and row.split() == ["washer", "4", "30", "5"]


KEY_TITLES = [["item"], ["SKU"], ["store", "product"], ["Store ID", "Item No"], ["Artikel"], ["unique_id"], ["ref"]]
QUANTITY_TITLES = ["qty", "Quantity", "sales", "Units Sold", "y", "demand", "Menge", "amount"]
DECOYS = {
    "price": ["price", "Unit Price", "cost", "Preis", "rrp"],
    "stock": ["stock", "units_in_stock", "On Hand Qty", "Inventory", "units on shelf", "Demand Forecast", "backlog"],
    "flag": ["promo", "is_holiday", "active", "Item on promotion"],
    "statistic": ["MAX", "mean", "Std Dev", "Average demand", "peak", "Total"],
}
PERIOD_LABELS = [
    lambda count: pd.date_range("2024-11-01", periods=count, freq="MS").strftime("%Y-%m"),
    lambda count: pd.date_range("2024-12-16", periods=count, freq="W-MON").strftime("%Y-%m-%d"),
    lambda count: pd.date_range("2024-12-28", periods=count).strftime("%d.%m.%Y"),
    lambda count: [f"week {number}" for number in range(1, count + 1)],
    lambda count: [f"W{number}" for number in range(count)],
    lambda count: [str(number) for number in range(1, count + 1)],
]


def random_file(random):
    """The text, and the sales by the item's keys."""

    def pick(choices):
        return choices[random.integers(len(choices))]

    layout, count, periods = pick(["rows", "columns", "long"]), random.integers(1, 7), random.integers(3, 12)
    titles = ["item"] if layout == "columns" else pick(KEY_TITLES)
    codes = pick(
        [np.arange(count) + 1, random.choice(900, count, replace=False) + 100, [f"part {c}" for c in "abcdef"[:count]]]
    )
    keys = pd.DataFrame(dict(zip(titles[::-1], [codes, random.integers(1, 3, count)], strict=False)))[titles]
    values, labels = random.poisson(pick([0.7, 4, 60]), (count, periods)), list(pick(PERIOD_LABELS)(periods))
    if layout == "rows":
        frame = pd.concat([keys, pd.DataFrame(values, columns=labels)], axis=1)
    elif layout == "columns":
        frame = pd.DataFrame({pick(["date", "period", ""]): labels} | dict(zip(codes, values, strict=True)))
    else:
        frame = keys.loc[np.repeat(range(count), periods)].reset_index(drop=True)
        frame.insert(pick([0, len(titles)]), pick(["date", "period", "ds"]), labels * count)
        frame[pick(QUANTITY_TITLES)] = values.ravel()
    for kind in random.choice(list(DECOYS), random.integers(0, 4), replace=False):
        # An unknown title in a column for each item is an item, for all that a reader can tell.
        title, rows = pick(DECOYS[kind][:2] if layout == "columns" else DECOYS[kind]), len(frame)
        column = {"price": random.integers(100, 999, rows) / pick([1, 100]), "flag": random.integers(0, 2, rows)}
        place = pick([frame.shape[1], len(titles)]) if layout != "long" else random.integers(1, frame.shape[1] + 1)
        frame.insert(int(place), title, column.get(kind, random.integers(0, 300, rows)))
    return frame.to_csv(index=False), dict(zip(map(tuple, keys.astype(str).to_numpy()), values.tolist(), strict=True))


def outcome(seed, path):
    text, expected = random_file(np.random.default_rng(seed))
    path.write_text(text)
    try:
        history = mi.read_history(path)
    except OpenQuestions:
        return "question"
    found = {item if isinstance(item, tuple) else (item,): row for item, row in sales(history).items()}
    assert found == expected, text
    return "read"


def test_random_files_give_their_history_or_a_question(tmp_path):
    outcomes = [outcome(seed, tmp_path / "sales.csv") for seed in range(600)]
    assert outcomes.count("read") > 0.6 * len(outcomes)
