"""The two-dimensional chain, collapsed to one shortfall.

The distributor is the single site of `UnreliableSupply`, with shortfall Y. It owes the retailer B = (Y - S2)⁺, so
the retailer's net stock is S1 - B - D.
"""

from collections.abc import Iterator

import numpy as np

from builders.core.shortfall import Shortfall
from chains import Interval, Pmf
from chains.arrays import EPSILON, Floats
from chains.distributions.compound import Table
from chains.distributions.convolution import convolve, mean_left, mean_short


def retailer_shortfall(demand: Pmf, supply: Shortfall, distributor: int) -> Shortfall:
    owed = _owed(supply.table.probabilities, distributor)
    return _shortfall(convolve(owed, demand.probabilities), owed, demand, supply)


def retailer_shortfalls(demand: Pmf, supply: Shortfall) -> Iterator[Shortfall]:
    """For S2 = 0, 1, ... until nothing is ever owed. Each is the one before with a single term moved."""
    terms, table = demand.probabilities, supply.table.probabilities
    pending, covered = convolve(table, terms), 0.0
    for distributor, weight in enumerate(table):
        pending[distributor : distributor + len(terms)] -= weight * terms
        covered += weight
        shortfall = pending[distributor:].clip(0)
        shortfall[: len(terms)] += covered * terms
        yield _shortfall(shortfall, _owed(table, distributor), demand, supply)


def distributor_stocks(supply: Shortfall, delivery: float) -> Floats:
    """Mean stock by S2. Goods that the supplier has just delivered count until they reach the retailer."""
    table = supply.table.probabilities
    return np.asarray(delivery * (np.arange(len(table)) + mean_short(table)) + (1 - delivery) * mean_left(table))


def distributor_stock(supply: Shortfall, delivery: float, distributor: int) -> Interval:
    table = supply.table.probabilities
    shortfalls = np.arange(len(table))
    stock = delivery * np.maximum(shortfalls, distributor) + (1 - delivery) * (distributor - shortfalls).clip(0)
    return supply.bounds(float((stock * table).sum()), max(distributor, len(table)))


def _owed(table: Floats, distributor: int) -> Floats:
    return np.append(table[: distributor + 1].sum(), table[distributor + 1 :])


def _shortfall(probabilities: Floats, owed: Floats, demand: Pmf, supply: Shortfall) -> Shortfall:
    relative = supply.table.relative + (demand.max + 4) * EPSILON
    return Shortfall(Table(probabilities, relative, supply.table.absolute), supply.is_bounded, owed, demand.mean)
