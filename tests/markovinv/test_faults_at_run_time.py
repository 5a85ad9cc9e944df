"""Long runs survive lost workers, damaged caches and their own length."""

import os
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import joblib
import pytest
from distributed import Client, LocalCluster

import markovinv as mi
from chains.running.memory import memory_limit
from chains.running.threads import core_count

MODEL = mi.LostSales(demand={1: 1}, lead_time=1, holding_cost=1, shortage_cost=9)
CLUSTER = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
TWO_CORES = pytest.mark.skipif(core_count() < 2, reason="needs two cores")


def python(script, **settings):
    command = [sys.executable, "-c", f"import markovinv as mi\n{script}"]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=os.environ | settings)


def fatal_away_from(home):
    def verb(model):
        if model.lead_time == 7 and os.getpid() != home:
            time.sleep(0.5)
            os.kill(os.getpid(), 9)
        return {"process": os.getpid()}

    return verb


def fatal_in_a_worker(model, home):
    return fatal_away_from(home)(model)


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr("markovinv.parallel._SECONDS_TO_START", 0)


def test_repeated_factorisations_hold_no_memory():
    """In a fresh process, since what earlier tests left in the allocator can move the size by more than is allowed."""
    script = """
import gc, psutil
model = mi.LostSales(demand=mi.Pmf.poisson(30), lead_time=2, holding_cost=1, shortage_cost=9)
for _ in range(15):
    mi.evaluate(model, mi.BaseStock(50))
    gc.collect()
    print(psutil.Process().memory_info().rss)
"""
    sizes = list(map(int, python(script).stdout.split()))
    assert min(sizes[-3:]) - sizes[2] < 30e6


@TWO_CORES
def test_a_killed_local_worker_loses_nothing(eager):
    with pytest.warns(UserWarning, match="a worker was killed") as caught:
        table = mi.sweep(fatal_away_from(os.getpid()), MODEL, lead_time=range(8))
    assert len(caught) == 1 and table.process[7] == os.getpid() and (table.process != os.getpid()).sum() > 3


def test_a_broken_executor_loses_nothing(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        with pytest.warns(UserWarning, match="lost some work") as caught:
            table = mi.sweep(fatal_in_a_worker, MODEL, os.getpid(), lead_time=range(9), executor=pool)
        assert len(caught) == 1 and (table.process == os.getpid()).tolist() == [False] * 7 + [True] * 2
        with pytest.warns(UserWarning, match="takes no work"):
            assert len(mi.sweep(mi.best_base_stock, MODEL, lead_time=range(2), executor=pool)) == 2


def test_an_error_of_the_verb_itself_is_raised():
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        mi.sweep(lambda model: 1 / model.lead_time, MODEL, lead_time=range(3), executor=pool)


@pytest.mark.filterwarnings("error")
def test_work_that_cannot_be_sent_stays_serial(eager):
    database = sqlite3.connect(":memory:")
    table = mi.sweep(lambda model: database.execute("select 1").fetchone()[0], MODEL, lead_time=range(5))
    database.close()
    with joblib.parallel_config("multiprocessing"):
        assert len(mi.sweep(mi.best_base_stock, MODEL, lead_time=range(5))) == table.value.sum() == 5


def test_a_cluster_with_no_workers_says_so(tmp_path):
    with LocalCluster(n_workers=0, local_directory=tmp_path, **CLUSTER) as cluster, Client(cluster) as client:
        with pytest.warns(UserWarning, match="no workers") as caught:
            table = mi.sweep(mi.best_base_stock, MODEL, lead_time=range(3), executor=client)
        assert len(caught) == 1 and table.level.tolist() == [1, 2, 3]


def test_a_scheduler_that_dies_loses_nothing(tmp_path):
    script = f"""
import os, sys, time
from distributed import LocalCluster
cluster = LocalCluster(n_workers=1, processes=False, protocol="tcp", local_directory={str(tmp_path)!r}, **{CLUSTER!r})
print(cluster.scheduler_address, flush=True)
time.sleep(100)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as host:
        try:
            with (
                Client(host.stdout.readline().strip(), timeout=5, set_as_default=False) as client,
                pytest.warns(UserWarning, match="solved in this process") as caught,
            ):
                home = os.getpid()

                def verb(model):
                    if os.getpid() != home:
                        (tmp_path / f"case {model.lead_time}").touch()
                        time.sleep(0.3)
                        if len(list(tmp_path.glob("case *"))) == 4:
                            os.kill(os.getpid(), 9)
                    return {"process": os.getpid()}

                table = mi.sweep(verb, MODEL, lead_time=range(8), executor=client)
        finally:
            host.kill()
    assert len(caught) == 1 and len(table) == 8 and 0 < (table.process == host.pid).sum() < 4


def test_shares_of_memory_follow_the_executor(tmp_path):
    def share(model):
        return mi.Problem().max_memory

    with ThreadPoolExecutor(8) as pool:
        assert set(mi.sweep(share, MODEL, lead_time=range(9), executor=pool).value) == {memory_limit() // 8}
    with (
        LocalCluster(n_workers=1, memory_limit="400MB", local_directory=tmp_path, **CLUSTER) as cluster,
        Client(cluster) as client,
    ):
        assert 0 < mi.sweep(share, MODEL, lead_time=[1], executor=client).value[0] < 200e6


def test_what_is_solved_exactly_does_not_depend_on_the_executor(monkeypatch):
    sales, terms = {"bolt": [3, 9, 4, 7], "nut": [1, 0, 2, 1]}, {"lead_time": 4, "holding_cost": 1, "shortage_cost": 19}
    alone, table = mi.plan(sales, **terms), mi.sweep(mi.compare, MODEL, lead_time=[3])
    monkeypatch.setattr("markovinv.parallel.worker_memory", lambda sharers: 1000)
    with ThreadPoolExecutor(2) as pool:
        assert mi.plan(sales, executor=pool, **terms).equals(alone) and set(alone.method) == {"exact"}
        assert mi.sweep(mi.compare, MODEL, lead_time=[3], executor=pool).cost.equals(table.cost)


LARGE = "mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=5, holding_cost=1, shortage_cost=19)"


def test_a_thread_may_outlive_the_script():
    run = python(f"""
import threading
def solve():
    threading.main_thread().join()
    print(round(mi.evaluate({LARGE}, mi.BaseStock(36)).cost, 2))
    print(len(mi.sweep(mi.optimal_policy, {LARGE}, lead_time=[1, 2])))
threading.Thread(target=solve).start()
""")
    assert run.stdout.split() == ["9.75", "2"] and not run.stderr


def test_a_damaged_or_full_cache_costs_a_compile(tmp_path):
    script = "print(mi.simulate(mi.Events({}, [lambda: mi.Change(cost=2)]), lambda state: ()).cost)"

    def run(preamble=""):
        done = python(preamble + script, NUMBA_CACHE_DIR=str(tmp_path))
        assert (done.stdout, done.stderr) == ("2.0\n", "")

    if sys.platform == "linux":
        run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n")
    run()
    for suffix in ("nbc", "nbi"):
        (entry,) = tmp_path.rglob(f"*.{suffix}")
        entry.write_bytes(entry.read_bytes()[:40])
        run()
        assert entry.stat().st_size > 40
