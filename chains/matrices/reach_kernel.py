"""Quick proofs of connectedness for large chains.

A search for components jumps about in memory. These passes go through the rows in order, and a few of them settle
most chains. False means that they did not, not that the chain is disconnected.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, kernel

_PASSES = 24


@kernel
def reaches_all(pointers: Integers, indices: Integers, root: int) -> bool:
    size = len(pointers) - 1
    is_found, is_done = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    is_found[root], left = True, size
    for turn in range(_PASSES):
        for step in range(size):
            row = at(size - 1 - step if turn % 2 else step)
            if is_found[row] and not is_done[row]:
                is_done[row] = True
                left -= 1
                for entry in range(pointers[row], pointers[at(row + 1)]):
                    is_found[at(indices[at(entry)])] = True
        if not left:
            return True
    return False


@kernel
def all_reach(pointers: Integers, indices: Integers, weights: Floats, root: int, least: float) -> bool:
    """Only moves whose weight is `least` or more count."""
    size = len(pointers) - 1
    is_found = np.zeros(size, np.bool_)
    is_found[root], left = True, size - 1
    for turn in range(_PASSES):
        for step in range(size):
            row = at(size - 1 - step if turn % 2 else step)
            if not is_found[row]:
                for entry in range(pointers[row], pointers[at(row + 1)]):
                    if is_found[at(indices[at(entry)])] and weights[at(entry)] >= least:
                        is_found[row] = True
                        left -= 1
                        break
        if not left:
            return True
    return False
