"""The best menus of orders beside the optimum and the learned policies. Arguments choose the lead times."""

import csv
import sys
from itertools import product
from pathlib import Path

from timing import in_fresh_process, peak_gigabytes, print_machine, timed, verdict

import markovinv as mi

MEMORY = 12e9
SECONDS = 600
PERIODS = 200_000_000
SHORTAGE_COSTS = (4, 9, 19, 39)
ALLOWED_RATIO = {"poisson": 1.001, "geometric": 1.003}
# Each case is the kind of demand, the lead time and the shortage cost.
LONG_CASES = [*product(ALLOWED_RATIO, (8, 10), SHORTAGE_COSTS), ("poisson", 12, 4), ("poisson", 12, 9)]


def learned_costs():
    with (Path(__file__).parents[1] / "tests/reference/lost_sales_learned_policies.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {(r["demand"], int(r["lead_time"]), int(r["shortage_cost"])): float(r["simulated_cost"]) for r in rows}


def lost_sales(kind, lead_time, shortage_cost):
    return mi.LostSales(
        demand=getattr(mi.Pmf, kind)(5), lead_time=lead_time, holding_cost=1, shortage_cost=shortage_cost
    )


def beside_the_optimum():
    excesses, holds = [], []
    for lead_time in range(1, 7):
        for shortage_cost in SHORTAGE_COSTS:
            model = lost_sales("poisson", lead_time, shortage_cost)
            best = mi.best_policy(model, mi.OrderMenu, max_memory=MEMORY)
            optimum = mi.optimal_policy(model)
            excesses.append(best.cost / optimum.cost - 1)
            holds.append(best.lower_bound <= optimum.bounds.upper)
            print(f"L={lead_time} l={shortage_cost}: {best.policy}, {excesses[-1]:+.4%}, bound {best.lower_bound:.6f}")
    print(f"Within 0.05% of the optimum, at worst {max(excesses):.4%}: {verdict(max(excesses) <= 5e-4)}")
    print(f"No lower bound above it: {verdict(all(holds))}\n")


def learned_beside_the_optimum():
    """Print how low the learned policies' sample runs: no policy can cost less than the optimum."""
    for (kind, lead_time, shortage_cost), cost in learned_costs().items():
        if lead_time == 6:
            model = lost_sales(kind, lead_time, shortage_cost)
            optimum = mi.optimal_policy(model, max_memory=MEMORY, tolerance=1e-5).cost
            print(f"{kind} L=6 l={shortage_cost}: optimum {optimum:.4f}, learned {cost / optimum - 1:+.3%}", flush=True)


def solve_and_simulate(kind, lead_time, shortage_cost):
    """Return the cost, its distance from a simulation in half-widths, whether it kept to the limits, and a summary."""
    model = lost_sales(kind, lead_time, shortage_cost)
    best, seconds = timed(lambda: mi.best_policy(model, mi.OrderMenu, max_memory=MEMORY))
    memory = peak_gigabytes()
    run = mi.simulate(model, best.policy, periods=PERIODS, warm_up=10_000, seed=100 * lead_time + shortage_cost)
    line = (
        f"{best.policy.orders}, {best.cost:.6f} ± {best.error_bound:.1e}, bound {best.lower_bound:.5f}, "
        f"gap {best.gap:.2%}, {len(best.policy.table.states):,} states, {seconds:.0f} s, {memory:.2f} GB; "
        f"simulated {run.cost:.5f} ± {run.half_width:.5f}. {best.proof}"
    )
    distance = abs(run.cost - best.cost) / run.half_width
    fits = seconds <= SECONDS and memory <= MEMORY / 1e9
    return best.cost, distance, fits, line


def beside_the_learned(cases):
    learned = learned_costs()
    ratios, distances, fitting = {}, [], []
    for case in cases:
        cost, distance, fits, line = in_fresh_process(solve_and_simulate, *case)
        distances.append(distance)
        fitting.append(fits)
        if case in learned:
            ratios[case] = cost / learned[case]
        print(*case, f"{ratios[case]:.5f} of learned," if case in learned else "", line, flush=True)
    is_met = all(ratio <= ALLOWED_RATIO[case[0]] for case, ratio in ratios.items())
    print(f"At most 1.001 or 1.003 times the learned cost: {verdict(is_met)}")
    print(f"Below it in {sum(ratio < 1 for ratio in ratios.values())} of {len(ratios)}")
    print(f"Within 1.5 half-widths of the simulation, at worst {max(distances):.2f}: {verdict(max(distances) <= 1.5)}")
    print(f"Within 12 GB and 10 minutes: {verdict(all(fitting))}")


if __name__ == "__main__":
    print_machine()
    chosen = [int(argument) for argument in sys.argv[1:]] or [6, 8, 10, 12]
    if 6 in chosen:
        beside_the_optimum()
        learned_beside_the_optimum()
    if cases := [case for case in LONG_CASES if case[1] in chosen]:
        beside_the_learned(cases)
