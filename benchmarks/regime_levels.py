"""The best base-stock level for each of seven seasons under backorders, beside the optimum of the same model."""

from functools import partial

from timing import print_machine, timed, verdict

import markovinv as mi

WEEKS = [2, 3, 4, 5, 8, 10, 4], [20, 18, 22, 25, 40, 55, 10]
TARGETS = {}, {"fill_rate": 0.98}, {"service_level": 0.95}
MOST_SECONDS = 5


def main():
    print_machine()
    for means in WEEKS:
        demand = mi.SeasonalDemand([mi.Pmf.poisson(mean) for mean in means])
        model = mi.Backorders(demand=demand, lead_time=2, holding_cost=1, shortage_cost=9, fixed_cost=30)
        optimum, optimum_seconds = timed(partial(mi.optimal_policy, model))
        print(f"Means {means}: the optimum costs {optimum.cost:.2f}, in {optimum_seconds:.2f} s")
        for target in TARGETS:
            best, seconds = timed(partial(mi.best_policy, model, mi.RegimeBaseStock, **target))
            print(
                f"  {target or 'no target'}: {best.policy.levels} costs {best.cost:.2f}, in {seconds:.2f} s, "
                f"{seconds / optimum_seconds:.1f} times as long ({verdict(seconds < MOST_SECONDS)})"
            )


if __name__ == "__main__":
    main()
