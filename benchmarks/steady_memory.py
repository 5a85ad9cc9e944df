"""A thousand mixed solves in one process, and its memory along the way."""

import gc
from itertools import cycle, islice

import psutil
from event_models import dual_sourcing, perishable
from timing import print_machine, verdict

import markovinv as mi

COSTS = {"holding_cost": 1, "shortage_cost": 9}


def lost_sales(mean, lead_time, **terms):
    return mi.LostSales(demand=mi.Pmf.poisson(mean), lead_time=lead_time, **COSTS, **terms)


SOLVES = [
    lambda: mi.evaluate(lost_sales(30, 2), mi.BaseStock(50)),
    lambda: mi.best_base_stock(lost_sales(5, 4)),
    lambda: mi.optimal_policy(lost_sales(5, 3, fixed_cost=10)),
    lambda: mi.optimal_policy(perishable(3, 2)),
    lambda: mi.evaluate(dual_sourcing(4, 95, 3, 10), mi.DualIndex(4, 11)),
    lambda: mi.simulate(perishable(3, 1), mi.BaseStock(9), seed=1),
    lambda: mi.chain(lost_sales(5, 3), mi.BaseStock(20)).stationary(method="lu"),
    lambda: mi.chain(lost_sales(5, 3), mi.BaseStock(20)).stationary(method="gmres", preconditioner="ilu"),
    lambda: mi.compare(mi.UnreliableSupply(demand=mi.Pmf.uniform(0, 4), delivery_probability=0.8, **COSTS)),
    lambda: mi.plan({"bolt": [0, 7, 0, 1], "nut": [3, 4, 2, 5]}, lead_time=2, **COSTS),
]

if __name__ == "__main__":
    print_machine()
    sizes = []
    for done, solve in enumerate(islice(cycle(SOLVES), 1000), 1):
        solve()
        if done % 100 == 0:
            gc.collect()
            sizes.append(psutil.Process().memory_info().rss / 1e6)
    print("MB after each hundred:", *map(round, sizes), f"(within 5%: {verdict(sizes[-1] <= 1.05 * sizes[0])})")
