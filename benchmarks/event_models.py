"""Event models: every reference value, and the speed beside mdpax.

Usage: python benchmarks/event_models.py [references] [peer] [large] [simulation] [largest]
"""

import os
import sys
from pathlib import Path

import pandas as pd
from scipy import stats
from timing import in_fresh_process, median_seconds, peak_gigabytes, print_machine, timed, verdict

import markovinv as mi

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "reference"
sys.path.append(str(REFERENCE))

from two_products import two_products  # noqa: E402 (found by the path above)

PROFITS = {(2, (5, 5), (10, 10)): 4.5032, (2, (7, 3), (14, 6)): 4.5226, (3, (7, 3), (20, 4)): 4.8294}
PERIODS = 20_000_000


def perishable(lifetime, lead_time, issue="oldest", waste_cost=7):
    demand = mi.Pmf.discretize(stats.gamma(4))
    costs = {"unit_cost": 3, "holding_cost": 1, "shortage_cost": 5, "waste_cost": waste_cost}
    return mi.Perishable(demand=demand, lifetime=lifetime, lead_time=lead_time, issue=issue, max_order=10, **costs)


def dual_sourcing(max_demand, shortage_cost, lead_time, expedited_unit_cost):
    costs = {"expedited_unit_cost": expedited_unit_cost, "holding_cost": 5, "shortage_cost": shortage_cost}
    return mi.DualSourcing(demand=mi.Pmf.uniform(0, max_demand), lead_time=lead_time, **costs)


def references():
    for build in (perishable, dual_sourcing):
        table = pd.read_csv(REFERENCE / f"{build.__name__}.csv")
        cases = table.iloc[:, :4].itertuples(index=False)
        costs = [mi.optimal_policy(build(*case), tolerance=1e-8).cost for case in cases]
        print(f"{build.__name__}: {len(table)} costs, within {abs(table.cost - costs).max():.1e}", flush=True)
    for case, profit in PROFITS.items():
        print(f"two_products{case}: {-mi.optimal_policy(two_products(*case)).cost:.6f} against {profit}", flush=True)


def solved(build, *case, repeats=0):
    """The first call loads numba and the cached kernels. Every call builds its tables anew."""
    solution, first = timed(lambda: mi.optimal_policy(build(*case), max_memory=12e9))
    memory = peak_gigabytes()
    warm = median_seconds(lambda: mi.optimal_policy(build(*case)), repeats) if repeats else first
    line = f"{build.__name__}{case}: {solution.cost:.6f} ± {solution.error_bound:.1e}, {solution.states:,} states"
    run = mi.simulate(build(*case), solution.policy, periods=PERIODS, seed=1)
    line += f" (simulated {run.cost:.4f} ± {run.half_width:.4f})"
    return first, warm, memory, f"{line}, {memory:.2f} GB, first call {first:.2f} s"


def warm(build, *case):
    return solved(build, *case, repeats=5)


def solved_by_mdpax(is_perishable, is_double):
    """At its default bracket of 1e-3, without its import. Its precision is that in which the problem is built."""
    os.environ.update(JAX_PLATFORMS="cpu", JAX_ENABLE_X64=str(is_double))
    from mdpax.problems import DeMoorSingleProductPerishable, HendrixTwoProductPerishable
    from mdpax.solvers import RelativeValueIteration

    def solve():
        if is_perishable:
            problem = DeMoorSingleProductPerishable(max_useful_life=4, lead_time=2, issue_policy="fifo")
        else:
            problem = HendrixTwoProductPerishable()
        return -float(RelativeValueIteration(problem=problem, verbose=0).solve().info.gain)

    return timed(solve)


def peer():
    for case, target in ((perishable, 4, 2), 100), ((two_products, 2, (5, 5), (10, 10)), 50):
        first, own, _, line = in_fresh_process(warm, *case)
        print(f"{line}, warm {own:.3f} s")
        for bits in (64, 32):
            cost, seconds = in_fresh_process(solved_by_mdpax, case[0] is perishable, bits == 64)
            print(f"  mdpax, {bits} bits: {cost:.6f} in {seconds:.1f} s, {seconds / own:.0f} times as long", end=" ")
            print(f"({target}: {verdict(seconds >= target * own)}), {seconds / first:.0f} times our first call")


def within(case, most_seconds=None, most_gigabytes=12):
    first, _, memory, line = in_fresh_process(solved, *case)
    if most_seconds:
        line += f" ({most_seconds} s, {most_gigabytes} GB: {verdict(first < most_seconds and memory < most_gigabytes)})"
    print(line, flush=True)


def large():
    within((perishable, 5, 2), 10, 1)
    within((two_products, 3, (7, 3), (20, 4)), 30)
    within((dual_sourcing, 4, 495, 4, 20), 1)
    for lead_time in (6, 8):
        for expedited_unit_cost in (5, 10, 20):
            within((dual_sourcing, 4, 495, lead_time, expedited_unit_cost))


def simulation():
    for model in (perishable(4, 2), dual_sourcing(4, 495, 4, 20), two_products(2, (5, 5), (10, 10))):
        policy = mi.optimal_policy(model).policy
        seconds = median_seconds(lambda: mi.simulate(model, policy, periods=PERIODS, warm_up=0), 3)  # noqa: B023
        print(f"{type(model).__name__}: {PERIODS / seconds / 1e6:.1f} million periods a second", end=" ")
        print(f"(10: {verdict(PERIODS / seconds >= 1e7)})", flush=True)


def largest():
    within((two_products, 3, (5, 5), (15, 15)), 1800)


if __name__ == "__main__":
    print_machine()
    mi.optimal_policy(perishable(3, 2))
    for part in (references, peer, large, simulation, largest):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
