"""Lower bounds on the cost of every level, from the few that were solved."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from chains import Interval, Measures
from chains.arrays import Floats

Parts = Mapping[str, Interval]


def parts_of(measures: Measures) -> Parts:
    names = ("cost", "rising_part", "falling_part", "convex_part", "falling_remainder")
    return {name: measures[name] for name in names if name in measures}


def lower_bounds(floor: Floats, solved: Mapping[int, Parts], best: int) -> Floats:
    """Raise `floor` by what monotonicity and convexity imply about the unsolved levels."""
    levels, bounds = np.arange(len(floor)), floor.copy()

    def implied(name: str, side: int) -> Floats:
        """A part that is not negative is at least what it was at any solved level to one side."""
        rows = [np.where(side * (levels - level) >= 0, parts[name].lower, 0) for level, parts in solved.items()]
        return np.asarray(np.max(rows, axis=0).clip(0))

    if "rising_part" in solved[best]:
        bounds = np.maximum(bounds, implied("rising_part", 1) + implied("falling_part", -1))
    if "convex_part" in solved[best]:
        convex = np.full(len(floor), -np.inf)
        for pair in {*pairwise(sorted(solved)), *((level, best) for level in solved if level != best)}:
            for near, far in (pair, pair[::-1]):
                steps = (levels - near) / (near - far)
                anchor = solved[near]["convex_part"].lower
                secant = anchor + steps * (anchor - solved[far]["convex_part"].upper)
                np.maximum(convex, secant, out=convex, where=steps >= 0)
        bounds = np.maximum(bounds, convex + implied("falling_remainder", -1))
    for level, parts in solved.items():
        bounds[level : level + 1] = parts["cost"].lower
    return np.asarray(bounds)
