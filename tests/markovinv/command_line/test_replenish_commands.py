"""``markovinv replenish`` and ``markovinv backtest``."""

import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import markovinv as mi
from markovinv.command_line import main

SALES = "item,1,2,3,4,5,6,7,8\n007,3,0,12,5,4,4,0,0\n=1+1,1,1,0,2,0,1,3,1\n1E5,20,25,18,22,30,21,19,26\n"
TERMS = {"lead_time": 2, "holding_cost": 1, "shortage_cost": 9}
FLAGS = ["--lead-time", "2", "--holding-cost", "1", "--shortage-cost", "9"]
REPLENISH = ["replenish", "sales.csv", "--stock", "stock.csv", *FLAGS]
STOCK = {"on_hand": [2, 0, 30], "on_order": [[0, 5], [1, 0], [20, 0]]}
IN_STOCK = [[True] * 6 + [False] * 2, [True] * 8, [True] * 8]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sales.csv").write_text(SALES)
    Path("stock.csv").write_text("item,on_hand,on_order_1,on_order_2\n007,2,0,5\n=1+1,0,1,0\n1E5,30,20,\n")


def printed(capsys, *arguments):
    assert main(list(arguments)) == 0
    out, err = capsys.readouterr()
    return pd.read_csv(io.StringIO(out), dtype={"item": str}), err


def expected(**given):
    return mi.replenish("sales.csv", **STOCK, **TERMS, **given).order.tolist()


@pytest.mark.parametrize(
    "text",
    [
        None,
        "Stock report\n\nSKU;Name;Due week 2;Stock value;Due week 1;Stock\n1E5;x;0;1,5;20;30\n7;y;5;2;0;2\n"
        "=1+1;z;0;0;1;0\nTotal;;5;3,5;21;32\n",
        "item,Start Inventory,End Inventory,In Transit W+1,In Transit W+2\n007,9,2,0,5\n=1+1,9,0,1,0\n1E5,9,30,20,0\n",
        "item\tquantity\t1\t2\n007\t2\t0\t5\n=1+1\t0\t1\t0\n1E5\t30\t20\t0\n",
    ],
)
def test_the_stock_file_is_read_by_its_titles(capsys, text):
    if text:
        Path("stock.csv").write_text(text, encoding="utf-16")
    orders, said = printed(capsys, *REPLENISH)
    assert orders.order.tolist() == expected() and orders.item.tolist() == ["007", "'=1+1", "1E5"]
    assert f"Order {sum(expected())} units" in said and ("not used" in said) == (
        "ame" in str(text) or "Start" in str(text)
    )


def test_flags_forecasts_and_packs_come_from_files(capsys):
    Path("flags.csv").write_text("week;item;available\n7;007;FALSE\n8;007;FALSE\n8;1E5;TRUE\n8;gone;TRUE\n")
    Path("means.csv").write_text("unique_id,ds,Theta\n" + "".join(f"1E5,{week},50.5\n" for week in (9, 10, 11)))
    Path("items.csv").write_text("item,pack size\n1E5,12\n")
    files = ["--in-stock", "flags.csv", "--forecast", "means.csv", "--items", "items.csv"]
    orders, said = printed(capsys, *REPLENISH, *files)
    assert orders.order.tolist() == expected(in_stock=IN_STOCK, forecast={"1E5": 50.5}, pack_size={"1E5": 12})
    assert orders.order[2] % 12 == 0 and "not in the history: 'gone'" in said


def test_faults_in_the_stock_file_get_rows(capsys):
    Path("stock.csv").write_text("item,on_hand,due_3\n007,-2,0\n1E5,3,\nnew,1,1\n")
    orders, said = printed(capsys, *REPLENISH)
    assert orders.item.tolist()[3:] == ["new"] and "3 not ordered" in said
    assert ["negative" in orders.note[0], "missing" in orders.note[1], orders.order[2] > 0] == [True] * 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,on hand,on order\n007,1,2\n", "cannot tell when 'on order' arrives"),
        ("item,north,south\n007,1,2\n", "which of 'north', 'south' is the stock on hand"),
        ("item,on hand\nother,1\n", "stock.csv: names none of the items"),
        ("item,on hand,due 3\n007,1,2\n", "beyond the lead time"),
    ],
)
def test_an_unclear_stock_file_is_one_line(capsys, text, message):
    Path("stock.csv").write_text(text)
    assert main(REPLENISH) == 1
    said = capsys.readouterr().err
    assert message in said and said.count("\n") == 1


def test_the_stock_file_is_never_written_over(capsys):
    assert main([*REPLENISH, "-o", "stock.csv"]) == 1 and "is the input" in capsys.readouterr().err


def test_names_stay_text_in_a_workbook():
    assert main([*REPLENISH, "-o", "orders.xlsx"]) == 0
    rows = list(openpyxl.load_workbook("orders.xlsx").active.iter_rows(min_row=2))
    assert [(row[0].value, row[0].data_type) for row in rows] == [("007", "s"), ("=1+1", "s"), ("1E5", "s")]
    assert [row[1].value for row in rows] == expected()


def test_a_backtest_prints_the_totals_and_writes_the_items(capsys):
    totals, said = printed(
        capsys, "backtest", "sales.csv", *FLAGS, "--periods", "3", "--cover", "3", "4", "-o", "all.xlsx"
    )
    result = mi.backtest("sales.csv", periods=3, cover=[3, 4], **TERMS)
    assert totals.set_index("rule").cost.to_dict() == result.total.cost.to_dict() and "from 6 to 8" in said
    sheets = pd.read_excel("all.xlsx", sheet_name=None, engine="calamine")
    assert sheets["by item"].cost.tolist() == result.by_item.cost.tolist() and len(sheets["total"]) == 5
