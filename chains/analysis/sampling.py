"""Seeded random walks."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Floats
from chains.errors import InputError

Seed = int | np.random.Generator | None


def generator_from(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0 or a Generator, not {shown(seed)}") from None


def walk(matrix: Any, start: Floats, random: np.random.Generator) -> Iterator[int]:
    """State numbers, each drawn in proportion to the positive entries of the row before. Ends at an empty row."""

    @lru_cache(maxsize=100_000)
    def row(state: int) -> tuple[list[int], list[float]]:
        if scipy.sparse.issparse(matrix):
            entries = slice(matrix.indptr[state], matrix.indptr[state + 1])
            columns, weights = matrix.indices[entries], matrix.data[entries]
        else:
            columns = np.arange(len(start))
            weights = matrix.rmatvec((columns == state).astype(np.float64))
        return columns[weights > 0].tolist(), np.cumsum(weights[weights > 0]).tolist()

    state = int(random.choice(len(start), p=start))
    while True:
        for draw in random.random(1024).tolist():
            yield state
            columns, totals = row(state)
            if not columns:
                return
            state = columns[bisect_right(totals, draw * totals[-1], hi=len(totals) - 1)]
