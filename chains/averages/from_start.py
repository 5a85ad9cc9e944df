"""The long-run average reward of a stored chain from a given start. It may have several recurrent classes."""

from collections.abc import Iterator
from itertools import accumulate, chain
from typing import Any

import numpy as np

from chains.analysis.passage import class_weights
from chains.arrays import EPSILON, Floats, Integers
from chains.averages.relative_values import narrow_by_relative_values
from chains.averages.span_bounds import narrow_while_quick
from chains.averages.sweeps import matrix_sweep
from chains.interval import Interval, intersection, widened
from chains.matrices.structure import Structure, moves_of


def narrow_from_start(
    matrix: Any, structure: Structure, reward: Floats, start: Floats, window: int, available: int
) -> Iterator[Interval]:
    """Yield nested brackets on the averages of the recurrent classes, weighted by the chance of each."""

    def class_brackets(members: Integers) -> Iterator[Interval]:
        own = reward[members]
        if own.min() == own.max():
            yield Interval(float(own[0]), float(own[0]))
            return
        block = matrix if len(members) == matrix.shape[0] else matrix[members][:, members]
        quick = narrow_while_quick(matrix_sweep(block, window), own)
        yield from accumulate(chain(quick, narrow_by_relative_values(moves_of(block), own, available)), intersection)

    if len(structure.recurrent) == 1:
        yield from class_brackets(structure.recurrent[0])
        return

    weights, weight_error = class_weights(moves_of(matrix), structure, start, available)
    streams = [class_brackets(structure.recurrent[index]) for index in np.flatnonzero(weights)]
    weights = weights[weights > 0]
    bounds = np.array([next(stream) for stream in streams])
    bracket = Interval(float(reward.min()), float(reward.max()))
    margin = weight_error * bracket.width
    yield bracket
    is_narrowing = True
    while is_narrowing:
        lower, upper = weights @ bounds
        bracket = intersection(bracket, widened(lower, upper, margin + 8 * EPSILON * np.abs(bounds).max()))
        yield bracket
        is_narrowing = False
        for index, stream in enumerate(streams):
            if (narrower := next(stream, None)) is not None:
                bounds[index], is_narrowing = narrower, True
