"""How often the simulated search's 95% bound on its own loss holds, on cases that can be solved exactly."""

from functools import cache

import numpy as np
from timing import print_machine, verdict

import markovinv as mi

SEEDS = 200
COSTS = {"holding_cost": 1, "shortage_cost": 19}
CASES = {
    "Poisson(5), L = 3": (mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=3, **COSTS), {}),
    "geometric(5), L = 3": (mi.LostSales(demand=mi.Pmf.geometric(5), lead_time=3, **COSTS), {}),
    "Poisson(400), L = 1": (mi.LostSales(demand=mi.Pmf.poisson(400), lead_time=1, **COSTS), {}),
    "T = 3, L = 4": (mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=4, review_period=3, **COSTS), {}),
    "levels=": (mi.LostSales(demand=mi.Pmf.geometric(5), lead_time=2, **COSTS), {"levels": range(15, 45)}),
    "fill_rate=0.98": (mi.LostSales(demand=mi.Pmf.geometric(5), lead_time=2, **COSTS), {"fill_rate": 0.98}),
}


def coverages(name, model, options):
    """Yield, for each length of run, the share of seeds for which the true loss is within the bound."""
    best = mi.best_base_stock(model, **options)
    least_cost_of = cache(lambda level: mi.evaluate(model, mi.BaseStock(level)).bounds["cost"].lower)
    for periods in (1_000, 10_000, 100_000):
        found = [
            mi.best_base_stock(model, method="simulation", periods=periods, seed=seed, **options)
            for seed in range(SEEDS)
        ]
        losses = np.array([least_cost_of(result.level) - best.evaluation.bounds["cost"].upper for result in found])
        bounds = np.array([result.loss_bound for result in found])
        print(
            f"{name}, {periods:,} periods: holds {np.mean(losses <= bounds):.1%}, a loss in {np.mean(losses > 0):.1%}, "
            f"median bound {np.median(bounds) / best.cost:.3%} of the cost",
            flush=True,
        )
        yield np.mean(losses <= bounds)


if __name__ == "__main__":
    print_machine()
    least = min(share for name, case in CASES.items() for share in coverages(name, *case))
    print(f"At least 90% of {SEEDS} seeds, at worst {least:.1%}: {verdict(least >= 0.9)}")
