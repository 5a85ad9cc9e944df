"""The (s, S) and (r, nQ) policies of least long-run cost, where there is no service target.

Notation
--------
G(y) is the holding and shortage cost per period at the inventory position y. It is convex. m(j) is the renewal density
of the demand D between reviews; `renewal.py` defines both. K is the fixed cost of an order, times the number of reviews
per period. The unit cost is left out, since every policy buys the same amount in the long run.

The best (s, S) policy (Zheng and Federgruen 1991)
--------------------------------------------------
By the renewal-reward theorem, the cost per period is ::

    c(s, S) = (K + Σ m(j)·G(S - j)) / Σ m(j),    with both sums over j = 0, ..., S - s - 1

At the optimum, with the cost g, s is the last position before G falls below g, and G(S) is at most g. Zheng and
Federgruen reach those conditions by moving s and S one unit at a time. This module iterates on g instead:

1. Find the run of positions at which G is below g, and let s be the position just under that run.
2. Compute c(s, S) for every S in the run at once. The numerators are one convolution of m with G.
3. Take the least of these costs as the new g. Stop when the policy repeats, or the cost no longer falls.

That is policy iteration, with the improvement of s in step 1 and of S in steps 2 and 3.

The best (r, nQ) policy (Federgruen and Zheng 1992)
---------------------------------------------------
If the position is uniform on r + 1, ..., r + Q, the cost per period is ::

    c(r, Q) = K·E[min(D, Q)] / Q + (G(r + 1) + ... + G(r + Q)) / Q

Since G is convex, its Q least values lie on a run, and that run gives the best r for each Q. Their mean rises with Q.
So once that mean alone reaches the least cost so far, no greater Q can be better.
"""

import math
from typing import NamedTuple

import numpy as np

from builders.backorders.renewal import RenewalModel
from builders.core.parameters import require_trade_off
from builders.core.shortfall import Shortfall
from builders.policies import ReorderPoint, ReorderQuantity
from chains import InputError
from chains.arrays import Floats
from chains.distributions.convolution import convolve
from chains.distributions.pmf_tables import checked_table_length
from chains.ties import FORMULA_TIE

# Added to the least value of G, so that a strict comparison keeps that value even if it is 0.
_TINY = 1e-300
_FIRST_BATCH_LIMIT = 64


class CostedPolicy(NamedTuple):
    """An (s, S) policy and its cost per period, without the unit cost."""

    policy: ReorderPoint
    cost: float


def best_reorder_point(model: RenewalModel) -> CostedPolicy:
    require_finite_optimum(model)
    cheapest = cheapest_position(model)
    least_period_cost = float(model.period_costs(np.array([cheapest]))[0])
    if not (model.fixed_cost_rate and model.review_demand.max):
        return CostedPolicy(ReorderPoint(cheapest - 1, cheapest), least_period_cost)

    trial_cost = least_period_cost + _estimated_cost_of_batching(model)
    previous: CostedPolicy | None = None
    while True:
        positions, period_costs = _period_costs_around(model, cheapest, trial_cost)
        threshold = max(trial_cost, least_period_cost * (1 + FORMULA_TIE) + _TINY)
        run = np.flatnonzero(period_costs < threshold)
        reorder_point = positions[int(run[0])] - 1
        best = _best_order_up_to_level(model, reorder_point, period_costs[run[0] : run[-1] + 1])
        if previous is not None and (best.policy == previous.policy or best.cost >= previous.cost * (1 - FORMULA_TIE)):
            return best
        previous = best
        trial_cost = best.cost


def best_reorder_quantity(model: RenewalModel) -> ReorderQuantity:
    """Return the best (r, nQ) policy. The position must be uniform on r + 1, ..., r + Q for every Q."""
    require_finite_optimum(model)
    cheapest = cheapest_position(model)
    batch_limit = _FIRST_BATCH_LIMIT
    while True:
        lowest = cheapest - batch_limit
        positions = np.arange(lowest, lowest + checked_table_length("the order quantity", 2 * batch_limit))
        period_costs = model.period_costs(positions)
        cheapest_first = np.argsort(period_costs, kind="stable")[:batch_limit]
        batch_sizes = np.arange(1, batch_limit + 1)
        stock_costs = np.cumsum(period_costs[cheapest_first]) / batch_sizes
        total_costs = stock_costs + model.fixed_cost_rate * model.batch_order_probabilities(batch_sizes)
        if stock_costs[-1] >= total_costs.min():
            batch_size = _first_least(total_costs) + 1
            run = positions[cheapest_first[:batch_size]]
            return ReorderQuantity(int(run.min()) - 1, batch_size)
        batch_limit *= 2


def cheapest_position(model: RenewalModel) -> int:
    """Return the position at which G is least, or 0 if holding or shortage is free."""
    holding_cost = model.costs.holding_cost
    shortage_cost = model.costs.shortage_cost
    if not (holding_cost and shortage_cost):
        return 0
    return Shortfall.of(model.shortfalls.charged).cheapest_level(holding_cost, shortage_cost)


def require_finite_optimum(model: RenewalModel) -> None:
    """Refuse costs under which, with no service target, no finite policy is the best."""
    require_trade_off(model.costs)
    if not model.costs.shortage_cost and model.costs.fixed_cost:
        raise InputError(
            "shortage_cost is 0, so ever rarer orders cost ever less; give a positive one, or set a service target, "
            "as in best_policy(model, ReorderPoint, fill_rate=0.95)"
        )


def _estimated_cost_of_batching(model: RenewalModel) -> float:
    """Estimate what the fixed cost adds to the least value of G.

    The estimate is the cost of the economic order quantity with planned backorders, or else that of an order at every
    review, if that is less.
    """
    holding_cost = model.costs.holding_cost
    shortage_cost = model.costs.shortage_cost or 0
    economic_cost = math.sqrt(
        2 * model.costs.fixed_cost * model.mean_demand * holding_cost * shortage_cost / (holding_cost + shortage_cost)
    )
    return min(economic_cost, model.fixed_cost_rate)


def _period_costs_around(model: RenewalModel, cheapest: int, cost: float) -> tuple[range, Floats]:
    """Return a range of positions that holds the `cheapest` one and all those with G below `cost`, and G on it.

    By Jensen's inequality, G(y) is at least b·(E[X] - y) and at least h·(y - E[X]).
    """
    mean_shortfall = model.shortfalls.charged.mean
    shortage_cost = model.costs.shortage_cost or 0
    lowest = min(math.floor(mean_shortfall - cost / shortage_cost) - 1, cheapest - 1)
    highest = max(math.ceil(mean_shortfall + cost / model.costs.holding_cost), cheapest)
    positions = range(lowest, lowest + checked_table_length("the range of positions", highest - lowest))
    return positions, model.period_costs(np.arange(positions.start, positions.stop))


def _best_order_up_to_level(model: RenewalModel, reorder_point: int, period_costs: Floats) -> CostedPolicy:
    """Return the best policy with this s. `period_costs` is G at s + 1, s + 2, ..., which are the candidates for S."""
    count = len(period_costs)
    density = model.renewal_density(count)
    policy_costs = (model.fixed_cost_rate + convolve(density, period_costs, count)) / np.cumsum(density)
    # A `ReorderPoint` cannot have a negative S.
    negative_levels = max(-reorder_point - 1, 0)
    policy_costs[:negative_levels] = np.inf
    best = _first_least(policy_costs)
    return CostedPolicy(ReorderPoint(reorder_point, reorder_point + 1 + best), float(policy_costs[best]))


def _first_least(costs: Floats) -> int:
    """Return the first index whose cost ties with the least."""
    return int(np.argmax(costs <= costs.min() * (1 + FORMULA_TIE)))
