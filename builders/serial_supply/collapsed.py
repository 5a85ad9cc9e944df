"""The two-dimensional chain, collapsed to one shortfall.

S1 and S2 are the levels of the retailer and of the distributor, D is the demand of a period, and α is the delivery
probability. The distributor is the single site of `UnreliableSupply`, with the shortfall Y, which is called `supply`
below. It owes the retailer B = (Y - S2)⁺, so the retailer's net stock is S1 - B - D, and its shortfall is B + D.
"""

from collections.abc import Iterator

import numpy as np

from builders.core.shortfall import Shortfall
from chains import Interval, Pmf
from chains.arrays import EPSILON, Floats
from chains.distributions.compound import Table
from chains.distributions.convolution import complementary_loss_function, convolve, loss_function


def retailer_shortfall(demand: Pmf, supply: Shortfall, distributor_level: int) -> Shortfall:
    owed = _owed_probabilities(supply, distributor_level)
    return _shortfall(convolve(owed, demand.probabilities), owed, demand, supply)


def retailer_shortfalls(demand: Pmf, supply: Shortfall) -> Iterator[Shortfall]:
    """Yield the retailer's shortfall for S2 = 0, 1, ..., until the distributor never owes anything.

    One convolution serves them all. Raising S2 by one moves just the term for Y = S2, from the part of the distribution
    in which something is owed to the part in which nothing is.
    """
    demand_probabilities = demand.probabilities
    demand_length = len(demand_probabilities)
    # At the level S2, entry k is P(Y + D = k and Y > S2).
    while_owing = convolve(supply.table.probabilities, demand_probabilities)
    nothing_owed = 0.0
    for level, probability in enumerate(supply.table.probabilities):
        while_owing[level : level + demand_length] -= probability * demand_probabilities
        nothing_owed += probability
        probabilities = while_owing[level:].clip(0)
        probabilities[:demand_length] += nothing_owed * demand_probabilities
        yield _shortfall(probabilities, _owed_probabilities(supply, level), demand, supply)


def distributor_stocks(supply: Shortfall, delivery_probability: float) -> Floats:
    """Return the distributor's mean stock, ``α·(S2 + E[B]) + (1 - α)·E(S2 - Y)⁺``, for S2 = 0, 1, ...

    Goods that the supplier has just delivered count as the distributor's until they reach the retailer.
    """
    probabilities = supply.table.probabilities
    after_delivery = np.arange(len(probabilities)) + loss_function(probabilities)
    after_failure = complementary_loss_function(probabilities)
    return np.asarray(delivery_probability * after_delivery + (1 - delivery_probability) * after_failure)


def distributor_stock(supply: Shortfall, delivery_probability: float, distributor_level: int) -> Interval:
    """Return bounds on the distributor's mean stock at one level, which may lie beyond the table of Y."""
    probabilities = supply.table.probabilities
    shortfalls = np.arange(len(probabilities))
    after_delivery = np.maximum(shortfalls, distributor_level)
    after_failure = (distributor_level - shortfalls).clip(0)
    stocks = delivery_probability * after_delivery + (1 - delivery_probability) * after_failure
    return supply.bounds(float((stocks * probabilities).sum()), max(distributor_level, len(probabilities)))


def _owed_probabilities(supply: Shortfall, distributor_level: int) -> Floats:
    """Return the distribution of B."""
    probabilities = supply.table.probabilities
    return np.append(probabilities[: distributor_level + 1].sum(), probabilities[distributor_level + 1 :])


def _shortfall(probabilities: Floats, owed: Floats, demand: Pmf, supply: Shortfall) -> Shortfall:
    """Return B + D as a `Shortfall`. Its error is that of Y, plus the rounding of the convolution with D."""
    relative_error = supply.table.relative + (demand.max + 4) * EPSILON
    table = Table(probabilities, relative_error, supply.table.absolute)
    return Shortfall(table, supply.is_bounded, before=owed, mean_demand=demand.mean)
