"""The work of lost_sales_speed.py and start_up.py, here and at an earlier commit, in turns.

Usage: python benchmarks/beside_release.py COMMIT
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from start_up import STATEMENTS
from timing import print_machine, verdict

HERE = Path(__file__).resolve().parent
WARM = """
from lost_sales_speed import work
from timing import median_seconds
task = work({!r})
task()
print(median_seconds(task, 7))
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
        tasks = [(name, WARM.format(name), 5) for name in ("step", "search", "evaluate", "optimal", "two periods")]
        for name, script, turns in tasks + [(name, COLD.format(code), 15) for name, code, _ in STATEMENTS]:
            now, before = np.median([[seconds(script, root) for root in roots] for _ in range(turns)], axis=0)
            print(f"{name}: {now:.4f} s, {now / before:.2f} times as long (within 10%: {verdict(now <= 1.1 * before)})")
