"""The best (s, S) and (r, nQ) policies, with or without a service target."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from builders.backorders.positions import Positions, Spread
from builders.core.parameters import require_a_limit_on_batches, require_trade_off
from builders.core.shortfall import Shortfall
from builders.core.theory import Family, FamilyOptimum
from builders.policies import BaseStock, ReorderPoint, ReorderQuantity
from chains import InputError, Problem
from chains.arrays import Floats
from chains.bisection import least_where
from chains.distributions.convolution import convolve
from chains.distributions.pmf_tables import require_room
from chains.running.progress import Progress
from chains.ties import FORMULA_TIE

Target = tuple[str, float]

# Beyond this, widths are tried half a percent apart.
_EVERY_WIDTH_UP_TO = 3_000


def families(positions: Positions) -> list[Family]:
    def up_to(target: Target | None, problem: Problem) -> FamilyOptimum:
        if target is None:
            proof = "No other s or S costs less (Zheng and Federgruen 1991), and no policy of any other kind does."
            return FamilyOptimum(best_reorder_point(positions)[0], True, proof)
        return _by_width(positions, ReorderPoint, target)

    def batches(target: Target | None, problem: Problem) -> FamilyOptimum:
        if target is None and positions.common_factor == 1 and positions.terms.fixed_cost and positions.drop.max:
            proof = "Each Q has the positions of least cost (Federgruen and Zheng 1992), and no other Q costs less."
            return FamilyOptimum(_best_batch(positions), True, proof)
        return _by_width(positions, ReorderQuantity, target)

    is_compared = positions.terms.fixed_cost > 0
    return [
        Family(BaseStock),
        Family(ReorderPoint, is_compared=is_compared, search=up_to),
        Family(ReorderQuantity, is_compared=is_compared, search=batches),
    ]


def best_reorder_point(positions: Positions) -> tuple[ReorderPoint, float]:
    """With its cost, less that of the units.

    For a cost g, the best s is where G falls to g, and S lies where G is below it. All those S are priced at once, and
    the least gives the next g. That is policy iteration, which ends at the conditions of Zheng and Federgruen.
    """
    terms, centre = positions.terms, _cheapest(positions, None)
    least, fixed = float(positions.costs(np.array([centre]))[0]), terms.fixed_cost * positions.pace
    if not (fixed and positions.drop.max):
        return ReorderPoint(centre - 1, centre), least
    holding, penalty = terms.holding_cost, terms.shortage_cost
    spare = min(
        math.sqrt(2 * terms.fixed_cost * positions.mean_demand * holding * penalty / (holding + penalty)), fixed
    )
    cost, known, last = least + spare, math.inf, None
    while True:
        mean = positions.shortfalls.charged.mean
        low, high = (
            min(math.floor(mean - cost / penalty) - 1, centre - 1),
            max(math.ceil(mean + cost / holding), centre),
        )
        costs = positions.costs(np.arange(low, low + require_room("the range of positions", high - low)))
        within = np.flatnonzero(costs < max(cost, least * (1 + FORMULA_TIE) + 1e-300))
        costs, s = costs[within[0] : within[-1] + 1], low + int(within[0]) - 1
        visits = positions.visits(len(costs))
        by_top = (fixed + convolve(visits, costs, len(costs))) / np.cumsum(visits)
        by_top[: max(-s - 1, 0)] = np.inf
        best = int(np.argmax(by_top <= by_top.min() * (1 + FORMULA_TIE)))
        policy, cost = ReorderPoint(s, s + 1 + best), float(by_top[best])
        if policy == last or cost >= known * (1 - FORMULA_TIE):
            return policy, cost
        known, last = cost, policy


def _best_batch(positions: Positions) -> ReorderQuantity:
    """The position is uniform on a run, so each Q takes the Q least values of G. Their mean rises with Q."""
    centre, most = _cheapest(positions, None), 32
    while True:
        most *= 2
        nearby = np.arange(centre - most, centre - most + require_room("the order quantity", 2 * most))
        ranks, sizes = np.argsort(costs := positions.costs(nearby), kind="stable")[:most], np.arange(1, most + 1)
        for_stock = np.cumsum(costs[ranks]) / sizes
        totals = for_stock + positions.terms.fixed_cost * positions.pace * positions.ordering_chance(sizes)
        if for_stock[-1] >= totals.min():
            size = int(np.argmax(totals <= totals.min() * (1 + FORMULA_TIE))) + 1
            return ReorderQuantity(int(nearby[ranks[:size]].min()) - 1, size)


def _cheapest(positions: Positions, target: Target | None) -> int:
    """The position of least G."""
    terms = positions.terms
    if target is None:
        require_trade_off(terms)
        if not terms.shortage_cost and terms.fixed_cost:
            raise InputError(
                "shortage_cost is 0, so ever rarer orders cost ever less; pass fill_rate= or service_level="
            )
    else:
        require_a_limit_on_batches(terms)
    penalty = terms.shortage_cost or 0
    return (
        Shortfall.of(positions.shortfalls.charged).cheapest_level(terms.holding_cost, penalty)
        if penalty and terms.holding_cost
        else 0
    )


def _by_width(positions: Positions, kind: Any, target: Target | None) -> FamilyOptimum:
    """For a given S - s or Q, the position is spread below its top in a way that does not depend on the top.

    So the cost is convex in the top, and the service rises with it.
    """
    terms, after = positions.terms, positions.shortfalls.after
    name, share = target or ("service_level", 0.0)
    if share == 1 and after.is_truncated:
        raise InputError(f"no policy reaches {name}=1, since demand is unbounded; choose a lower target")
    top, best, least, table = _cheapest(positions, target), None, math.inf, _Table(positions, name)
    with Progress("Searching", "widths") as progress:
        for width in _widths():
            spread = positions.up_to(width) if kind is ReorderPoint else positions.batches(width)
            if best is not None and _floor(positions, kind, spread, table, share) >= least * (1 - FORMULA_TIE):
                break
            top, cost = _best_top(positions, spread, table, share, top)
            if cost < least * (1 - FORMULA_TIE):
                best, least = (
                    ReorderPoint(top - width, top) if kind is ReorderPoint else ReorderQuantity(top - width, width),
                    cost,
                )
            if not (terms.fixed_cost or (target and terms.holding_cost)) or not positions.drop.max:
                break
            progress.advance()
    what = "S - s" if kind is ReorderPoint else "Q"
    if width > _EVERY_WIDTH_UP_TO:
        return FamilyOptimum(
            best, False, f"Not proven: above {_EVERY_WIDTH_UP_TO:,}, {what} was tried half a percent apart."
        )
    return FamilyOptimum(
        best, True, f"Took the best level for each {what} up to {width}; any greater one costs more for its stock."
    )


def _widths() -> Iterator[int]:
    width = 1
    while True:
        yield width
        width += 1 if width < _EVERY_WIDTH_UP_TO else width // 200


class _Table:
    """G and the share missed, on a range of positions that grows as it is asked for."""

    def __init__(self, positions: Positions, name: str) -> None:
        self._positions, self._name, self._reach = positions, name, 0

    def below(self, top: int, width: int) -> tuple[Floats, Floats]:
        """From the top down."""
        self._cover(max(top, width - top))
        own = slice(self._reach - top, self._reach - top + width)
        return self._costs[own], self._missed[own]

    def least_costs(self, count: int) -> Floats:
        self._cover(count + self._positions.shortfalls.charged.max)
        return self._sorted[:count]

    def _cover(self, reach: int) -> None:
        if reach >= self._reach:
            self._reach, own = 2 * reach + 2, self._positions
            falling = np.arange(self._reach, -self._reach - 1, -1)
            curves, self._costs = own.shortfalls.curves(falling), own.costs(falling)
            self._missed = (
                curves.unmet * own.draws / (own.mean_demand or 1) if self._name == "fill_rate" else curves.stockouts
            )
            self._sorted = np.sort(self._costs)


def _best_top(positions: Positions, spread: Spread, table: _Table, share: float, guess: int) -> tuple[int, float]:
    def mean(top: int, which: int) -> float:
        return float(spread.shares @ table.below(top, len(spread.shares))[which])

    def is_high_enough(top: int) -> bool:
        return mean(top, 1) <= 1 - share + 1e-13 and mean(top + 1, 0) >= mean(top, 0) * (1 - FORMULA_TIE)

    top = least_where(
        is_high_enough, -1, positions.shortfalls.after.max + len(spread.shares), guess, lambda step: 2**step
    )
    return top, mean(top, 0) + positions.terms.fixed_cost * positions.pace * spread.ordering


def _floor(positions: Positions, kind: Any, spread: Spread, table: _Table, share: float) -> float:
    """A bound on the cost at this width and all greater ones: a wider spread puts less on any run of positions."""
    width = len(spread.shares)
    most = np.cumsum(spread.shares) if kind is ReorderPoint else (positions.common_factor + np.arange(width)) / width
    # G is convex, so its least values lie on a run.
    by_cost = float(np.diff(most.clip(max=1), prepend=0) @ table.least_costs(width))
    # Positions below 0 serve nobody, so the target needs that share above them.
    first = math.ceil(positions.shortfalls.charged.mean) + 1
    return max(by_cost, positions.terms.holding_cost * float((share - most[first:]).clip(0).sum()))
