"""How much more the rule of `replenish` costs than the optimal orders. Both costs are exact."""

from collections import defaultdict
from functools import cache
from itertools import product

import numpy as np
from timing import verdict

import markovinv as mi
from builders.lost_sales.rolling_horizon.exact import optimal_order
from builders.lost_sales.rolling_horizon.outlook import Outlook, demand_of, outlook_length
from builders.lost_sales.rolling_horizon.projection import Projection
from builders.lost_sales.rolling_horizon.rule import order_by_rule

SEASONS = {"wave": 1 + 0.6 * np.sin(np.arange(12) * np.pi / 6), "peak": np.array([1, 1, 1, 1, 2, 4, 0.5, 0.5, 1, 1])}


def by_rule(outlook):
    return order_by_rule(Projection(outlook))


def exactly(outlook):
    return optimal_order(outlook, 10**7)


def outlook_of(means, dispersion, state, lead_time, review_period=1, **parameters):
    """Return the outlook of a state of `LostSales`. `dispersion` is the variance of the demand over its mean."""
    means = tuple(np.resize(means, outlook_length(lead_time, review_period)).tolist())
    on_order = [0] * lead_time
    for place, order in enumerate(state[1:]):
        on_order[(lead_time - 1) % review_period + 1 + place * review_period] = order
    stock = {"on_hand": state[0], "on_order": tuple(on_order), "review_period": review_period}
    return Outlook(
        means=means, variances=tuple(dispersion * mean for mean in means), holding_cost=1, **stock, **parameters
    )


def steady_gap(mean, dispersion, lead_time, review_period, shortage_cost, pack_size=1):
    parameters = {"lead_time": lead_time, "review_period": review_period, "shortage_cost": shortage_cost}
    model = mi.LostSales(demand=demand_of(mean, dispersion * mean), holding_cost=1, **parameters)

    def cost(choose):
        policy = cache(lambda state: choose(outlook_of([mean], dispersion, state, pack_size=pack_size, **parameters)))
        return mi.evaluate(model, policy).cost

    optimum = mi.optimal_policy(model).cost if pack_size == 1 else cost(exactly)
    return cost(by_rule) / optimum - 1


def seasonal_gap(season, mean, dispersion, lead_time, shortage_cost):
    """Return the rule's relative excess cost in the fourth round of the seasons, from the distribution of the state."""
    means = mean * SEASONS[season]
    parameters = {"lead_time": lead_time, "shortage_cost": shortage_cost}

    def cost(choose):
        order = cache(lambda phase, state: choose(outlook_of(np.roll(means, -phase), dispersion, state, **parameters)))
        states = {(0,) * lead_time: 1.0}
        costs = []
        for phase in list(range(len(means))) * 4:
            demand = demand_of(means[phase], dispersion * means[phase])
            following = defaultdict(float)
            total = 0
            for state, probability in states.items():
                arriving, *pipeline = (*state[1:], order(phase, state))
                for demanded, demand_probability in demand.items():
                    left = max(state[0] - demanded, 0)
                    total += probability * demand_probability * (left + shortage_cost * max(demanded - state[0], 0))
                    following[left + arriving, *pipeline] += probability * demand_probability
            states = {state: probability for state, probability in following.items() if probability > 1e-10}
            costs.append(total)
        return sum(costs[-len(means) :])

    return cost(by_rule) / cost(exactly) - 1


def report(name, gap, *grids):
    gaps = {case: gap(*case) for case in product(*grids)}
    worst = max(gaps, key=gaps.get)
    print(f"{name}: {len(gaps)} cases, mean {np.mean(list(gaps.values())):.2%}, worst {gaps[worst]:.2%} at {worst}")
    return gaps[worst]


if __name__ == "__main__":
    worst = report("Poisson, L of 1 to 4", steady_gap, [0.7, 2, 4, 7], [1], [1, 2, 3, 4], [1], [4, 9, 39])
    print(f"  within 1%: {verdict(worst < 0.01)}")
    report("Variance 4 times the mean", steady_gap, [0.7, 2, 4], [4], [1, 2, 3], [1], [4, 9, 39])
    report("L of 6", steady_gap, [0.7, 1.5], [1, 2], [6], [1], [4, 9])
    report("Review every 2 or 3 periods", steady_gap, [0.7, 4], [1, 3], [1, 3, 4], [2, 3], [9, 39])
    report("Packs of 3 or 10", steady_gap, [0.7, 4], [1, 3], [1, 3], [1], [9, 39], [3, 10])
    report("Seasons", seasonal_gap, SEASONS, [0.7, 3], [1, 2], [1, 2], [4, 19])
