"""The long-run cost of a given policy under backorders and demand that changes.

A *phase* is a regime together with the number of periods since the last review. The chain's state is the phase and the
inventory position after ordering. A policy that orders up to a level keeps that position within a short range, so the
chain is small. Each order is charged to the period before it is placed, which changes no long-run average.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from builders.backorders.regime_levels import economic_quantity, good_levels
from builders.backorders.tables import BackorderTables
from builders.core.from_step.measures import chain_measures
from builders.core.regimes.families import regime_family
from builders.core.service import Target
from builders.core.theory import Family
from builders.policies import BaseStock, RegimeBaseStock, ReorderPoint, ReorderQuantity
from chains import Measures, Problem
from chains.arrays import Floats, Integers, SparseMatrix
from chains.matrices.structure import reachable
from chains.running.memory import require_memory

_BYTES_PER_TRANSITION = 60


class _Orders(NamedTuple):
    """For each regime, the `order` at every position from `lowest` up; and the `positions` that are states."""

    order: list[Integers]
    lowest: int
    positions: Integers


class RegimeModels(list[Any]):
    """The model in each regime, with a fast path and a search for all the regimes together."""

    def __init__(self, models: Iterable[object], tables: BackorderTables) -> None:
        super().__init__(models)
        self._tables = tables

    def policy_families(self) -> list[Family]:
        tables = self._tables
        family = regime_family(tables.parameters, tables.regimes, batch=math.ceil(2 * economic_quantity(tables)))
        highest = max(family.ranges["level_0"])

        def guess_for(target: Target | None) -> dict[str, int]:
            return dict(zip(family.ranges, good_levels(tables, highest, target), strict=True))

        return [replace(family, guess_for=guess_for), Family(BaseStock)]

    def long_run_measures(self, policy: object, problem: Problem) -> Measures | None:
        """The averages from a start at the policy's first level, or None for a policy with no order-up-to level."""
        tables = self._tables
        if isinstance(policy, RegimeBaseStock) and len(policy.levels) == len(self):
            by_regime: list[BaseStock | ReorderPoint | ReorderQuantity] = list(map(BaseStock, policy.levels))
        elif isinstance(policy, BaseStock | ReorderPoint | ReorderQuantity):
            by_regime = [policy] * len(self)
        else:
            return None
        orders = _tabulated_orders(tables, by_regime)
        matrix, ordering_costs = _transitions(tables, orders, problem.max_memory)
        start = by_regime[0].level - int(orders.positions[0])
        kept = np.flatnonzero(reachable(matrix, np.array([start])))
        totals = {name: total[kept] for name, total in _period_totals(tables, orders.positions, ordering_costs).items()}
        first = int(np.searchsorted(kept, start))
        mean_demand = tables.regimes.mean
        return chain_measures(matrix[kept][:, kept], None, totals, first, problem.max_memory, mean_demand, int)


def _tabulated_orders(tables: BackorderTables, by_regime: list[BaseStock | ReorderPoint | ReorderQuantity]) -> _Orders:
    highest = max(policy.level for policy in by_regime)
    least_at_review = min(_reorder_point(policy) for policy in by_regime) + 1
    least = least_at_review - (tables.parameters.review_period - 1) * tables.greatest_demand
    lowest = least - tables.greatest_demand
    order = [np.array([policy.order(position) for position in range(lowest, highest + 1)]) for policy in by_regime]
    return _Orders(order, lowest, np.arange(least, highest + 1))


def _reorder_point(policy: BaseStock | ReorderPoint | ReorderQuantity) -> int:
    if isinstance(policy, BaseStock):
        return policy.level - 1
    return policy.s if isinstance(policy, ReorderPoint) else policy.r


def _transitions(tables: BackorderTables, orders: _Orders, max_memory: int) -> tuple[SparseMatrix, Floats]:
    """The matrix on all the positions of each phase in turn, and the mean cost of the order after each state."""
    model = tables.parameters
    regimes = tables.regimes
    count = len(orders.positions)
    size = len(regimes.demands) * model.review_period * count
    moves = int(np.count_nonzero(regimes.transitions)) * model.review_period * count * (tables.greatest_demand + 1)
    require_memory("the policy's chain", size, _BYTES_PER_TRANSITION * moves, max_memory, "Raise max_memory.")

    rows, columns, probabilities = [], [], []
    ordering_costs = np.zeros(size)
    for regime, next_regime in zip(*np.nonzero(regimes.transitions), strict=True):
        demands = np.flatnonzero(regimes.demands[regime].probabilities)
        weights = regimes.transitions[regime, next_regime] * regimes.demands[regime].probabilities[demands]
        # A row for each position, and a column for each demand.
        after_demand = orders.positions[:, np.newaxis] - demands
        for elapsed in range(model.review_period):
            next_elapsed = (elapsed + 1) % model.review_period
            order = orders.order[next_regime][after_demand - orders.lowest] * (next_elapsed == 0)
            sources = (regime * model.review_period + elapsed) * count + np.arange(count)
            # Only a state that cannot be reached leads below the range.
            next_places = (after_demand + order - orders.positions[0]).clip(0)
            rows.append(np.repeat(sources, len(demands)))
            columns.append((next_regime * model.review_period + next_elapsed) * count + next_places.ravel())
            probabilities.append(np.tile(weights, count))
            ordering_costs[sources] += (model.unit_cost * order + model.fixed_cost * (order > 0)) @ weights
    entries = np.concatenate(probabilities), (np.concatenate(rows), np.concatenate(columns))
    return scipy.sparse.csr_array(entries, (size, size)), ordering_costs


def _period_totals(tables: BackorderTables, positions: Integers, ordering_costs: Floats) -> dict[str, Floats]:
    model = tables.parameters
    by_regime = [shortfalls.period_means(positions) for shortfalls in tables.shortfalls]
    by_phase = [means for means in by_regime for _ in range(model.review_period)]
    on_hand, backorders, unmet, stockouts = np.hstack(by_phase)
    holding_costs = model.holding_cost * on_hand
    shortage_costs = (model.shortage_cost or 0) * backorders
    return {
        "cost": holding_costs + shortage_costs + ordering_costs,
        "unmet": unmet,
        "mean_on_hand": on_hand,
        "stockouts": stockouts,
        "holding_cost": holding_costs,
        "shortage_cost": shortage_costs,
        "ordering_cost": ordering_costs,
    }
