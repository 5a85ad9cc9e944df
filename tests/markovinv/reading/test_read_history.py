import datetime
import re
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import markovinv as mi

SALES = {"007": [3, 0, 12, 5], "Écrou 6": [1, 1, 0, 2]}
ROWS = "item,2025-01,2025-02,2025-03,2025-04\n007,3,0,12,5\nÉcrou 6,1,1,0,2\n"
COLUMNS = "month,007,Écrou 6\n2025-01,3,1\n2025-02,0,1\n2025-03,12,0\n2025-04,5,2\n"
LONG = (
    "item,date,quantity\n007,2025-01,3\nÉcrou 6,2025-01,1\nÉcrou 6,2025-02,1\n"
    "007,2025-03,10\n007,2025-03,2\n007,2025-04,5\nÉcrou 6,2025-04,2\n"
)
LAYOUTS = {"rows": ROWS, "columns": COLUMNS, "long": LONG}
MONTHS = [datetime.date(2025, month, 1) for month in range(1, 5)]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "sales.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            history = mi.read_history(path, **options)
        assert [str(warning.message) for warning in caught] == list(history.attrs["notes"])
        return history

    return read


def sales(history):
    return {item: row.tolist() for item, row in history.iterrows()}


def with_dates(text, labels):
    return re.sub(r"2025-0(\d)", lambda month: f'"{labels[int(month[1]) - 1]}"', text)


SAVED_AS = {
    "plain": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";").replace(";3", ";3,0").replace(";2\n", ";2,00\n"),
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "floats": lambda text: text.replace(",3", ",3.0"),
    "capitals": lambda text: (
        text.replace("item", "ITEM").replace("month", "Month").replace("date,quantity", "DATE,Quantity")
    ),
    "titles": lambda text: "Sales, by month\n\nReport 17,,\n" + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n"),
    "row numbers": lambda text: "".join(
        f"{row if row >= 0 else ''},{line}\n" for row, line in enumerate(text.splitlines(), -1)
    ),
    "empty columns": lambda text: "".join(f",{line},\n" for line in text.splitlines()),
    "spaces": lambda text: text.replace(",", " , "),
    "no-break space": lambda text: text.replace("Écrou 6", "Écrou\xa06", 1),
    "forced text": lambda text: text.replace("007", '"=""007"""'),
}


@pytest.mark.parametrize("saved", SAVED_AS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_files_as_people_save_them(read, layout, saved):
    history = read(SAVED_AS[saved](LAYOUTS[layout]))
    assert (sales(history), history.attrs["layout"]) == (SALES, layout)


@pytest.mark.parametrize(
    "labels",
    [
        *(
            [format(month, form) for month in MONTHS]
            for form in (
                "%b %Y",
                "%b-%y",
                "%B %d, %Y",
                "%d.%m.%Y",
                "%m/%Y",
                "%Y%m",
                "%Y%m%d",
                "%Y/%m/%d 00:00",
                "%d-%b-%y",
            )
        ),
        ["31/01/2025", "28/02/2025", "31/03/2025", "30/04/2025"],
        ["1/6/25", "1/13/25", "1/20/25", "1/27/25"],
        ["2025-01-30T08:00:00Z", "2025-01-31T09:00:00Z", "2025-02-01T08:00:00Z", "2025-02-02T23:00:00Z"],
        ["2024-W51", "2024-W52", "2025-W01", "2025-W02"],
        ["Q3 2024", "Q4 2024", "Q1 2025", "Q2 2025"],
        ["JAN 2025", "FEB 2025", "MÄRZ 2025", "APR 2025"],
        ["1", "2", "3", "4"],
        ["Week 1", "Week 2", "Week 3", "Week 4"],
        ["45658", "45689", "45717", "45748"],
    ],
    ids=lambda labels: labels[0],
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_spellings_of_periods(read, layout, labels):
    assert sales(read(with_dates(LAYOUTS[layout], labels))) == SALES


@pytest.mark.parametrize("layout", LAYOUTS)
def test_workbooks(tmp_path, layout):
    book, dates = openpyxl.Workbook(), {f"{month:%Y-%m}": month for month in MONTHS}
    book.active.append(["Sales"])
    for line in LAYOUTS[layout].splitlines():
        book.active.append(
            [
                None,
                *(
                    dates.get(cell) or (int(cell) if cell.isdigit() and len(cell) < 3 else cell)
                    for cell in line.split(",")
                ),
            ]
        )
    book.create_sheet("Remarks").append(["See the first sheet"])
    book.save(path := tmp_path / "sales.xlsx")
    assert sales(mi.read_history(path)) == SALES
    book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(mi.InputError, match="'Sheet Copy'.*--sheet"):
        mi.read_history(path)
    assert sales(mi.read_history(path, sheet="sheet copy")) == SALES


@pytest.mark.parametrize("layout", LAYOUTS)
def test_data_frames(layout):
    rows = [line.split(",") for line in LAYOUTS[layout].splitlines()]
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    for given in (frame, frame.set_index(rows[0][0])):
        assert sales(mi.read_history(given)) == SALES


def test_dates_last_and_a_single_item(read):
    assert sales(read(re.sub(r"(?m)^([^,]+),(.+)$", r"\2,\1", COLUMNS))) == SALES
    assert sales(read("date,units\n2025-01,1\n2025-01,2\n2025-03,4\n")) == {"units": [3, 0, 4]}


def test_an_error_cell_is_reported(tmp_path):
    book = openpyxl.Workbook()
    for row in (["item", 1, 2], ["a", 3, "#DIV/0!"]):
        book.active.append(row)
    book.save(path := tmp_path / "sales.xlsx")
    with pytest.warns(UserWarning, match="count as empty"):
        assert mi.read_history(path).count(axis=1).tolist() == [1]


def test_several_key_columns(read):
    wide = read("store,product,1,2,3\n01,4711,5,6,7\n02,4711,0,1,0\n")
    long = read("Week,Store,Product,Price,Units\n1,01,4711,2.5,5\n2,01,4711,2.4,6\n3,01,4711,2.5,7\n2,02,4711,2.5,1\n")
    assert sales(wide) == sales(long) == {("01", "4711"): [5, 6, 7], ("02", "4711"): [0, 1, 0]}


@pytest.mark.parametrize(
    ("layout", "old", "new"),
    [("rows", "0,12", "0,"), ("columns", "03,12", "03,NA"), ("long", "03,10\n007,2025-03,2", "03,")],
)
def test_an_empty_cell_is_missing(read, layout, old, new):
    assert np.array_equal(read(LAYOUTS[layout].replace(old, new)).loc["007"], [3, 0, np.nan, 5], equal_nan=True)


def test_a_period_without_any_row_is_zero_and_days_add_up(read):
    text = "sku,date,qty\na,2025-01-06,1\na,2025-01-07,2\na,2025-01-21,4\n"
    assert sales(read(text, period="week")) == {"a": [3, 0, 4]}
    assert sales(read(text, period="day"))["a"] == [1, 2, *[0] * 13, 4]


@pytest.mark.parametrize(
    "text",
    [
        ROWS + "Total,4,1,12,7\n",
        ROWS + "Yhteensä,4,1,12,7\n",
        ROWS + ",4,1,12,7\n",
        ROWS + "Store A total,4,1,12,7\n",
        "item,2025-01,2025-02,2025-03,Q1 2025,2025-04,Total\n007,3,0,12,15,5,20\nÉcrou 6,1,1,0,2,2,4\n",
        COLUMNS + "GRAND TOTAL,20,4\n",
        "month,007,Écrou 6,Sum\n2025-01,3,1,4\n2025-02,0,1,1\n2025-03,12,0,12\n2025-04,5,2,7\n",
        LONG + "Total,,24\n",
        LONG + "007 Total,,20\n007,Total,20\n",
    ],
)
def test_totals_are_left_out_with_a_warning(read, text):
    if "Yhteensä" in text:
        text = text.replace("Yhteensä,4,1,12,7", "more,1,1,1,1\nYhteensä,5,2,13,8")
    history = read(text)
    assert {item: row for item, row in sales(history).items() if item != "more"} == SALES
    assert "left out" in history.attrs["notes"][0]


def test_a_product_may_be_called_total(read):
    history = read(ROWS + "Total Care,9,9,9,9\n")
    assert len(history) == 3 and "taken for an item" in history.attrs["notes"][0]


def test_returns_are_never_netted_unasked(read):
    text = LONG.replace("03,2", "03,(2)")
    history = read(text)
    assert history.loc["007"].min() == -2 and "--returns" in history.attrs["notes"][0]
    assert [read(text, returns=way).loc["007"].iloc[2] for way in ("ignore", "net")] == [10, 8]
    assert read(ROWS.replace("12", "-12"), returns="net").loc["007"].iloc[2] == 0


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("1.200;3,0", {}, 1200),
        ("1,200;3.0", {}, 1200),
        ("1 200;3", {}, 1200),
        ("1.000;3", {"decimal": "."}, 1),
        ("1.000;3", {"decimal": ","}, 1000),
    ],
)
def test_thousands(read, cells, options, expected):
    assert sales(read(f"item;1;2\na;{cells}\n", **options)) == {"a": [expected, 3]}


def test_other_code_pages(read):
    text = "item,1,2\nПодшипник роликовый,1,2\nГайка стальная,3,4\n"
    assert read(text.encode("cp1251")).index[1] == "Гайка стальная"
    assert read("item,1,2\nŁożysko,1,2\n".encode("cp1250"), encoding="cp1250").index[0] == "Łożysko"


@pytest.mark.parametrize(
    ("text", "flag", "options"),
    [
        (with_dates(LONG, [f"01/0{month}/2025" for month in range(1, 5)]), "--date-order", {"date_order": "dmy"}),
        (with_dates(ROWS, ["spring", "summer", "autumn", "winter"]), "--layout", {"layout": "rows"}),
        (with_dates(LONG, ["2025-01-30", "2025-02-27", "2025-03-28", "2025-04-29"]), "--period", {"period": "month"}),
        (ROWS.replace(",12,", ",12.000,"), "--decimal", {"decimal": "."}),
        (
            "".join(f"{line},{f'c{row}' if row else 'customer'}\n" for row, line in enumerate(LONG.splitlines())),
            "--keys",
            {"keys": "Item"},
        ),
        (
            "".join(f"{line},{9 if row else 'units returned'}\n" for row, line in enumerate(LONG.splitlines())),
            "--quantity-column",
            {"quantity_column": "quantity"},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("--") else "",
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, flag, options):
    with pytest.raises(mi.InputError, match=flag):
        read(text)
    assert sales(read(text, **options)) == SALES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs a header"),
        ("item,1,2\n", "needs a header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not CSV"),
        (b"PK\x03\x04 cut short", "cannot be opened"),
        (ROWS.replace("007", '"007'), "line 2"),
        (ROWS.replace("12,5", "12,5,9"), "line 2 has more cells"),
        (LONG.replace("2025-02", "soon"), "'soon' on line 4"),
        (LONG.replace("2025-02", "2052-02"), "'2052-02' on line 4"),
        (LONG.replace("007,2025-04", ",2025-04"), "line 7 has a quantity, but no item"),
        (COLUMNS.partition("\n")[2], "add a header"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(read, content, message):
    with pytest.raises(mi.InputError, match=f"sales.csv: .*{message}"):
        read(content)


def test_small_sales_are_not_taken_for_periods(read):
    random = np.random.default_rng(3)
    for mean in np.linspace(0.1, 6, 40):
        frame = pd.DataFrame(random.poisson(mean, (24, 2)), columns=["bolt", "nut"])
        assert sales(read(frame.to_csv(index=False))) == frame.to_dict("list")
    assert sales(read("nut,bolt\n4,1\n5,0\n6,2\n1,0\n3,1\n"))["nut"] == [4, 5, 6, 1, 3]


def test_a_counting_first_column_is_reported_unless_its_title_names_a_time(read):
    body = ",nut\n1,4\n2,5\n3,6\n"
    assert sales(read("bolt" + body)) == sales(read("week" + body)) == {"nut": [4, 5, 6]}
    assert "'bolt' is taken for the periods" in read("bolt" + body).attrs["notes"][0]
    assert not read("week" + body).attrs["notes"]
    assert sales(read("period,bolt,nut\n1,1,4\n2,2,5\n3,3,6\n")) == {"bolt": [1, 2, 3], "nut": [4, 5, 6]}


@pytest.mark.parametrize("weeks", [[*range(48, 53), *range(1, 5)], range(9, 0, -1), sorted(range(1, 13), key=str)])
def test_numbered_periods_may_wrap_or_run_backwards(read, weeks):
    history = read("sku," + ",".join(map(str, weeks)) + "\nbolt" + ",2" * len(weeks))
    assert sales(history) == {"bolt": [2] * len(weeks)}


def test_items_numbered_from_one_are_not_row_numbers(read):
    assert sales(read(",week 1,week 2\n1,3,4\n2,5,6\n")) == {"1": [3, 4], "2": [5, 6]}


def test_the_empty_keys_of_a_pivot_table_are_reported(read):
    history = read("store,product,2025-01,2025-02\nNorth,bolt,1,2\n,nut,3,4\n")
    assert "empty first key" in history.attrs["notes"][0] and "'nut'" in history.attrs["notes"][0]


def test_the_real_catalogues(data_folder):
    for name, layout in (("carparts", "columns"), ("hospital", "rows")):
        history, plain = (
            mi.read_history(data_folder / f"{name}.csv"),
            pd.read_csv(data_folder / f"{name}.csv", index_col=0),
        )
        assert history.attrs["layout"] == layout and not history.attrs["notes"]
        assert np.array_equal(history, plain if layout == "rows" else plain.T, equal_nan=True)
