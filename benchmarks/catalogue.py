"""Plans for the two real catalogues in the folder MARKOVINV_DATA, and how the time grows with the items."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from timing import print_machine, timed, verdict

import markovinv as mi

COSTS = {"holding_cost": 1, "shortage_cost": 19}


def time_real_catalogue(name, lead_time, most_seconds):
    path = Path(os.environ["MARKOVINV_DATA"]) / f"{name}.csv"
    plan, seconds = timed(lambda: mi.plan(mi.read_history(path), lead_time=lead_time, **COSTS))
    print(f"{name}: {plan.method.value_counts().to_dict()}, {plan.level.count()} levels in {seconds:.1f} s", end=" ")
    print(f"(under {most_seconds}: {verdict(seconds < most_seconds)})")


def time_random_catalogue(items):
    """Print the seconds for so many items. Each has its own history, since equal ones would be solved only once."""
    random = np.random.default_rng(0)
    history = {item: random.negative_binomial(1, 1 / (1 + random.uniform(0.5, 3)), 51) for item in range(items)}
    _, seconds = timed(lambda: mi.plan(history, lead_time=3, **COSTS))
    print(seconds)


def output_of(case):
    """Run a case in a fresh process, so that it pays for starting its workers, and return what it prints."""
    return subprocess.check_output([sys.executable, __file__, case], text=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["carparts"]:
            time_real_catalogue("carparts", lead_time=3, most_seconds=20)
        case ["hospital"]:
            time_real_catalogue("hospital", lead_time=2, most_seconds=180)
        case [items]:
            time_random_catalogue(int(items))
        case _:
            print_machine()
            print(output_of("carparts") + output_of("hospital"))
            few = float(output_of("1000"))
            many = float(output_of("10000"))
            print(f"1,000 items: {few:.1f} s; 10,000: {many:.1f} s (at most 12 times: {verdict(many <= 12 * few)})")
