import io
import subprocess
import sys

import pytest

import markovinv as mi
from chains.running.memory import container_limits
from chains.running.progress import Progress


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=120)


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
