"""Passes over long vectors, on every core, and in blocks that stay in the cache from one operation to the next."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from chains.arrays import Floats
from chains.running.threads import in_parts, thread_count

Result = TypeVar("Result")

_BLOCK = 2**16
_BLOCKS_PER_THREAD = 8


def in_blocks(
    task: Callable[[slice], Result], length: int, step: int = _BLOCK, threads: int | None = None
) -> list[Result]:
    """The results come in no particular order. By default the threads are those that plain arithmetic is worth."""
    blocks = [slice(first, first + step) for first in range(0, length, step)]
    threads = threads or min(thread_count(length), max(len(blocks) // _BLOCKS_PER_THREAD, 1))
    found = in_parts(lambda part, parts: [task(block) for block in blocks[part::parts]], threads)
    return [result for results in found for result in results]


def extremes(vector: Floats) -> tuple[float, float]:
    """The least entry and the greatest."""
    if len(vector) > _BLOCK:
        vector = np.array(in_blocks(lambda block: (vector[block].min(), vector[block].max()), len(vector)))
    return float(vector.min()), float(vector.max())
