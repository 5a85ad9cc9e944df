"""Holds the table of verbs in docs/choosing-a-model.md true."""

import dataclasses
import re

import pytest
from perishable import Perishable
from published import ROOT
from test_event_models import SHOP
from test_own_models import BUILT_IN, SMALL

import markovinv as mi

CASES = {f"`{type(model).__name__}`": (model, policy) for model, policy in BUILT_IN} | {
    "`DecisionProcess`": (mi.DecisionProcess([[[0.5, 0.5], [1, 0]]], [[1], [4]]), lambda state: 0),
    "your own `step`": (Perishable(demand=SMALL), mi.BaseStock(3)),
    "your own `Events`": (SHOP, mi.BaseStock(3)),
}
SECTION = (ROOT / "docs" / "choosing-a-model.md").read_text(encoding="utf-8").split("## Verbs by model")[1]
HEADER, _, *ROWS = [[cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"^\|.*", SECTION, re.M)]
CELLS = [(row[0], verb.strip("`"), cell) for row in ROWS for verb, cell in zip(HEADER[1:], row[1:], strict=True)]


def test_the_table_has_every_model():
    assert sorted(row[0] for row in ROWS) == sorted(CASES)


@pytest.mark.parametrize(("name", "verb", "cell"), CELLS)
def test_each_cell(name, verb, cell):
    model, call = CASES[name][0], getattr(mi, verb)
    if cell in ("no", "with `levels=`"):
        with pytest.raises(mi.InputError, match=type(model).__name__) as refusal:
            call(model)
        assert not re.search(r"\b_[a-z]", str(refusal.value))
    if cell == "with `levels=`":
        assert not call(model, levels=range(5)).is_optimal
    elif cell != "no":
        assert call(model).is_optimal if cell == "proven" else call(model).error_bound < 1e-3


@pytest.mark.parametrize("name", CASES)
def test_the_verbs_that_work_on_every_model(name):
    model, policy = CASES[name]
    cost = pytest.approx(mi.evaluate(model, policy).cost, rel=2e-6)
    assert mi.check_model(model, policy, periods=20_000) and mi.chain(model, policy).recurrent_classes
    assert mi.simulate(model, policy, periods=600, seed=1).cost > 0
    assert mi.best_policy(model, lambda: policy).cost == cost
    assert mi.compare(model, {"given": policy}).cost["given"] == cost
    assert mi.sweep(mi.evaluate, model, policy, tolerance=[1e-6, 1e-7]).cost.tolist() == [cost, cost]


@pytest.mark.parametrize("name", [row[0] for row in ROWS if row[1:3] == ["proven", "yes"]])
def test_a_comparison_has_no_empty_row(name):
    model = CASES[name][0]
    model = dataclasses.replace(model, lead_time=1) if isinstance(model, mi.LostSales) else model
    assert mi.compare(model).cost.notna().all()
