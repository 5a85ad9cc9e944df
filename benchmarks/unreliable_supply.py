"""Times the models with an unreliable supplier.

The cases are one site with large demand, the dissertation's 810 serial instances, and one serial instance solved both
by the scan upstream and by steepest descent on a truncated chain.
"""

from itertools import product

import pandas as pd
from scipy import stats
from timing import median_seconds, print_machine, timed, verdict

import markovinv as mi
from chains.averages.measures import Measure, Measures
from markovinv.search.direct_search import steepest_descent

BETA_SHAPES = [(1.5, 1.5), (2.62, 2.62), (5, 5), (2, 3), (2, 7.8), (3, 12), (6, 2.4), (4, 3.2), (7, 2.1)]
MAX_BACKORDERS = 100


def beta(a, b):
    """A discretised beta distribution, scaled to a mean of 10."""
    return mi.Pmf.discretize(stats.beta(a, b, scale=10 * (a + b) / a))


def serial(demand, upstream_holding_cost, shortage_cost, delivery_probability):
    return mi.SerialSupply(
        demand=demand,
        delivery_probability=delivery_probability,
        holding_cost=1,
        upstream_holding_cost=upstream_holding_cost,
        shortage_cost=shortage_cost,
    )


def one_site():
    def solve():
        demand = mi.Pmf.poisson(10_000)
        return mi.best_base_stock(
            mi.UnreliableSupply(demand=demand, delivery_probability=0.1, holding_cost=1, shortage_cost=19)
        )

    best, seconds = timed(solve)
    print(f"One site, mean 10,000, alpha 0.1: level {best.level}, {seconds:.2f} s (under 2: {verdict(seconds < 2)})\n")


def first_optimal_policy():
    model = mi.UnreliableSupply(demand=mi.Pmf.poisson(20), delivery_probability=0.9, holding_cost=1, shortage_cost=16)
    seconds = timed(lambda: mi.optimal_policy(model))[1]
    print(f"The optimal policy at mean 20, as a first call: {seconds:.2f} s (under 1: {verdict(seconds < 1)})")


def all_instances():
    grid = list(product([0.1, 0.25, 0.5, 0.75, 0.9], [10, 20, 40], [0.7, 0.75, 0.8, 0.85, 0.9, 0.95]))
    demands = {shape: beta(*shape) for shape in BETA_SHAPES}
    models = [(shape, serial(demand, *case)) for shape, demand in demands.items() for case in grid]
    optima, seconds = timed(lambda: [mi.best_base_stock(model) for _, model in models])
    proven = sum(best.is_optimal for best in optima)
    print(f"{proven} of {len(models)} serial optima proven in {seconds:.1f} s (under 30: {verdict(seconds < 30)})")

    def gaps_of(model):
        return {name: 100 * mi.best_base_stock(model, method=name).gap for name in ("regression", "decentralized")}

    gaps, seconds = timed(lambda: pd.DataFrame({"beta": shape, **gaps_of(model)} for shape, model in models))
    print(f"Gaps of the heuristics in percent, in {seconds:.1f} s more:")
    print(gaps.groupby("beta", sort=False).agg(["mean", "median", "max"]).round(2), "\n")


def scan_against_descent():
    def new_model():
        return serial(beta(2.62, 2.62), 0.5, 20, 0.85)

    model = new_model()

    def measures_from_the_chain(policy):
        chain = model.chain(policy, max_backorders=MAX_BACKORDERS)
        cost = chain.long_run_reward(lambda state: max(state[0], -20 * state[0]) + 0.5 * max(state[1], 0))
        return Measures({"cost": iter([cost])}, {"cost": Measure.of("cost")}, method="chain")

    start = mi.best_base_stock(model, method="regression").policy
    found, slow = timed(lambda: steepest_descent(start, measures_from_the_chain, 1e-6))
    fast = median_seconds(lambda: mi.best_base_stock(new_model()))
    print(
        f"Descent, truncated at {MAX_BACKORDERS}: {found.level} at {found.cost:.5f}, "
        f"{len(found.trace)} chains, {slow:.1f} s"
    )
    best = mi.best_base_stock(model)
    print(f"The scan: {best.level} at {best.cost:.5f}, {fast * 1e3:.1f} ms")
    print(f"{slow / fast:.0f} times faster (at least 100: {verdict(slow >= 100 * fast)})")


if __name__ == "__main__":
    print_machine()
    first_optimal_policy()
    one_site()
    all_instances()
    scan_against_descent()
