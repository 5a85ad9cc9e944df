import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import markovinv as mi
from chains.running.memory import memory_limit
from chains.running.threads import core_count, thread_count

MODEL = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=1, holding_cost=1, shortage_cost=9)


def test_a_row_for_each_case_in_order():
    table = mi.sweep(mi.best_base_stock, MODEL, lead_time=range(1, 3), shortage_cost=[4, 9], holding_cost=2)
    assert table[["lead_time", "shortage_cost"]].values.tolist() == [[1, 4], [1, 9], [2, 4], [2, 9]]
    assert table.cost[2] == mi.best_base_stock(replace(MODEL, lead_time=2, shortage_cost=4, holding_cost=2)).cost


def test_arguments_of_the_verb_are_swept_or_passed_on():
    targets = mi.sweep(mi.best_base_stock, MODEL, fill_rate=[0.9, 0.99])
    assert (targets.result_fill_rate >= targets.fill_rate).all() and targets.level.is_unique
    assert mi.sweep(mi.evaluate, MODEL, policy=[mi.BaseStock(0), mi.BaseStock(13)]).cost[0] == pytest.approx(45)
    assert mi.sweep(mi.optimal_policy, MODEL, horizon=[1, 2], start=(0,)).cost[0] == pytest.approx(45)
    assert len(mi.sweep(mi.best_policy, MODEL, mi.CappedBaseStock, lead_time=[1, 2], level=range(12, 15), cap=6)) == 2
    assert (
        mi.sweep(mi.compare, MODEL, families=[mi.BaseStock], lead_time=[1, 2]).family.tolist()
        == ["optimal", "BaseStock"] * 2
    )
    assert mi.sweep(lambda model: model.demand.mean, MODEL, demand=[{1: 1}, {2: 1}]).value.tolist() == [1, 2]


def test_one_failure_does_not_lose_the_rest():
    table = mi.sweep(mi.best_base_stock, MODEL, lead_time=[1, 30])
    assert table.level[0] == 13 and "states" in table.error[1]


def test_an_executor_gives_the_same_table():
    with ThreadPoolExecutor(2) as executor:
        table = mi.sweep(mi.best_base_stock, MODEL, lead_time=range(4), executor=executor)
    assert table.equals(mi.sweep(mi.best_base_stock, MODEL, lead_time=range(4)))


@pytest.mark.skipif(core_count() < 2, reason="needs two cores")
def test_long_work_moves_to_single_threaded_workers_that_share_the_memory(monkeypatch):
    monkeypatch.setattr("markovinv.parallel._SECONDS_TO_START", 0)
    whole = memory_limit()

    def surroundings(model):
        if model.lead_time == 5 and memory_limit() < whole:
            raise mi.TooLargeError("needs all of it")
        return {"process": os.getpid(), "threads": thread_count(10**9), "memory": memory_limit()}

    table = mi.sweep(surroundings, MODEL, lead_time=range(6))
    away = table[table.process != os.getpid()]
    assert (
        len(away) >= 4 and (away.threads == 1).all() and (away.memory <= whole / 2).all() and table.memory[5] == whole
    )


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"leadtime": [1]}, "fields are demand, lead_time.*'leadtime'"),
        ({"lead_time": []}, "at least one value"),
        ({"lead_time": [1, -1]}, "lead_time must be"),
        ({"fill_rate": [2, 3]}, "fill_rate must be"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_input_says_why(grid, message):
    with pytest.raises(mi.InputError, match=message):
        mi.sweep(mi.best_base_stock, MODEL, **grid)
