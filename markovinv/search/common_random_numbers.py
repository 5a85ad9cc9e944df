"""Levels that are played on the same demands, and what that says about the loss from choosing one."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from builders import BaseStock
from builders.core.adapter import ModelAdapter
from chains.running.progress import Progress
from markovinv.search.target import Target
from markovinv.simulation import Simulation, simulate

_RISK = 0.05


class CommonRandomNumbers(dict[int, Simulation]):
    """By level. Each is played when it is first asked for."""

    def __init__(self, adapter: ModelAdapter, periods: int, seed: int) -> None:
        self._adapter, self._periods, self._seed = adapter, periods, seed

    def __missing__(self, level: int) -> Simulation:
        return self.setdefault(level, simulate(self._adapter, BaseStock(level), periods=self._periods, seed=self._seed))


def loss_bound(
    runs: CommonRandomNumbers, chosen: int, levels: Sequence[int], target: Target | None, *, is_convex: bool
) -> float:
    """A 95% bound on how much more the chosen level costs than the best: the cheapest, or the least to reach a target.

    The risk is shared among the levels that might have been chosen. Under a convex cost, the rivals grow sparser with
    distance, each standing for those up to the next, and end at the first that is clearly dearer.
    """
    own, bound = np.array(runs[chosen].batch_costs), 0.0
    quantile = scipy.special.stdtrit(len(own) - 1, 1 - _RISK / max(len(runs) - 1, 2))
    with Progress("Bounding the loss", "levels") as progress:
        for side in (-1, 1):
            nearer = chosen
            for level, reach in _outwards(levels, levels.index(chosen), side, is_convex):
                if target and side > 0 and runs[nearer].bounds[target[0]].lower >= target[1]:
                    break
                differences, nearer = own - runs[level].batch_costs, level
                excess = differences.mean() + quantile * differences.std(ddof=1) / math.sqrt(len(own))
                is_out = side < 0 and runs[level].bounds[target[0]].upper < target[1] if target else excess <= 0
                if is_out and is_convex:
                    break
                bound = bound if is_out else max(bound, float(reach * excess))
                progress.advance()
    return bound


def _outwards(levels: Sequence[int], place: int, side: int, is_convex: bool) -> Iterator[tuple[int, float]]:
    """With each level, how many times as far out the last level is that it stands for."""
    distance = 1
    while 0 <= place + side * distance < len(levels):
        following = distance + (max(distance // 4, 1) if is_convex else 1)
        yield levels[place + side * distance], (following - 1) / distance
        distance = following
