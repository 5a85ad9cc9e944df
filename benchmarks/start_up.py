"""The import, and a first small answer, each in a fresh process with no compiled kernel on disk."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from timing import print_machine, timed, verdict

MODEL = "mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=9)"
STATEMENTS = [
    ("import", "pass", 0.5),
    ("best_base_stock", f"mi.best_base_stock({MODEL})", 2),
    ("optimal_policy", f"mi.optimal_policy({MODEL})", 2),
    ("best_policy", f"mi.best_policy({MODEL}, mi.CappedBaseStock)", 2),
    ("stationary", f"{MODEL}.chain(mi.BaseStock(19)).stationary()", 2),
]


def run(statement):
    with tempfile.TemporaryDirectory() as cache:
        script = f"from time import time; t = time(); import markovinv as mi; {statement}; print(time() - t)"
        settings = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return timed(lambda: float(subprocess.check_output([sys.executable, "-c", script], env=settings)))


if __name__ == "__main__":
    print_machine()
    for name, statement, target in STATEMENTS:
        seconds, whole = np.median([run(statement) for _ in range(7)], axis=0)
        print(f"{name}: {seconds:.2f} s (under {target}: {verdict(seconds < target)}); whole process {whole:.2f} s")
