"""Plans for the two real catalogues in the folder MARKOVINV_DATA, and how the time grows with the items."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from timing import print_machine, timed, verdict

import markovinv as mi

COSTS = {"holding_cost": 1, "shortage_cost": 19}


def real(name, lead_time, target):
    path = Path(os.environ["MARKOVINV_DATA"]) / f"{name}.csv"
    plan, seconds = timed(lambda: mi.plan(mi.read_history(path), lead_time=lead_time, **COSTS))
    print(f"{name}: {plan.method.value_counts().to_dict()}, {plan.level.count()} levels in {seconds:.1f} s", end=" ")
    print(f"(under {target}: {verdict(seconds < target)})")


def drawn(items):
    """Fresh histories, since copies of the same ones would be solved only once."""
    random = np.random.default_rng(0)
    history = {item: random.negative_binomial(1, 1 / (1 + random.uniform(0.5, 3)), 51) for item in range(items)}
    print(timed(lambda: mi.plan(history, lead_time=3, **COSTS))[1])


def afresh(case):
    """So that every case pays for starting its workers."""
    return subprocess.check_output([sys.executable, __file__, case], text=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["carparts"]:
            real("carparts", 3, 20)
        case ["hospital"]:
            real("hospital", 2, 180)
        case [items]:
            drawn(int(items))
        case _:
            print_machine()
            print(afresh("carparts") + afresh("hospital"))
            few, many = float(afresh("1000")), float(afresh("10000"))
            print(f"1,000 items: {few:.1f} s; 10,000: {many:.1f} s (at most 12 times: {verdict(many <= 12 * few)})")
