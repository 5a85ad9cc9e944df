"""Lower bounds on the cost of every level, from the few that were solved."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from chains.arrays import Floats
from chains.averages.measures import Measures
from chains.interval import Interval

Parts = Mapping[str, Interval]


def parts_of(measures: Measures) -> Parts:
    names = ("cost", "rising_part", "falling_part", "convex_part", "falling_remainder")
    return {name: measures[name] for name in names if name in measures}


def lower_bounds(floor: Floats, solved: Mapping[int, Parts], best: int) -> Floats:
    """Raise `floor` by what monotonicity and convexity imply about the unsolved levels."""
    levels = np.arange(len(floor))
    rising, falling, remainder = np.zeros((3, len(floor)))
    for level, parts in solved.items():
        rising[level:] = np.maximum(rising[level:], parts["rising_part"].lower)
        falling[: level + 1] = np.maximum(falling[: level + 1], parts["falling_part"].lower)
        if "falling_remainder" in parts:
            remainder[: level + 1] = np.maximum(remainder[: level + 1], parts["falling_remainder"].lower)
    bounds = np.maximum(floor, rising + falling)

    if "convex_part" in solved[best]:
        convex = np.full(len(floor), -np.inf)
        for pair in {*pairwise(sorted(solved)), *((level, best) for level in solved if level != best)}:
            for near, far in (pair, pair[::-1]):
                steps = (levels - near) / (near - far)
                anchor = solved[near]["convex_part"].lower
                secant = anchor + steps * (anchor - solved[far]["convex_part"].upper)
                np.maximum(convex, secant, out=convex, where=steps >= 0)
        bounds = np.maximum(bounds, convex + remainder)

    for level, parts in solved.items():
        bounds[level : level + 1] = parts["cost"].lower
    return np.asarray(bounds)
