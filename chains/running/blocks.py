"""Passes over long vectors, on every core, and in blocks that stay in the cache from one operation to the next."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from chains.arrays import Floats
from chains.running.threads import in_parts, thread_count

Result = TypeVar("Result")

_BLOCK_LENGTH = 2**16
_BLOCKS_PER_THREAD = 8


def in_blocks(
    task: Callable[[slice], Result], length: int, step: int = _BLOCK_LENGTH, threads: int | None = None
) -> list[Result]:
    """Call `task` on each slice of `step` entries of ``range(length)``, and return the results in no particular order.

    By default it uses as many threads as simple arithmetic on a vector of this length is worth.
    """
    if length <= step:
        return [task(slice(0, step))] if length else []
    blocks = [slice(first, first + step) for first in range(0, length, step)]
    if not threads:
        threads = min(thread_count(length), max(len(blocks) // _BLOCKS_PER_THREAD, 1))
    by_thread = in_parts(lambda part, parts: [task(block) for block in blocks[part::parts]], threads)
    return [result for results in by_thread for result in results]


def extremes(vector: Floats) -> tuple[float, float]:
    """Return the least entry and the greatest."""
    if len(vector) <= _BLOCK_LENGTH:
        return float(vector.min()), float(vector.max())
    by_block = np.array(in_blocks(lambda block: (vector[block].min(), vector[block].max()), len(vector)))
    return float(by_block.min()), float(by_block.max())
