"""Lower bounds on the cost of every base-stock level, from the few levels that have been evaluated.

Notation
--------
C(R) is the long-run cost of level R. With the cost, an evaluation may give bounds on some *parts*, which are functions
of R with a known shape. Their names are `FOR_SEARCHES` in ``markovinv/evaluation.py``. `LostSales` derives them in
``builders/lost_sales/base_stock/costs.py``, and `LevelEvaluator` makes the first four from a model's `CostShape`.

    rising_part         U(R)   is not negative, and does not fall as R rises
    falling_part        D(R)   is not negative, and does not rise
    convex_part         V(R)   is convex
    falling_remainder   d(R)   is not negative, and does not rise
    other_convex_part   W(R)   is convex
    rising_remainder    u(R)   is not negative, and does not fall
    convex_loss         l(R)   is convex
    surcharge           s(R)   is not negative

Inequalities
------------
Below, a and b are evaluated levels. A rising part at R is at least its value at any a <= R, and a falling part at
least its value at any b >= R. Where there is no such level, it is at least 0.

1. Monotone parts. C >= U + D, so for a <= R <= b,

       C(R) >= U(a) + D(b).

2. Convex parts. C >= V + d, and C >= W + d + u. A convex function lies above the extension of any of its secants, so
   for R on the far side of a from b,

       V(R) >= V(a) + t·(V(a) - V(b)),   with t = (R - a) / (a - b) >= 0,

   and the same holds for W.

3. Surcharge. If each unit of l cost s(b) more, the cost without u would fall all the way to b. That is,
   C - u + s(b)·l does not rise on the levels up to b. So for a < R < b,

       C(R) >= C(b) - u(b) + u(R) - s(b)·(l(R) - l(b)),

   where l(R) is at most the chord of l from a to b. With no such a there is no chord, so s(b) must be 0.

A part is known only within an `Interval`. Each formula takes the end of it that keeps the inequality true. The arrays
here are indexed by level, from 0.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from chains import Interval, Measures
from chains.arrays import Floats
from markovinv.evaluation import FOR_SEARCHES

# The bounds on the cost of one level and on each of its parts, by name.
Parts: TypeAlias = Mapping[str, Interval]

# A cost contradicts a bound only if it is below it by more than this share of its size and this amount.
_RELATIVE_SLACK = 1e-8
_ABSOLUTE_SLACK = 1e-12


def parts_of(measures: Measures) -> Parts:
    """The present bounds on the cost and its parts. Unlike the measures, they keep no vector in memory."""
    return {name: measures[name] for name in ("cost", *FOR_SEARCHES) if name in measures}


def lower_bounds(floor: Floats, evaluated: Mapping[int, Parts], incumbent: int) -> Floats:
    """For each level of `floor`, the greatest of that bound and those that the evaluated levels imply.

    An evaluated level gets the lower bound on its own cost. `incumbent` is one of those levels: its parts say which
    of the first two inequalities apply, and a secant is drawn from it to each of the others.
    """
    size = len(floor)
    parts = evaluated[incumbent]
    bounds = floor.copy()

    if "rising_part" in parts:
        monotone = _rising_bounds("rising_part", evaluated, size) + _falling_bounds("falling_part", evaluated, size)
        bounds = np.maximum(bounds, monotone)
    for name in ("convex_part", "other_convex_part"):
        if name in parts:
            convex = _secant_bounds(name, evaluated, incumbent, size)
            convex += _falling_bounds("falling_remainder", evaluated, size)
            if name == "other_convex_part":
                convex += _rising_bounds("rising_remainder", evaluated, size)
            bounds = np.maximum(bounds, convex)
    bounds = np.maximum(bounds, _surcharge_bounds(evaluated, size))

    for level, own in evaluated.items():
        if level < size:
            bounds[level] = own["cost"].lower
    return np.asarray(bounds)


def contradicting_level(floor: Floats, evaluated: Mapping[int, Parts]) -> int | None:
    """An evaluated level that costs less than the floor and the other levels allow, or None if there is none."""
    for level, parts in evaluated.items():
        others = {other: known for other, known in evaluated.items() if other != level}
        bounds = lower_bounds(floor, others, min(others)) if others else floor
        cost = parts["cost"].upper
        if level < len(bounds) and bounds[level] > cost + _RELATIVE_SLACK * abs(cost) + _ABSOLUTE_SLACK:
            return level
    return None


def _rising_bounds(name: str, evaluated: Mapping[int, Parts], size: int) -> Floats:
    """Lower bounds on a rising part: the most that it is known to be at or below each level."""
    return np.maximum.accumulate(_known_values(name, evaluated, size))[:size]


def _falling_bounds(name: str, evaluated: Mapping[int, Parts], size: int) -> Floats:
    """Lower bounds on a falling part: the most that it is known to be at or above each level."""
    from_the_top = np.maximum.accumulate(_known_values(name, evaluated, size)[::-1])
    return from_the_top[::-1][:size]


def _known_values(name: str, evaluated: Mapping[int, Parts], size: int) -> Floats:
    """The lower bound on a non-negative part at the evaluated levels, which may lie beyond `size`, and 0 elsewhere."""
    known = np.zeros(max(size, max(evaluated) + 1))
    known[list(evaluated)] = [max(parts[name].lower, 0) for parts in evaluated.values()]
    return known


def _secant_bounds(name: str, evaluated: Mapping[int, Parts], incumbent: int, size: int) -> Floats:
    """Lower bounds on a convex part, by inequality 2. The secants join successive levels, and each to the incumbent."""
    levels = np.arange(size)
    bounds = np.full(size, -np.inf)
    secants = {*pairwise(sorted(evaluated)), *((level, incumbent) for level in evaluated if level != incumbent)}
    for first, second in secants:
        for near, far in ((first, second), (second, first)):
            at_near = evaluated[near][name].lower
            at_far = evaluated[far][name].upper
            steps = (levels - near) / (near - far)
            np.maximum(bounds, at_near + steps * (at_near - at_far), out=bounds, where=steps >= 0)
    return bounds


def _surcharge_bounds(evaluated: Mapping[int, Parts], size: int) -> Floats:
    """Lower bounds on the cost by inequality 3, and minus infinity where it does not apply."""
    levels = np.arange(size)
    bounds = np.full(size, -np.inf)
    with_surcharge = [level for level in sorted(evaluated) if "surcharge" in evaluated[level]]
    for low, high in pairwise([-1, *with_surcharge]):
        at_high = evaluated[high]
        surcharge = at_high["surcharge"].upper
        has_chord = low >= 0
        if surcharge and not has_chord:
            continue
        without_remainder = at_high["cost"].lower - at_high["rising_remainder"].upper
        bound = without_remainder + _rising_bounds("rising_remainder", evaluated, size)
        if has_chord:
            chord = np.interp(levels, [low, high], [evaluated[low]["convex_loss"].upper, at_high["convex_loss"].upper])
            bound -= surcharge * (chord - at_high["convex_loss"].lower)
        bounds[low + 1 : high] = bound[low + 1 : high]
    return bounds
