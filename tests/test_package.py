import re
import subprocess
import sys

import pytest
from published import ROOT

import builders
import chains
import markovinv as mi
from builders.core.parameters import Parameters


def python(*arguments, cwd=ROOT):
    return subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, timeout=120)


def test_each_package_exports_its_share_of_the_public_names():
    for package in (chains, builders):
        assert all(getattr(mi, name) is getattr(package, name) and name in mi.__all__ for name in package.__all__)
    homes = {name: getattr(getattr(mi, name), "__module__", "").split(".")[0] for name in mi.__all__}
    assert {name for name, home in homes.items() if home == "chains"} == set(chains.__all__)
    assert {name for name, home in homes.items() if home == "builders"} <= set(builders.__all__)


def test_chains_stands_alone():
    script = "import sys; from chains import MarkovChain; print({'builders', 'markovinv'} & set(sys.modules))"
    assert python("-c", script).stdout.strip() == "set()"


def test_the_top_of_chains_stays_small():
    assert len([path for path in (ROOT / "chains").iterdir() if path.is_file()]) <= 15


def test_the_listing_of_builders_is_the_models_beside_core_and_policies():
    listed = {path.stem for path in (ROOT / "builders").iterdir() if path.suffix == ".py" or any(path.glob("*.py"))}
    public = [getattr(builders, name) for name in builders.__all__]
    models = [kind for kind in public if isinstance(kind, type) and issubclass(kind, Parameters)]
    assert listed == {model.__module__.split(".")[1] for model in models} | {"__init__", "core", "policies"}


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


def test_planning_loads_on_first_use_and_is_listed_before():
    script = (
        "import sys, markovinv as mi;"
        "print('markovinv.planning' in sys.modules, set(mi.__all__) <= set(dir(mi)), hasattr(mi, 'plans'));"
        "from markovinv import *;"
        "print(plan.__name__, plan is mi.plan)"
    )
    assert python("-c", script).stdout.split() == ["False", "True", "False", "plan", "True"]


@pytest.mark.parametrize("name", ["chains.py", "builders.py"])
def test_a_shadowing_file_is_named_and_not_run(tmp_path, name):
    (tmp_path / name).write_text("print('ran')")
    result = python("-c", "import markovinv", cwd=tmp_path)
    assert f"{name} hides the package" in result.stderr and not result.stdout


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
