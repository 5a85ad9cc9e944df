"""The tasks of tasks.py and start_up.py, here and at an earlier commit, in turns.

Usage: python benchmarks/beside_release.py COMMIT [TASK ...]
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from start_up import STATEMENTS
from tasks import CALLS, PREPARED
from timing import print_machine, verdict

HERE = Path(__file__).resolve().parent
# One turn of a warm task is the median of seven calls, or of as many as start within two seconds.
WARM = """
from tasks import task_named
from statistics import median
from timing import timed
task = task_named({!r})
task()
times = []
while len(times) < 7 and sum(times) < 2:
    times.append(timed(task)[1])
print(median(times))
"""
COLD = "from time import time; t = time(); import markovinv as mi; {}; print(time() - t)"


def seconds(script, root):
    settings = {**os.environ, "PYTHONPATH": f"{root}{os.pathsep}{HERE}"}
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=root, env=settings))


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", sys.argv[1]], cwd=HERE.parent)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        roots = HERE.parent, Path(earlier)
        for package in (root / name for root in roots for name in ("chains", "builders", "markovinv")):
            compileall.compile_dir(package, quiet=1)
        tasks = {name: (WARM.format(name), 5) for name in (*PREPARED, *CALLS)}
        tasks |= {f"cold {name}": (COLD.format(code), 15) for name, code, _ in STATEMENTS}
        for name in sys.argv[2:] or tasks:
            script, turns = tasks[name]
            now, before = np.median([[seconds(script, root) for root in roots] for _ in range(turns)], axis=0)
            result = f"{now / before:.2f} times as long (within 10%: {verdict(now <= 1.1 * before)})"
            print(f"{name}: {now:.4f} s, {result}", flush=True)
