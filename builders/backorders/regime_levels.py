"""A good base-stock level for each regime under backorders, from which the exact local search starts.

With a fixed cost, the best levels let only some regimes order, and are 0 in the others. No search by unit steps finds
such a pattern. So this one tries several patterns, and then changes one level at a time, by long steps and then short.

Costs are only estimated, by carrying the distribution of the inventory position forward until it settles. Raising all
levels by k raises the position by k, so one distribution also tells which common shift is best.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from builders.backorders.tables import BackorderTables
from builders.core.regimes.demand import long_run_shares
from builders.core.service import Target
from chains.arrays import Floats

Levels: TypeAlias = tuple[int, ...]

_PATTERNS_IMPROVED = 3
_MOST_OFFSETS = 7
_MOST_SHIFTS = 8
_MOST_SWEEPS = 200
_SETTLED = 1e-8
_TIE = 1e-7


class _Estimate(NamedTuple):
    """The cost of some levels, which is infinite if they miss the target, and the best shift for them all."""

    cost: float
    shift: int


def good_levels(tables: BackorderTables, highest: int, target: Target | None) -> Levels:
    """Levels from 0 to `highest` that cost little, and reach the target if there is one."""
    estimate = cache(_Estimator(tables, highest, target))

    def shifted(levels: Levels) -> Levels:
        for _ in range(_MOST_SHIFTS):
            shift = estimate(levels).shift
            if not shift:
                break
            # A regime that does not order stays so.
            levels = tuple(min(max(level + shift, 0), highest) if level or not any(levels) else 0 for level in levels)
        return levels

    def cost(levels: Levels) -> float:
        return estimate(levels).cost

    def improved(levels: Levels) -> Levels:
        stride = 2 ** int(math.log2(max(tables.regimes.mean, 1)))
        while stride:
            before = levels
            for regime in range(len(levels)):
                level = levels[regime]
                for other in (0, level - stride, level + stride, level or max(levels)):
                    trial = shifted((*levels[:regime], min(max(other, 0), highest), *levels[regime + 1 :]))
                    # A level that makes no difference goes to 0, since ties go to the smallest.
                    is_tied_at_zero = other == 0 and trial < levels and cost(trial) <= cost(levels)
                    if cost(trial) < cost(levels) * (1 - _TIE) or is_tied_at_zero:
                        levels = trial
            if levels == before:
                stride //= 2
        return levels

    starts = sorted({shifted(levels) for levels in _patterns(tables, highest)}, key=lambda each: (cost(each), each))
    return min(map(improved, starts[:_PATTERNS_IMPROVED]), key=cost)


def economic_quantity(tables: BackorderTables) -> float:
    model = tables.parameters
    return math.sqrt(2 * model.fixed_cost * tables.regimes.mean / (model.holding_cost or 1))


def _patterns(tables: BackorderTables, highest: int) -> Iterator[Levels]:
    """Levels that order in every regime, or about once in an economic cycle, and cover the mean demand until next."""
    regimes = tables.regimes
    count = len(regimes.demands)
    means = np.array([demand.mean for demand in regimes.demands])
    cycle = min(round(economic_quantity(tables) / (regimes.mean or 1)), count)
    for gap in sorted({1, *range(max(cycle - 1, 1), min(cycle + 2, count) + 1)}):
        for offset in range(min(count, _MOST_OFFSETS) if gap > 1 else 1):
            ordering = [(offset + turn * gap) % count for turn in range(max(round(count / gap), 1))]
            levels = [0] * count
            for regime, following in zip(ordering, [*ordering[1:], ordering[0]], strict=True):
                periods = (following - regime - 1) % count + tables.parameters.review_period
                later = sum(np.linalg.matrix_power(regimes.transitions, ahead)[regime] for ahead in range(periods))
                levels[regime] = min(round(tables.shortfalls[regime].before.mean + later @ means), highest)
            yield tuple(levels)


class _Estimator:
    """Arrays have a row for each phase, as in `changing_demand.py`, and a column for each of the `positions`."""

    def __init__(self, tables: BackorderTables, highest: int, target: Target | None) -> None:
        model = tables.parameters
        self._tables = tables
        self._zero = model.review_period * tables.greatest_demand
        self._size = self._zero + highest + 1
        self._transitions = tables.phase_transitions
        self._shares = long_run_shares(self._transitions)

        # These reach further on both sides, to allow for a shift.
        self._most_shift = max(2 * math.ceil(max(each.after.variance for each in tables.shortfalls) ** 0.5), 2)
        positions = np.arange(-self._zero - self._most_shift, highest + self._most_shift + 1)
        self._costs = np.array([each.period_costs(model, positions) for each in tables.shortfalls])
        means = [each.period_means(positions) for each in tables.shortfalls]
        if target is not None and target.measure == "fill_rate":
            self._missed = np.array([each.unmet for each in means]) / (tables.regimes.mean or 1)
        else:
            self._missed = np.array([each.stockouts for each in means])
        self._most_missed = math.inf if target is None else 1 - target.share

    def __call__(self, levels: Levels) -> _Estimate:
        after_ordering, order_rate = self._long_run(levels)
        by_regime = after_ordering.reshape(len(levels), -1, self._size).sum(axis=1)
        costs = self._means_by_shift(self._costs, by_regime) + self._tables.parameters.fixed_cost * order_rate
        costs[self._means_by_shift(self._missed, by_regime) > self._most_missed] = math.inf
        cost = float(costs[self._most_shift])
        if math.isinf(costs[-1]):
            return _Estimate(cost, self._most_shift)
        # The highest level must stay at 0 or above.
        costs[: max(self._most_shift - max(levels), 0)] = math.inf
        return _Estimate(cost, int(costs.argmin()) - self._most_shift if costs.min() < cost * (1 - _TIE) else 0)

    def _long_run(self, levels: Levels) -> tuple[Floats, float]:
        """The probability of each phase and position after ordering, and the orders per period."""
        review_period = self._tables.parameters.review_period
        demands = self._tables.regimes.demands
        after_ordering = np.zeros((len(self._shares), self._size))
        after_demand = np.zeros_like(after_ordering)
        after_demand[:, 0] = self._shares
        order_rates = np.zeros(len(self._shares))
        end = self._zero + max(levels) + 1
        for _ in range(_MOST_SWEEPS):
            previous = after_ordering.copy()
            for phase in np.flatnonzero(self._shares).tolist():
                regime, elapsed = divmod(phase, review_period)
                masses = self._transitions[:, phase] @ after_demand[:, :end]
                if not elapsed:
                    level = self._zero + levels[regime]
                    order_rates[phase] = masses[:level].sum()
                    masses[level] += order_rates[phase]
                    masses[:level] = 0
                after_ordering[phase, :end] = masses
                after_demand[phase, :end] = np.correlate(masses, demands[regime].probabilities, "full")[-end:]
                # Only at first can some probability fall below the range. It is put back at the bottom.
                after_demand[phase, 0] += self._shares[phase] - after_demand[phase].sum()
            if np.abs(after_ordering - previous).sum() < _SETTLED:
                break
        return after_ordering, float(order_rates.sum())

    @staticmethod
    def _means_by_shift(amounts: Floats, probabilities: Floats) -> Floats:
        return np.asarray(sum(np.correlate(*pair) for pair in zip(amounts, probabilities, strict=True)))
