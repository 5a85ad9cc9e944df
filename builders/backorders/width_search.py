"""The best (s, S) or (r, nQ) policy under a service target, or wherever the searches of `searches.py` do not apply.

The *width* of a policy is S - s or Q, and its *level* is S or r + Q. For a given width, the distance of the position
below the level has a distribution that does not depend on the level. So the cost is convex in the level and the service
rises with it, and the best level is found by bisection. The widths 1, 2, ... are tried in turn, until a lower bound on
the cost of all greater widths reaches the least cost so far. `renewal.py` sets out the notation.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from builders.backorders.renewal import DistanceDistribution, RenewalModel
from builders.backorders.searches import cheapest_position, require_finite_optimum
from builders.core.parameters import free_stock_error, require_a_limit_on_batches
from builders.core.service import Target
from builders.core.theory import FamilyOptimum
from builders.policies import ReorderPoint, ReorderQuantity
from chains import InputError
from chains.arrays import Floats
from chains.bisection import least_where
from chains.running.progress import Progress
from chains.ties import FORMULA_TIE

PolicyClass: TypeAlias = type[ReorderPoint] | type[ReorderQuantity]

_NO_TARGET = Target("service_level", 0.0)
# A target counts as reached if it is missed by no more than this.
_TARGET_ROUNDING = 1e-13
# Beyond this, widths are tried half a percent apart.
_EVERY_WIDTH_UP_TO = 3_000


def search_by_width(model: RenewalModel, kind: PolicyClass, target: Target | None) -> FamilyOptimum:
    """Return the cheapest policy of this kind that reaches the target, if there is one."""
    _require_solvable(model, target)
    measure, required_service = target or _NO_TARGET
    table = _PositionTable(model, measure)
    # A greater width can save on the fixed cost, or meet a target more closely and so with less stock.
    may_gain_by_width = model.costs.fixed_cost or (target and model.costs.holding_cost)

    level = cheapest_position(model)
    best: ReorderPoint | ReorderQuantity | None = None
    least_cost = math.inf
    with Progress("Searching", "widths") as progress:
        for width in _widths():
            distances = model.reorder_point_distances(width) if kind is ReorderPoint else model.batch_distances(width)
            cost_to_beat = least_cost * (1 - FORMULA_TIE)
            if best is not None and _lower_bound(model, kind, distances, table, required_service) >= cost_to_beat:
                break
            level = _best_level(model, distances, table, required_service, guess=level)
            cost = table.mean_cost(level, distances) + model.fixed_cost_rate * distances.order_probability
            if cost < cost_to_beat:
                best = _policy(kind, level, width)
                least_cost = cost
            if not (may_gain_by_width and model.review_demand.max):
                break
            progress.advance()

    width_name = "S - s" if kind is ReorderPoint else "Q"
    if width > _EVERY_WIDTH_UP_TO:
        proof = f"Not proven: above {_EVERY_WIDTH_UP_TO:,}, {width_name} was tried half a percent apart."
        return FamilyOptimum(best, False, proof)
    proof = f"Took the best level for each {width_name} up to {width}; any greater one costs more for its stock."
    return FamilyOptimum(best, True, proof)


def _require_solvable(model: RenewalModel, target: Target | None) -> None:
    if target is None or (target.share == 0 and model.costs.fixed_cost):
        require_finite_optimum(model)
        return
    if model.costs.shortage_cost and not model.costs.holding_cost and model.shortfalls.after.is_truncated:
        raise free_stock_error()
    measure, required_service = target
    if required_service == 1 and model.shortfalls.after.is_truncated:
        raise InputError(f"no policy reaches {measure}=1, since demand is unbounded; choose a lower target")
    require_a_limit_on_batches(model.costs)


def _widths() -> Iterator[int]:
    width = 1
    while True:
        yield width
        half_a_percent = width // 200
        width += 1 if width < _EVERY_WIDTH_UP_TO else half_a_percent


def _policy(kind: PolicyClass, level: int, width: int) -> ReorderPoint | ReorderQuantity:
    if kind is ReorderPoint:
        return ReorderPoint(s=level - width, S=level)
    return ReorderQuantity(r=level - width, Q=width)


class _PositionTable:
    """G and the missed service at the positions ``extent, extent - 1, ..., -extent``. The extent grows on demand.

    The missed service is one minus the `measure`, which is the fill rate or the service level.
    """

    def __init__(self, model: RenewalModel, measure: str) -> None:
        self._model = model
        self._measure = measure
        self._extent = 0

    def mean_cost(self, level: int, distances: DistanceDistribution) -> float:
        """Return the long-run mean of G under the policy with this level and these distances."""
        entries = self._entries_below(level, len(distances.probabilities))
        return float(distances.probabilities @ self._costs[entries])

    def mean_missed_service(self, level: int, distances: DistanceDistribution) -> float:
        entries = self._entries_below(level, len(distances.probabilities))
        return float(distances.probabilities @ self._missed_service[entries])

    def least_costs(self, count: int) -> Floats:
        """Return the `count` least values of G, in rising order."""
        self._cover(count + self._model.shortfalls.charged.max)
        return self._sorted_costs[:count]

    def _entries_below(self, level: int, width: int) -> slice:
        """Extend the table to the `width` positions from `level` down, and return where they are in it."""
        self._cover(max(level, width - level))
        first = self._extent - level
        return slice(first, first + width)

    def _cover(self, extent: int) -> None:
        if extent < self._extent:
            return
        model = self._model
        self._extent = 2 * extent + 2
        positions = np.arange(self._extent, -self._extent - 1, -1)
        self._costs = model.period_costs(positions)
        self._sorted_costs = np.sort(self._costs)
        means = model.shortfalls.period_means(positions)
        if self._measure == "fill_rate":
            self._missed_service = means.unmet * model.demands_per_period / (model.mean_demand or 1)
        else:
            self._missed_service = means.stockouts


def _best_level(
    model: RenewalModel, distances: DistanceDistribution, table: _PositionTable, required_service: float, guess: int
) -> int:
    """Return the least level, from 0 up, that reaches the service and above which the cost no longer falls."""

    def is_high_enough(level: int) -> bool:
        reaches_target = table.mean_missed_service(level, distances) <= 1 - required_service + _TARGET_ROUNDING
        if not reaches_target:
            return False
        return table.mean_cost(level + 1, distances) >= table.mean_cost(level, distances) * (1 - FORMULA_TIE)

    never_short = model.shortfalls.after.max + len(distances.probabilities)
    return least_where(is_high_enough, -1, never_short, guess, lambda step: 2**step)


def _lower_bound(
    model: RenewalModel,
    kind: PolicyClass,
    distances: DistanceDistribution,
    table: _PositionTable,
    required_service: float,
) -> float:
    """Return a lower bound on the cost at this width and at all greater ones.

    Entry k of `most_on_run` is the most probability that such a policy can put on a run of k + 1 positions. A greater
    width only lowers it.
    """
    width = len(distances.probabilities)
    if kind is ReorderPoint:
        most_on_run = np.cumsum(distances.probabilities)
    else:
        most_on_run = (model.common_factor + np.arange(width)) / width

    # G is convex, so its least values lie on a run. At best, each of them in turn gets all the probability that it can.
    best_case_probabilities = np.diff(most_on_run.clip(max=1), prepend=0)
    by_period_cost = float(best_case_probabilities @ table.least_costs(width))

    # A position below 0 serves nobody, so the positions from 0 up must have at least the required probability. What
    # does not fit on 0, ..., k lies above k, and for each k beyond the mean shortfall that means a unit more in stock.
    first_with_stock = math.ceil(model.shortfalls.charged.mean) + 1
    least_stock = float((required_service - most_on_run[first_with_stock:]).clip(0).sum())
    return max(by_period_cost, model.costs.holding_cost * least_stock)
