"""Base-stock levels simulated on common random numbers, and a confidence bound on the loss from choosing one."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from builders import BaseStock
from builders.core.adapter import ModelAdapter
from builders.core.service import Target
from chains.running.progress import Progress
from markovinv.simulation import Simulation, simulate

_SIGNIFICANCE = 0.05


class CommonRandomNumbers(dict[int, Simulation]):
    """The simulation of each level, all from one seed. A level is simulated when it is first looked up."""

    def __init__(self, adapter: ModelAdapter, periods: int, seed: int) -> None:
        self._adapter = adapter
        self._periods = periods
        self._seed = seed

    def __missing__(self, level: int) -> Simulation:
        self[level] = simulate(self._adapter, BaseStock(level), periods=self._periods, seed=self._seed)
        return self[level]


def loss_bound(
    runs: CommonRandomNumbers, chosen: int, levels: Sequence[int], target: Target | None, *, is_convex: bool
) -> float:
    """A 95% bound on how much more the chosen level costs than the best: the cheapest, or the least to reach a target.

    Each other level that might be the best gives a one-sided paired t bound, from the differences of the batch means.
    The result is the greatest of those. The significance is divided among the levels that the search might have chosen
    instead, as in Bonferroni's correction.

    Under a convex cost, the levels that are compared grow sparser with distance, each standing for those up to the
    next. They end at the first that is ruled out.
    """
    chosen_costs = np.array(runs[chosen].batch_costs)
    batches = len(chosen_costs)
    comparisons = max(len(runs) - 1, 2)
    t_quantile = scipy.special.stdtrit(batches - 1, 1 - _SIGNIFICANCE / comparisons)

    bound = 0.0
    with Progress("Bounding the loss", "levels") as progress:
        for side in (-1, 1):
            previous = chosen
            for level, extrapolation in _outwards(levels, levels.index(chosen), side, is_convex):
                # Above a level that surely reaches the target, no other is the least to reach it.
                if target is not None and side > 0 and runs[previous].bounds[target.measure].lower >= target.share:
                    break
                previous = level

                differences = chosen_costs - runs[level].batch_costs
                excess = differences.mean() + t_quantile * differences.std(ddof=1) / math.sqrt(batches)
                if target is None:
                    is_ruled_out = excess <= 0
                else:
                    is_ruled_out = side < 0 and runs[level].bounds[target.measure].upper < target.share

                if not is_ruled_out:
                    bound = max(bound, float(extrapolation * excess))
                elif is_convex:
                    break
                progress.advance()
    return bound


def _outwards(levels: Sequence[int], index: int, side: int, is_convex: bool) -> Iterator[tuple[int, float]]:
    """Yield the levels to compare on one side of ``levels[index]``, nearest first.

    With each comes the factor that extrapolates its saving, along a straight line, to the last level that it stands
    for. Under a convex cost the distance grows by a quarter at each step. Otherwise no level is skipped.
    """
    distance = 1
    while 0 <= index + side * distance < len(levels):
        step = max(distance // 4, 1) if is_convex else 1
        farthest_covered = distance + step - 1
        yield levels[index + side * distance], farthest_covered / distance
        distance += step
