"""Lost sales beyond the published lead times, within 12 GB, each value checked by a long simulation.

Any arguments are the lead times to run.
"""

import sys

from timing import in_fresh_process, peak_gigabytes, print_machine, timed

import markovinv as mi

MAX_MEMORY = 12e9
PERIODS = 200_000_000
SHORTAGE_COSTS_BY_LEAD_TIME = {6: (4, 9, 19, 39), 7: (4, 9, 19, 39), 8: (4,)}
VERBS = {
    "optimal": mi.optimal_policy,
    "base stock": mi.best_base_stock,
    "capped": lambda model, **options: mi.best_policy(model, mi.CappedBaseStock, **options),
}


def solve_and_check(lead_time, shortage_cost, name):
    """Return the cost that the verb of this name finds, and a line that compares it with a simulation."""
    model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=lead_time, holding_cost=1, shortage_cost=shortage_cost)
    result, seconds = timed(lambda: VERBS[name](model, max_memory=MAX_MEMORY))
    memory = peak_gigabytes()
    states = result.states if name == "optimal" else result.evaluation.states
    run = mi.simulate(model, result.policy, periods=PERIODS, warm_up=10_000, seed=100 * lead_time + shortage_cost)
    policy = "" if name == "optimal" else result.policy
    return result.cost, (
        f"{result.cost:.6f} ± {result.error_bound:.1e} {policy}, {states:,} states, {seconds:.1f} s, {memory:.2f} GB; "
        f"simulated {run.cost:.5f} ± {run.half_width:.5f}, {abs(run.cost - result.cost) / run.half_width:.2f} away"
    )


def compare_policies(lead_time, shortage_cost):
    costs = {}
    for name in VERBS:
        costs[name], line = in_fresh_process(solve_and_check, lead_time, shortage_cost, name)
        gap = 100 * (costs[name] / costs["optimal"] - 1)
        print(f"L={lead_time} l={shortage_cost} {name}: gap {gap:.2f}%, {line}", flush=True)


if __name__ == "__main__":
    print_machine()
    chosen = sys.argv[1:]
    for lead_time, shortage_costs in SHORTAGE_COSTS_BY_LEAD_TIME.items():
        if not chosen or str(lead_time) in chosen:
            for shortage_cost in shortage_costs:
                compare_policies(lead_time, shortage_cost)
