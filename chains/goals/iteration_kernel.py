"""Gauss-Seidel value iteration on a component, with Anderson's acceleration, compiled.

The layout, the margins and the tests are those of `chains.goals.component_kernel`.

A *round* is a few sweeps, which take the bounds from x to g, a change of f = g - x. As in modified policy
iteration, most sweeps only follow the pairs that were best in the last full one. After round k the iteration goes on
from the mix of the last three results whose mixed change is the smallest (Walker and Ni 2011)::

    x = g[k] - a * (g[k] - g[k - 1]) - b * (g[k] - g[k - 2]),   where a and b minimise
    |f[k] - a * (f[k] - f[k - 1]) - b * (f[k] - f[k - 2])|.

Where the best pairs still change, that may overshoot. So it is done only after the smallest change so far.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.goals.component_kernel import Component, allowance, are_proven, right_sides
from chains.goals.totals import LOWER, UPPER
from chains.running.compiled import kernel

SWEEPS_PER_ROUND = 8
_SWEEPS_PER_IMPROVEMENT = 4


class Iteration(NamedTuple):
    """For the lower and the upper side, `results` and `changes` keep round k at ``k % 3``, and the least is of |f|²."""

    bounds: Floats
    policy: Integers
    results: Floats
    changes: Floats
    least_changes: Floats


@kernel
def new_iteration(component: Component) -> Iteration:
    """If the costs have one sign, no value is nearer to 0 than every cost per exit. The iteration starts there."""
    size = len(component.pair_starts) - 1
    least, greatest = np.inf, -np.inf
    for pair in range(component.pair_starts[size]):
        if component.exits[pair]:
            per_exit = component.costs[pair, LOWER] / component.exits[pair]
            least, greatest = min(least, per_exit), max(greatest, per_exit)
    bounds = np.full((size, 2), least if least > 0 else min(greatest, 0.0))
    return Iteration(
        bounds, np.empty(size, np.int64), np.empty((2, 3, size)), np.zeros((2, 3, size)), np.full(2, np.inf)
    )


@kernel
def iterate(component: Component, margin: float, first_round: int, end_round: int, iteration: Iteration) -> int:
    """Do these rounds. Return the sweeps in all until the bounds were proven, or 0 if they have not been."""
    bounds = iteration.bounds
    margin += 4 * component.rounding
    greedy = np.empty((len(bounds), 2), np.int64)
    for number in range(first_round, end_round):
        for side in range(2):
            for state in range(len(bounds)):
                iteration.changes[side, number % 3, state] = -bounds[state, side]
        for sweep in range(SWEEPS_PER_ROUND):
            if sweep % _SWEEPS_PER_IMPROVEMENT:
                _follow(component, margin, bounds, greedy)
            elif _sweep(component, margin, bounds, greedy) and are_proven(component, bounds, iteration.policy):
                return number * SWEEPS_PER_ROUND + sweep + 1
        for side in range(2):
            _end_round(iteration, side, number)
    return 0


@kernel
def _sweep(component: Component, margin: float, bounds: Floats, greedy: Integers) -> bool:
    """Update every state in turn by its best pair. Return whether no change was more than half the bounds' distance."""
    is_steady = True
    for state in range(len(bounds)):
        least_lower = least_upper = np.inf
        best_for_lower = best_for_upper = component.pair_starts[state]
        for pair in range(component.pair_starts[state], component.pair_starts[state + 1]):
            lower, upper, size = right_sides(component, pair, bounds)
            shift = allowance(margin, size)
            best_for_lower = pair if lower - shift < least_lower else best_for_lower
            best_for_upper = pair if upper + shift < least_upper else best_for_upper
            least_lower = min(least_lower, lower - shift)
            least_upper = min(least_upper, upper + shift)
        change = max(abs(least_lower - bounds[state, LOWER]), abs(least_upper - bounds[state, UPPER]))
        is_steady &= 2 * change <= least_upper - least_lower
        bounds[state, LOWER], bounds[state, UPPER] = least_lower, least_upper
        greedy[state, LOWER], greedy[state, UPPER] = best_for_lower, best_for_upper
    return is_steady


@kernel
def _follow(component: Component, margin: float, bounds: Floats, greedy: Integers) -> None:
    """Update every state in turn by the pair that was last its best, which may differ between the two problems."""
    for state in range(len(bounds)):
        lower, upper, size = right_sides(component, greedy[state, LOWER], bounds)
        bounds[state, LOWER] = lower - allowance(margin, size)
        if greedy[state, UPPER] != greedy[state, LOWER]:
            _, upper, size = right_sides(component, greedy[state, UPPER], bounds)
        bounds[state, UPPER] = upper + allowance(margin, size)


@kernel
def _end_round(iteration: Iteration, side: int, number: int) -> None:
    """Record the result of one of the two problems, and mix it with the two before."""
    bounds, results, changes = iteration.bounds, iteration.results[side], iteration.changes[side]
    newest, last, oldest = number % 3, (number + 2) % 3, (number + 1) % 3
    # The inner products of the normal equations: of f[k], and of the differences that a and b multiply.
    ff = aa = ab = bb = af = bf = 0.0
    for state in range(len(bounds)):
        results[newest, state] = bounds[state, side]
        change = changes[newest, state] = changes[newest, state] + bounds[state, side]
        along_a, along_b = change - changes[last, state], change - changes[oldest, state]
        ff += change * change
        aa += along_a * along_a
        ab += along_a * along_b
        bb += along_b * along_b
        af += along_a * change
        bf += along_b * change
    least = iteration.least_changes[side]
    iteration.least_changes[side] = min(least, ff)
    determinant = aa * bb - ab * ab
    b = (aa * bf - ab * af) / determinant if determinant > 1e-10 * aa * bb else 0.0
    a = (af - ab * b) / aa
    if number >= 2 and ff < least and np.isfinite(a + b):
        for state in range(len(bounds)):
            result = results[newest, state]
            bounds[state, side] -= a * (result - results[last, state]) + b * (result - results[oldest, state])
