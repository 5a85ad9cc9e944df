"""The dissertation's two heuristics, which solve each site as if it stood alone (chapter 4, section 3).

Both set the distributor's level first. Its fill rate then stands in for the retailer's delivery probability.
"""

import math
from typing import NamedTuple

from builders.core.shortfall import Shortfall
from builders.policies import SerialBaseStock
from builders.serial_supply.parameters import SerialParameters
from builders.unreliable_supply.model import supply_shortfall
from builders.unreliable_supply.moment_fits import variation_and_skewness

# A fill rate below this counts as 0.
_LEAST_FILL_RATE = 1e-3


class _SiteOptimum(NamedTuple):
    level: int
    cost: float


class _Candidate(NamedTuple):
    """A pair of levels. Candidates compare by their cost, and ties go to the lower distributor's level."""

    cost: float
    distributor_level: int
    retailer_level: int


def regression_shortage_cost(model: SerialParameters) -> float:
    """Return the shortage cost that the dissertation's regression implies for the distributor.

    The regression was fitted with the retailer's holding cost at 1, so the other costs are scaled by it.
    """
    variation, skewness = variation_and_skewness(model.demand)
    square_root = (
        5.3317
        + 0.05413 * (model.shortage_cost or 0) / model.holding_cost
        - 3.5728 * model.delivery_probability
        - 0.62088 * model.upstream_holding_cost / model.holding_cost
        - 1.72821 * variation
        - 0.76865 * skewness
    )
    return float(model.holding_cost * max(square_root, 0) ** 2)


def by_regression(model: SerialParameters, supply: Shortfall) -> SerialBaseStock:
    """Return the levels that follow if the distributor acts on the `regression_shortage_cost`."""
    shortage_cost = regression_shortage_cost(model)
    distributor_level = supply.cheapest_level(model.upstream_holding_cost, shortage_cost) if shortage_cost else 0
    return SerialBaseStock(_retailer_optimum(model, supply, distributor_level).level, distributor_level)


def by_decentralized_cost(model: SerialParameters, supply: Shortfall) -> SerialBaseStock:
    """Return the levels that follow from the distributor's shortage cost with the least sum of the sites' costs.

    That shortage cost is paid from one site to the other, so it cancels in the sum, and acts only through the level
    that it gives the distributor. The search therefore goes through those levels, up and then down from the median of
    the distributor's shortfall. Each direction ends once the cost that rises along it, plus the least that the other
    site could cost, reaches the best sum so far.
    """
    probabilities = supply.table.probabilities
    median = supply.least_level("service_level", 0.5)
    least_retailer_cost = _single_site_optimum(model, 1.0).cost
    upwards = range(median, len(probabilities))
    downwards = range(median - 1, -1, -1)
    best = _Candidate(math.inf, 0, 0)
    for levels in (upwards, downwards):
        for level in levels:
            can_be_fractile = level == 0 or probabilities[level] != 0
            if not can_be_fractile:
                continue
            retailer = _retailer_optimum(model, supply, level)
            distributor_cost = supply.cost(level, model.upstream_holding_cost, 0)
            best = min(best, _Candidate(retailer.cost + distributor_cost, level, retailer.level))
            lower_bound = distributor_cost + least_retailer_cost if levels is upwards else retailer.cost
            if lower_bound >= best.cost:
                break
    return SerialBaseStock(best.retailer_level, best.distributor_level)


def _retailer_optimum(model: SerialParameters, supply: Shortfall, distributor_level: int) -> _SiteOptimum:
    fill_rate = 1 - float(supply.missed("fill_rate")[distributor_level])
    if fill_rate >= _LEAST_FILL_RATE:
        return _single_site_optimum(model, min(fill_rate, 1))
    # A distributor with no stock fills nothing at once, and passes on each delivery as it comes.
    return _single_site_optimum(model, model.delivery_probability)


def _single_site_optimum(model: SerialParameters, delivery_probability: float) -> _SiteOptimum:
    """Return the retailer's best level and its cost, if its own supplier delivers with this probability."""
    shortage_cost = model.shortage_cost or 0.0
    shortfall = supply_shortfall(model.demand, delivery_probability)
    level = shortfall.cheapest_level(model.holding_cost, shortage_cost)
    return _SiteOptimum(level, shortfall.cost(level, model.holding_cost, shortage_cost))
