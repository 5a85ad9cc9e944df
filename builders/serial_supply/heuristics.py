"""The dissertation's two starting points, which treat each site as a single one (chapter 4, section 3).

Both set the distributor's level first. Its fill rate then stands in for the retailer's delivery probability.
"""

import math

from builders.core.shortfall import Shortfall
from builders.policies import SerialBaseStock
from builders.serial_supply.parameters import SerialParameters
from builders.unreliable_supply.model import supply_shortfall
from builders.unreliable_supply.moment_fits import moments_of

_LEAST_FILL_RATE = 1e-3


def regression_penalty(model: SerialParameters) -> float:
    """The distributor's implied shortage cost. The regression was fitted with the retailer's holding cost at 1."""
    mean, variance, third = moments_of(model.demand)
    variation, skewness = (variance**0.5 / mean, third / variance**1.5) if variance else (0.0, 0.0)
    root = (
        5.3317
        + 0.05413 * (model.shortage_cost or 0) / model.holding_cost
        - 3.5728 * model.delivery_probability
        - 0.62088 * model.upstream_holding_cost / model.holding_cost
        - 1.72821 * variation
        - 0.76865 * skewness
    )
    return float(model.holding_cost * max(root, 0) ** 2)


def by_regression(model: SerialParameters, supply: Shortfall) -> SerialBaseStock:
    distributor = supply.cheapest_level(model.upstream_holding_cost, regression_penalty(model))
    return SerialBaseStock(_retailer(model, supply, distributor)[0], distributor)


def by_decentralized_cost(model: SerialParameters, supply: Shortfall) -> SerialBaseStock:
    """A penalty acts only through the level that it gives the distributor, so search those levels.

    The penalty is paid from one site to the other and cancels. Each direction stops when the cost of the site
    that it burdens, with the least that the other could cost, reaches the best so far.
    """
    middle = supply.least_level("service_level", 0.5)
    least_downstream = _single_site(model, 1.0)[1]
    best = math.inf, 0, 0
    for levels in (range(middle, len(supply.table.probabilities)), range(middle - 1, -1, -1)):
        for distributor in levels:
            if distributor and not supply.table.probabilities[distributor]:
                continue
            retailer, downstream = _retailer(model, supply, distributor)
            upstream = supply.cost(distributor, model.upstream_holding_cost, 0)
            best = min(best, (downstream + upstream, distributor, retailer))
            if (upstream + least_downstream if levels.step > 0 else downstream) >= best[0]:
                break
    return SerialBaseStock(best[2], best[1])


def _retailer(model: SerialParameters, supply: Shortfall, distributor: int) -> tuple[int, float]:
    fill_rate = 1 - float(supply.missed("fill_rate")[distributor])
    # A distributor with no stock fills nothing at once, and passes on each delivery as it comes.
    return _single_site(model, min(fill_rate, 1) if fill_rate >= _LEAST_FILL_RATE else model.delivery_probability)


def _single_site(model: SerialParameters, delivery: float) -> tuple[int, float]:
    holding, penalty = model.holding_cost, model.shortage_cost or 0.0
    shortfall = supply_shortfall(model.demand, delivery)
    level = shortfall.cheapest_level(holding, penalty)
    return level, shortfall.cost(level, holding, penalty)
