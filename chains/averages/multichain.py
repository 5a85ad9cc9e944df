"""The gain of a stored chain from a given start, where the chain may have several recurrent classes.

The gain is constant on each recurrent class. From the start, it is the mean of those constants, weighted by the
probability of ending in each class.
"""

from collections.abc import Iterator
from itertools import accumulate, chain

import numpy as np

from chains.analysis.passage import class_weights
from chains.arrays import EPSILON, Floats, SparseMatrix
from chains.averages.relative_values import narrow_by_relative_values
from chains.averages.span_bounds import narrow_while_quick
from chains.averages.sweeps import matrix_sweep
from chains.interval import Interval, intersection, widened
from chains.matrices.structure import Structure, moves_of

# The allowance for rounding in the weighted sum over the classes, relative to the largest of their gains.
_SUM_ROUNDING = 8 * EPSILON
_LONGEST_SWEEP = 60


def narrow_from_start(
    matrix: SparseMatrix,
    structure: Structure,
    reward: Floats,
    start: Floats,
    window: int,
    memory_limit: int,
    blocks: dict[int, SparseMatrix] | None = None,
) -> Iterator[Interval]:
    """Yield nested bounds on the gain from the distribution `start`. A sweep takes `window` steps.

    `blocks` keeps the matrix of each class, so that the calls for several rewards can share one copy.
    """
    blocks = {} if blocks is None else blocks
    if len(structure.recurrent) == 1:
        yield from _narrow_class_gain(matrix, structure, 0, reward, window, memory_limit, blocks)
        return

    weights, weight_error = class_weights(moves_of(matrix), structure, start, memory_limit)
    streams = [
        _narrow_class_gain(matrix, structure, int(index), reward, window, memory_limit, blocks)
        for index in np.flatnonzero(weights)
    ]
    weights = weights[weights > 0]
    # A row for each class that can be reached: the lower and the upper bound on its gain.
    class_bounds = np.array([next(stream) for stream in streams])

    bounds = Interval(float(reward.min()), float(reward.max()))
    error_from_weights = weight_error * bounds.width
    yield bounds

    is_narrowing = True
    while is_narrowing:
        lower, upper = weights @ class_bounds
        margin = error_from_weights + _SUM_ROUNDING * np.abs(class_bounds).max()
        bounds = intersection(bounds, widened(lower, upper, margin))
        yield bounds

        is_narrowing = False
        for index, stream in enumerate(streams):
            narrower = next(stream, None)
            if narrower is not None:
                class_bounds[index] = narrower
                is_narrowing = True


def _narrow_class_gain(
    matrix: SparseMatrix,
    structure: Structure,
    index: int,
    reward: Floats,
    window: int,
    memory_limit: int,
    blocks: dict[int, SparseMatrix],
) -> Iterator[Interval]:
    """Yield nested bounds on the gain of one recurrent class: by sweeps while they are quick, then by solving."""
    members = structure.recurrent[index]
    class_reward = reward[members]
    if class_reward.min() == class_reward.max():
        gain = float(class_reward[0])
        yield Interval(gain, gain)
        return
    if index not in blocks:
        blocks[index] = matrix if len(members) == matrix.shape[0] else matrix[members][:, members]
    block = blocks[index]
    by_sweeps = narrow_while_quick(matrix_sweep(block, window), class_reward)

    def by_whole_cycles() -> Iterator[Interval]:
        """The sweeps of a periodic class settle only if each takes a whole number of periods."""
        period = structure.periods[index]
        if window % period and period <= _LONGEST_SWEEP:
            yield from narrow_while_quick(matrix_sweep(block, period), class_reward)

    def by_solving() -> Iterator[Interval]:
        yield from narrow_by_relative_values(moves_of(block), class_reward, memory_limit)

    yield from accumulate(chain(by_sweeps, by_whole_cycles(), by_solving()), intersection)
