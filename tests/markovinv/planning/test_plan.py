import math
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import markovinv as mi
from markovinv.command_line import main

SALES = {"bolt": [0, 0, 7, None, 1, 0], "nut": [3, 4, 2, 5, 3, 4]}
TERMS = {"lead_time": 2, "holding_cost": 1, "shortage_cost": 19}


def catalogue(items):
    random = np.random.default_rng(1)
    return {f"item {item}": random.poisson(random.uniform(1, 9), 30) for item in range(items)}


FRAME = pd.DataFrame(
    {"bolt": [1, 2, 0, 3, 0], "nut": [4, 5, 6, 2, 4]}, pd.date_range("2025-01-06", periods=5, freq="7D")
)


@pytest.mark.parametrize(
    "history",
    [
        FRAME,
        FRAME.T,
        FRAME.to_period("W"),
        FRAME.reset_index(drop=True),
        FRAME.reset_index(drop=True).to_dict(),
        FRAME.to_dict(),
        FRAME.stack(),
        mi.read_history(FRAME).reset_index(),
        FRAME.unstack().rename_axis(["item", "date"]).rename("sold"),
    ],
)
def test_every_shape_that_pandas_gives_is_the_same_plan(history):
    plan, expected = mi.plan(history, **TERMS), mi.plan(FRAME.to_dict("list"), **TERMS)
    assert plan.values.tolist() == expected.values.tolist()


@pytest.mark.parametrize(("row", "column"), [("Total", None), (None, "total"), ("All", "All")])
def test_totals_added_to_a_history_are_not_demand(row, column):
    history = mi.read_history(FRAME)
    if row:
        history.loc[row] = history.sum()
    if column:
        history[column] = history.sum(axis=1)
    with pytest.warns(UserWarning, match="left out, as totals"):
        assert mi.plan(history, **TERMS).equals(mi.plan(FRAME, **TERMS))


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([1, 2], "dict of sales by item"),
        ({"bolt": 3}, "'bolt' has 3"),
        ({"bolt": {1, 2}}, "sequence of sales"),
        ({"bolt": "12"}, "sequence of sales"),
        (pd.DataFrame([[1, 4], [0, 2]]), "layout= of read_history"),
    ],
)
def test_a_history_of_another_shape_is_refused(history, message):
    with pytest.raises(mi.InputError, match=message):
        mi.plan(history, **TERMS)


@pytest.mark.parametrize("target", [{}, {"fill_rate": 0.97}, {"service_level": 0.8}])
def test_a_row_is_what_the_verbs_give(target):
    plan = mi.plan(SALES, review_period=2, **TERMS, **target)
    for row, sales in zip(plan.itertuples(), SALES.values(), strict=True):
        model = mi.LostSales(demand=mi.Pmf.from_samples(sales), review_period=2, **TERMS)
        best = mi.best_base_stock(model, **target)
        assert (row.level, row.cost, row.fill_rate, row.error_bound) == (
            best.level,
            best.cost,
            best.evaluation.fill_rate,
            best.error_bound,
        )
        assert row.normal_excess_cost == pytest.approx(
            mi.evaluate(model, mi.BaseStock(row.normal_level)).cost - best.cost, abs=1e-4
        )
    assert plan.item.tolist() == list(SALES) and set(plan.method) == {"exact"}


def test_the_normal_formula():
    def level(**terms):
        return mi.plan({"a": [0, 20]}, lead_time=3, holding_cost=1, **terms).normal_level[0]

    assert level(shortage_cost=19) == level(service_level=0.95) == math.ceil(40 + 1.645 * 20)
    # The normal loss function is 0.0833 at one standard deviation.
    assert level(fill_rate=1 - 0.0834 * 20 / 10) == 60


def test_fitted_demand_and_unreliable_supply():
    fits = {"poisson": mi.Pmf.poisson(1.6), "negative-binomial": mi.Pmf.negative_binomial(1.6, 9.3)}
    for name, demand in fits.items():
        plan = mi.plan(SALES, distribution=name, **TERMS)
        assert plan.cost[0] == pytest.approx(mi.best_base_stock(mi.LostSales(demand=demand, **TERMS)).cost)
    assert "as Poisson" in plan.note[1]
    terms = {"delivery_probability": 0.8, "holding_cost": 1, "shortage_cost": 19}
    model = mi.UnreliableSupply(demand=mi.Pmf.from_samples(SALES["nut"]), **terms)
    assert mi.plan(SALES, **terms).level[1] == mi.best_base_stock(model).level


def test_parameters_by_item_or_by_one_key():
    index = pd.MultiIndex.from_product([["north", "south"], [17, 18]], names=["store", "product"])
    history = pd.DataFrame([SALES["nut"]] * 4, index)
    plan = mi.plan(
        history,
        **TERMS
        | {
            "lead_time": pd.Series({18: 3, 17: 1}).rename_axis("product"),
            "holding_cost": pd.Series([1, 1, 1, -1], index),
        },
    )
    expected = [mi.plan(SALES, **TERMS | {"lead_time": lead_time}).level[1] for lead_time in (1, 3, 1)]
    assert plan.level[:3].tolist() == expected and "holding_cost must be" in plan.note[3]
    assert list(plan.columns[:3]) == ["store", "product", "level"]
    assert mi.plan(SALES, **TERMS | {"lead_time": {"nut": 2}}).note.tolist() == ["lead_time is missing", ""]


def test_identical_problems_are_solved_once(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "markovinv.planning.catalogue.item_plan.best_base_stock",
        lambda model, **options: calls.append(model) or mi.best_base_stock(model),
    )
    plan = mi.plan({"a": [1, 2, 0], "b": [0, 2, 1], "c": [5, 1, 1]}, **TERMS)
    assert len(calls) == 2 and plan.level[0] == plan.level[1]


def test_an_item_over_the_budget_is_simulated_and_marked():
    exact, rough = mi.plan(SALES, **TERMS), mi.plan(SALES, max_states=10, **TERMS)
    assert set(rough.method) == {"simulation"} and rough.note.str.contains("not proven").all()
    assert rough.level.equals(exact.level) and ((rough.cost - exact.cost).abs() < 2 * rough.error_bound).all()


def test_unusable_items_say_why_and_the_others_finish():
    faults = {
        "negative": [1, -2],
        "whole": [1.5],
        "not a number": [1, "few"],
        "no period": [None],
        "larger units": [4e12],
        "nothing was sold": [0, 0],
    }
    plan = mi.plan(faults | SALES, **TERMS).set_index("item")
    assert all(fault in plan.note[fault] for fault in faults)
    assert plan.method.tolist() == ["failed"] * 5 + ["exact"] * 3 and plan.level.isna().sum() == 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lead_time": -1}, "lead_time must be"),
        ({"lead_time": None}, "lead_time is missing"),
        ({"lead_time": [1, 2]}, "Series or dict"),
        ({"lead_time": pd.Series([1, 2])}, "names none of the items"),
        ({"shortage_cost": None}, "is needed"),
        ({"holding_cost": 0}, "no finite best level"),
        ({"fill_rate": 98}, "fill_rate must be"),
        ({"delivery_probability": 0.9}, "leave out lead_time"),
        ({"distribution": "normal"}, "distribution must be"),
    ],
)
def test_a_fault_in_all_items_is_raised(changes, message):
    with pytest.raises(mi.InputError, match=message):
        mi.plan(SALES, **TERMS | changes)


def test_real_parts(data_folder):
    history = mi.read_history(data_folder / "carparts.csv").loc[["21311636", "21029627"]]
    plan = mi.plan(history, **TERMS | {"lead_time": 3})
    assert plan.level.tolist() == [11, 2] and plan.cost.tolist() == pytest.approx([6.78818, 2.23810], abs=1e-5)


@pytest.mark.parametrize(
    "make", [ThreadPoolExecutor, lambda workers: ProcessPoolExecutor(workers, get_context("spawn"))]
)
def test_executors_give_the_same_plan(make):
    with make(2) as executor:
        assert mi.plan(catalogue(8), executor=executor, **TERMS).equals(mi.plan(catalogue(8), **TERMS))


def test_a_dask_cluster_gives_the_same_plan_even_if_it_loses_a_worker(tmp_path, capsysbinary):
    history, options = (
        catalogue(200),
        {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path},
    )
    with mi.thread_limit(1):
        serial = mi.plan(history, **TERMS)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as client,
    ):
        assert mi.plan(history, executor=client, **TERMS).equals(serial)

        (path := tmp_path / "sales.csv").write_text("item,1,2,3\nnut,3,4,2\n")
        command = ["plan", str(path), "--lead-time", "2", "--holding-cost", "1", "--shortage-cost", "19"]
        assert main(command) == 0
        local = capsysbinary.readouterr().out
        assert (
            main([*command, "--scheduler", cluster.scheduler_address]) == 0 and capsysbinary.readouterr().out == local
        )

        victim, process = next(iter(client.run(os.getpid).items()))
        before, unfinished = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()), []

        def lose_a_worker():
            deadline = time.monotonic() + 60
            while sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) < before + 25:
                assert time.monotonic() < deadline
            os.kill(process, 9)
            unfinished.append(sum(map(len, client.processing().values())))

        (thread := threading.Thread(target=lose_a_worker)).start()
        survived = mi.plan(history, executor=client, **TERMS)
        thread.join()
        assert survived.equals(serial) and unfinished[0] > 0 and victim not in client.nthreads()


def test_a_frame_with_numbered_rows_keeps_its_numbers():
    sales = pd.DataFrame([[1, 2, 3], [9, 8, 7]], columns=["2025-01", "2025-02", "2025-03"])
    terms = {"lead_time": pd.Series([0, 2]), "holding_cost": 1, "shortage_cost": 9}
    plan = mi.plan(sales, **terms)
    assert plan.item.tolist() == ["0", "1"] and plan.level.equals(mi.plan(dict(sales.T), **terms).level)
