"""Lost sales beyond the published lead times, within 12 GB, each value checked by a long simulation."""

import sys

from timing import in_fresh_process, peak_gigabytes, print_machine, timed

import markovinv as mi

MEMORY = 12e9
PERIODS = 200_000_000
CASES = [*((lead_time, penalty) for lead_time in (6, 7) for penalty in (4, 9, 19, 39)), (8, 4)]
VERBS = {
    "optimal": mi.optimal_policy,
    "base stock": mi.best_base_stock,
    "capped": lambda model, **options: mi.best_policy(model, mi.CappedBaseStock, **options),
}


def record(lead_time, penalty, name):
    model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=lead_time, holding_cost=1, shortage_cost=penalty)
    result, seconds = timed(lambda: VERBS[name](model, max_memory=MEMORY))
    memory, states = peak_gigabytes(), getattr(result, "evaluation", result).states
    run = mi.simulate(model, result.policy, periods=PERIODS, warm_up=10_000, seed=100 * lead_time + penalty)
    policy = "" if name == "optimal" else result.policy
    return result.cost, (
        f"{result.cost:.6f} ± {result.error_bound:.1e} {policy}, {states:,} states, {seconds:.1f} s, {memory:.2f} GB; "
        f"simulated {run.cost:.5f} ± {run.half_width:.5f}, {abs(run.cost - result.cost) / run.half_width:.2f} away"
    )


if __name__ == "__main__":
    print_machine()
    for case in CASES:
        if sys.argv[1:] and str(case[0]) not in sys.argv[1:]:
            continue
        costs = {}
        for name in VERBS:
            costs[name], line = in_fresh_process(record, *case, name)
            gap = 100 * (costs[name] / costs["optimal"] - 1)
            print(f"L={case[0]} l={case[1]} {name}: gap {gap:.2f}%, {line}", flush=True)
