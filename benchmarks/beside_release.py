"""The tasks of tasks.py and start_up.py, here and at an earlier commit, in turns.

A shared machine's speed may change twofold from one second to the next. So the two trees make one call each, straight
after each other, and the result is the median ratio of many such pairs.

Usage: python benchmarks/beside_release.py COMMIT [TASK ...]
"""

import compileall
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from start_up import STATEMENTS
from tasks import CALLS, PREPARED
from timing import print_machine, verdict

HERE = Path(__file__).resolve().parent
# Pairs are timed until there are enough of them, and this tree has also run for long enough.
LEAST_PAIRS = 15
LEAST_SECONDS = {"warm": 4, "cold": 25}
# A warm process times one call for each line that it reads.
WARM = """
import sys
from tasks import task_named
from timing import timed
task = task_named({!r})
for line in sys.stdin:
    print(timed(task)[1], flush=True)
"""
COLD = "from time import time; t = time(); import markovinv as mi; {}; print(time() - t)"


def python_in(root, script):
    environment = {**os.environ, "PYTHONPATH": f"{root}{os.pathsep}{HERE}"}
    return {"args": [sys.executable, "-c", script], "cwd": root, "env": environment, "text": True}


def cold_seconds(root, statement):
    return float(subprocess.check_output(**python_in(root, COLD.format(statement))))


def warm_seconds(process):
    print(file=process.stdin, flush=True)
    return float(process.stdout.readline())


def compare(name, time_now, time_before, least_seconds):
    """The first calls load the kernels, and are not counted. The trees take turns in going first."""
    time_now()
    time_before()
    now, before = [], []
    while len(now) < LEAST_PAIRS or sum(now) < least_seconds:
        turns = [(now, time_now), (before, time_before)]
        for times, timer in reversed(turns) if len(now) % 2 else turns:
            times.append(timer())
    lower, ratio, upper = np.percentile(np.divide(now, before), [25, 50, 75])
    result = f"{ratio:.2f} times as long (within 10%: {verdict(ratio <= 1.1)})"
    print(f"{name}: {np.median(now):.4f} s, {result}; quartiles {lower:.2f}, {upper:.2f} of {len(now)}", flush=True)


def compare_warm(name, roots):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ExitStack() as stack:
        processes = [
            stack.enter_context(subprocess.Popen(**python_in(root, WARM.format(name)), **pipes)) for root in roots
        ]
        compare(name, *(partial(warm_seconds, process) for process in processes), LEAST_SECONDS["warm"])


if __name__ == "__main__":
    print_machine()
    statements = {f"cold {name}": statement for name, statement, _ in STATEMENTS}
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", sys.argv[1]], cwd=HERE.parent)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        roots = HERE.parent, Path(earlier)
        for package in (root / name for root in roots for name in ("chains", "builders", "markovinv")):
            compileall.compile_dir(package, quiet=1)
        for name in sys.argv[2:] or [*PREPARED, *CALLS, *statements]:
            if name in statements:
                compare(name, *(partial(cold_seconds, root, statements[name]) for root in roots), LEAST_SECONDS["cold"])
            else:
                compare_warm(name, roots)
