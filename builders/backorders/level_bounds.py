"""Bounds on the reorder point and the order-up-to level of an optimal policy (Veinott and Wagner 1965).

Beyond each bound, the cost G of one period alone exceeds its value at the nearest critical fractile by more than the
fixed cost of an order. With demand that changes, that holds in every regime.
"""

import math

import numpy as np

from builders.backorders.tables import BackorderTables
from builders.core.regimes.demand import envelope
from builders.core.shortfall import Shortfall
from chains import Pmf
from chains.arrays import Floats, Integers


def highest_level(tables: BackorderTables) -> int:
    """Return a position that no optimal order goes above."""
    model = tables.parameters
    covered_demand = envelope(tables.lead_time_demands(extra_periods=model.review_period))
    fractile = _critical_fractile(tables, covered_demand)
    # Above the greatest demand, G rises by the holding cost with each unit.
    far_enough = max(fractile, covered_demand.max) + math.ceil(model.fixed_cost / model.holding_cost) + 1
    positions = np.arange(fractile, far_enough + 1)
    is_too_high = _least_rise(tables, positions) > model.fixed_cost
    return int(positions[np.argmax(is_too_high)])


def highest_level_if_free(tables: BackorderTables, horizon: int) -> int:
    """Return the same for a horizon and no holding cost: all that can be demanded before another order need arrive."""
    model = tables.parameters
    periods_covered = horizon if model.fixed_cost else min(model.review_period, horizon)
    return max(demand.max for demand in tables.lead_time_demands(extra_periods=periods_covered))


def lowest_reorder_point(tables: BackorderTables, discount: float) -> int:
    """Return a position at or below which an order pays, over an infinite horizon.

    The shortage cost must exceed the `interest_per_cycle`.
    """
    model = tables.parameters
    fractile = min(_critical_fractile(tables, shortfalls.charged) for shortfalls in tables.shortfalls)
    interest = interest_per_cycle(tables, discount)
    # Below 0, G rises by the shortage cost with each unit.
    net_shortage_cost = (model.shortage_cost or 0) - interest
    far_enough = -math.ceil((model.fixed_cost + interest * fractile) / net_shortage_cost) - 1
    positions = np.arange(fractile, far_enough - 1, -1)
    is_too_low = _least_rise(tables, positions) - interest * (fractile - positions) > model.fixed_cost
    return int(positions[np.argmax(is_too_low)])


def interest_per_cycle(tables: BackorderTables, discount: float) -> float:
    """Return what is saved by buying a unit one review later."""
    model = tables.parameters
    return model.unit_cost * (1 - discount**model.review_period)


def _critical_fractile(tables: BackorderTables, demand: Pmf) -> int:
    model = tables.parameters
    return Shortfall.of(demand).cheapest_level(model.holding_cost, model.shortage_cost or 0)


def _least_rise(tables: BackorderTables, positions: Integers) -> Floats:
    """Return the rise of G from the first of the positions to each of them, in the regime where it is least."""
    costs = np.array([shortfalls.period_costs(tables.parameters, positions) for shortfalls in tables.shortfalls])
    return np.asarray((costs - costs[:, :1]).min(axis=0))
