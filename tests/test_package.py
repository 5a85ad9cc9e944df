import ast
import io
import re
import subprocess
import sys

import pytest
from published import ROOT

import markovinv as mi
from chains.running.memory import container_limits
from chains.running.progress import Progress


def python(*arguments, cwd=ROOT):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(("package", "forbidden"), [("chains", {"builders", "markovinv"}), ("builders", {"markovinv"})])
def test_imports_go_one_way(package, forbidden):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    assert "chains" in imported and not imported & forbidden


def test_chains_never_mentions_inventory():
    words = re.compile(r"\b(inventory|stock|demand|lead time)\b", re.IGNORECASE)
    assert [path.name for path in (ROOT / "chains").rglob("*.py") if words.search(path.read_text())] == []


def test_every_public_name_is_documented():
    assert [name for name in mi.__all__ if name != "__version__" and not getattr(mi, name).__doc__] == []


def test_a_small_answer_loads_no_heavy_library():
    script = (
        "import sys, markovinv as mi;"
        "model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=3, holding_cost=1, shortage_cost=9);"
        "print(mi.best_base_stock(model).level);"
        "mi.MarkovChain([[0.5, 0.5], [1, 0]]).stationary();"
        "print([name for name in ('numba', 'pandas', 'matplotlib', 'scipy.stats', 'networkx') if name in sys.modules])"
    )
    assert python("-c", script).stdout.split() == ["23", "[]"]


@pytest.mark.parametrize("name", ["chains.py", "builders.py"])
def test_a_shadowing_file_is_named_and_not_run(tmp_path, name):
    (tmp_path / name).write_text("print('ran')")
    result = python("-c", "import markovinv", cwd=tmp_path)
    assert f"{name} hides the package" in result.stderr and not result.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="address-space limits are enforced on Linux")
def test_an_address_space_limit_counts():
    script = (
        "import resource; from chains.running.memory import memory_limit;"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, -1)); print(memory_limit())"
    )
    assert python("-c", script).stdout.strip() == "500000000"


def test_container_limits_count(tmp_path):
    files = {
        "proc/self/cgroup": "0::/jobs/mine\n4:cpu,memory:/old\n3:pids:/other",
        "sys/fs/cgroup/jobs/mine/memory.max": "max",
        "sys/fs/cgroup/jobs/memory.max": "700\n",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "900",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert sorted(container_limits(tmp_path)) == [700, 900]


@pytest.mark.parametrize(("is_terminal", "delay", "is_shown"), [(True, 0, True), (False, 0, False), (True, 600, False)])
def test_progress_shows_on_long_work_in_a_terminal(monkeypatch, is_terminal, delay, is_shown):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr("chains.running.progress.DELAY_SECONDS", delay)
    mi.MarkovChain.explore(0, lambda k: {(k + 1) % 1000: 1})
    assert ("Exploring" in screen.getvalue()) == is_shown
    with Progress("Outer", "steps"):
        mi.MarkovChain.explore(0, lambda k: {(k + 1) % 1000: 1})
    assert ("Outer" in screen.getvalue()) == is_shown


def test_the_demo_runs():
    assert re.search(r"level\s+26\n.*cost\s+8.604", python("examples/best_level.py").stdout)


@pytest.mark.parametrize(("part", "level", "cost"), [("21311636", 11, "6.78818"), ("21029627", 2, "2.23810")])
def test_the_demo_on_real_histories(data_folder, part, level, cost):
    options = "--lead-time", "3", "--holding-cost", "1", "--shortage-cost", "19"
    result = python("examples/best_level.py", data_folder / "carparts.csv", part, *options)
    assert re.search(rf"level\s+{level}\n.*cost\s+{cost} ", result.stdout)


@pytest.mark.parametrize(("text", "message"), [("a\n1\n", "no column 'b'"), ("b\n1\n-2\n", "-2"), ("b\nfew\n", "few")])
def test_the_demo_explains_a_bad_history(tmp_path, text, message):
    (tmp_path / "sales.csv").write_text(text)
    result = python("examples/best_level.py", tmp_path / "sales.csv", "b")
    assert result.returncode == 1 and message in result.stderr and "Traceback" not in result.stderr
