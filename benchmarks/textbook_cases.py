"""Reorder points beside Stockpyl, very large demand, and lost sales by weekday."""

import sys
from pathlib import Path

from timing import print_machine, timed, verdict

import markovinv as mi

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "reference"))
from published import rows

MEANS = [row["mean_demand"] for row in rows("backorders_reorder_point")]
WEEKDAYS = 3, 4, 4, 5, 6, 8, 5


def reorder_point(mean, lead_time=0, fixed_cost=64):
    terms = {"lead_time": lead_time, "holding_cost": 1, "shortage_cost": 9, "fixed_cost": fixed_cost}
    return mi.best_policy(mi.Backorders(demand=mi.Pmf.poisson(mean), **terms), mi.ReorderPoint)


def beside_stockpyl():
    from stockpyl.ss import s_s_discrete_exact

    reorder_point(1), s_s_discrete_exact(1, 9, 64, True, 1)
    ours, own_time = timed(lambda: [reorder_point(mean) for mean in MEANS])
    theirs, other_time = timed(lambda: [s_s_discrete_exact(1, 9, 64, True, mean) for mean in MEANS])
    apart = max(abs(best.cost - cost) for best, (_, _, cost) in zip(ours, theirs, strict=True))
    print(f"24 instances: {own_time:.3f} s, and Stockpyl {other_time:.1f} s; costs at most {apart:.1g} apart")
    print(f"  {other_time / own_time:.0f} times as fast:", verdict(other_time / own_time >= 50))


def large_demand():
    for fixed_cost in 64, 10**4, 10**5, 10**6:
        best, seconds = timed(lambda fixed_cost=fixed_cost: reorder_point(10_000, 30, fixed_cost))
        print(f"mean 10,000, L = 30, K = {fixed_cost:,}: {best.policy} in {seconds:.2f} s:", verdict(seconds < 2))


def by_weekday():
    demand = mi.SeasonalDemand([mi.Pmf.poisson(mean) for mean in WEEKDAYS])
    for shortage_cost in 9, 39:
        model = mi.LostSales(demand=demand, lead_time=4, holding_cost=1, shortage_cost=shortage_cost)
        best, seconds = timed(lambda model=model: mi.optimal_policy(model))
        print(f"seven weekdays, L = 4, shortage cost {shortage_cost}: {best.cost:.5f} in {seconds:.2f} s:", end=" ")
        print(verdict(seconds < 5 and best.is_proven))


if __name__ == "__main__":
    print_machine()
    beside_stockpyl()
    large_demand()
    by_weekday()
