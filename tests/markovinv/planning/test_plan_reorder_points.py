import pandas as pd
import pytest

import markovinv as mi
from markovinv.command_line.commands import main

SALES = {"bolt": [0, 0, 7, 0, 1, 0], "nut": [3, 4, 2, 5, 3, 4], "idle": [0] * 6, "steady": [2] * 6}
TERMS = {"lead_time": 1, "holding_cost": 1}


def model_of(item, kind, **terms):
    return kind(demand=mi.Pmf.from_samples(SALES[item]), **TERMS, **terms)


@pytest.mark.parametrize("kind", [mi.Backorders, mi.LostSales])
@pytest.mark.parametrize("target", [{}, {"fill_rate": 0.95}])
def test_a_fixed_cost_gives_the_best_reorder_point(kind, target):
    costs = {"shortage_cost": None if target else 19, "fixed_cost": 12}
    table = mi.plan(SALES, backorders=kind is mi.Backorders, **TERMS, **costs, **target).set_index("item")
    for item in "bolt", "nut", "steady":
        row, model = table.loc[item], model_of(item, kind, **costs)
        tried = mi.best_policy(model, mi.ReorderPoint, s=range(12), S=range(4, 20), **target)
        assert row["cost"] == pytest.approx(mi.evaluate(model, mi.ReorderPoint(row["s"], row["S"])).cost, rel=3e-6)
        assert row["cost"] == pytest.approx(tried.cost, rel=3e-6) and row["level"] == row["S"]
        assert ("not proven" in row["note"]) == (kind is mi.LostSales)
    assert table.loc["idle", ["s", "S", "cost"]].tolist() == [-1, 0, 0]


@pytest.mark.parametrize("target", [{"shortage_cost": 19}, {"shortage_cost": 2}, {"fill_rate": 0.95}])
def test_simulation_comes_close_to_the_exact_plan(target):
    options = {"fixed_cost": 12, **TERMS, **target}
    exact, rough = (mi.plan({"nut": SALES["nut"]}, max_states=most, **options).iloc[0] for most in (10**6, 0))
    assert rough["method"] == "simulation" and rough["cost"] == pytest.approx(exact["cost"], rel=0.02)


def test_the_columns_are_as_ever_without_either():
    assert "s" not in mi.plan(SALES, shortage_cost=9, backorders=False, **TERMS)


def test_both_go_by_item_on_the_command_line(tmp_path):
    sales, items, output = (str(tmp_path / f"{name}.csv") for name in ("sales", "items", "plan"))
    pd.DataFrame(SALES, [f"2026-0{month}" for month in range(1, 7)]).T.rename_axis("item").to_csv(sales)
    (tmp_path / "items.csv").write_text("item,Backorders,Fixed cost\nbolt,no,0\nnut,,30\nidle,perhaps,\n")
    flags = ["--lead-time", "1", "--holding-cost", "1", "--shortage-cost", "9", "--backorders", "--fixed-cost", "5"]
    assert main(["plan", sales, *flags, "--items", items, "-o", output]) == 0
    table = pd.read_csv(output, index_col="item")
    assert table.loc["bolt", "S"] == mi.best_base_stock(model_of("bolt", mi.LostSales, shortage_cost=9)).level
    for item, fixed_cost in ("nut", 30), ("steady", 5):
        best = mi.best_policy(model_of(item, mi.Backorders, shortage_cost=9, fixed_cost=fixed_cost), mi.ReorderPoint)
        assert mi.ReorderPoint(*map(int, table.loc[item, ["s", "S"]])) == best.policy
    assert "backorders must be true or false" in table.loc["idle", "note"]


@pytest.mark.parametrize(
    ("items", "methods"),
    [
        ("item,backorders\nbolt,yes\nnut,no\n", ["exact", "exact"]),
        ("item,backorders,fixed_cost\nbolt,yes,about 12\nnut,no,3\n", ["failed", "exact"]),
        ("Parameters\n\nitem,lead_time\nbolt,#REF!\nnut,3\n", ["failed", "exact"]),
    ],
)
def test_a_first_row_of_words_is_not_taken_for_the_header(tmp_path, monkeypatch, items, methods):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sales.csv").write_text("item,2026-01,2026-02,2026-03\nbolt,0,7,1\nnut,3,4,2\n")
    (tmp_path / "items.csv").write_text(items)
    flags = ["--lead-time", "1", "--holding-cost", "1", "--shortage-cost", "9"]
    assert main(["plan", "sales.csv", *flags, "--items", "items.csv", "-o", "plan.csv"]) == 0
    assert pd.read_csv("plan.csv")["method"].tolist() == methods


def test_an_unreliable_supplier_takes_no_fixed_cost():
    with pytest.raises(mi.InputError, match="fixed_cost cannot"):
        mi.plan(SALES, holding_cost=1, shortage_cost=9, delivery_probability=0.9, fixed_cost=5)
