"""Seeded random walks."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers, SparseMatrix
from chains.errors import InputError
from chains.matrices.forms import Operator, is_sparse

Seed = int | np.random.Generator | None

_ROWS_CACHED = 100_000
_DRAWS_AT_ONCE = 1024


def generator_from(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0 or a Generator, not {shown(seed)}") from None


def walk(matrix: SparseMatrix | Operator, start: Floats, random: np.random.Generator) -> Iterator[int]:
    """Yield the indices of the states of a random path, the first of which is drawn from the distribution `start`.

    Each later state is drawn in proportion to the positive entries in the row of the one before. The path ends at a row
    that has none.
    """

    @lru_cache(maxsize=_ROWS_CACHED)
    def successors_and_cumulative_weights(state: int) -> tuple[list[int], list[float]]:
        columns: Integers
        if is_sparse(matrix):
            entries = slice(matrix.indptr[state], matrix.indptr[state + 1])
            columns = matrix.indices[entries]
            weights = matrix.data[entries]
        else:
            columns = np.arange(len(start))
            unit_vector = (columns == state).astype(np.float64)
            weights = matrix.rmatvec(unit_vector)
        is_positive = weights > 0
        return columns[is_positive].tolist(), np.cumsum(weights[is_positive]).tolist()

    state = int(random.choice(len(start), p=start))
    while True:
        for draw in random.random(_DRAWS_AT_ONCE).tolist():
            yield state
            successors, cumulative = successors_and_cumulative_weights(state)
            if not successors:
                return
            state = successors[bisect_right(cumulative, draw * cumulative[-1], hi=len(cumulative) - 1)]
