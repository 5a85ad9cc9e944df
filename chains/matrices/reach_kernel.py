"""Quick proofs of connectedness for large chains.

A search for strong components jumps about in memory. These passes go through the rows in order, and a few of them
settle most chains. False means that they did not settle it, not that the chain is disconnected.

Notation
--------
i → j is a stored entry in row i and column j. F is the set of states found so far, at first only the root.

Array layout
------------
`pointers`, `indices` and `weights` are the ``indptr``, ``indices`` and ``data`` of a CSR matrix: the entries of row i
are at ``pointers[i]:pointers[i + 1]``. ``is_found[i]`` says whether i is in F.

Recursion
---------
A pass visits every row i, upward and downward in turn, and uses what it finds at once::

    reaches_all:  if i is in F, add every j with i → j
    all_reach:    if i → j for some j in F, add i

The answer is True once F holds every state, and False after `_PASSES` passes. If both kernels say True of one root,
the chain is irreducible.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.running.compiled import at, kernel

_PASSES = 24


@kernel
def reaches_all(pointers: Integers, indices: Integers, root: int) -> bool:
    """Whether the passes show that the root reaches every state."""
    size = len(pointers) - 1
    is_found = np.zeros(size, np.bool_)
    is_found[root] = True
    is_expanded = np.zeros(size, np.bool_)
    remaining = size
    for sweep in range(_PASSES):
        for step in range(size):
            row = at(size - 1 - step if sweep % 2 else step)
            if is_found[row] and not is_expanded[row]:
                is_expanded[row] = True
                remaining -= 1
                for entry in range(pointers[row], pointers[at(row + 1)]):
                    is_found[at(indices[at(entry)])] = True
        if not remaining:
            return True
    return False


@kernel
def all_reach(pointers: Integers, indices: Integers, weights: Floats, root: int, least_weight: float) -> bool:
    """Whether the passes show that every state reaches the root, by moves of at least `least_weight`."""
    size = len(pointers) - 1
    is_found = np.zeros(size, np.bool_)
    is_found[root] = True
    remaining = size - 1
    for sweep in range(_PASSES):
        for step in range(size):
            row = at(size - 1 - step if sweep % 2 else step)
            if not is_found[row]:
                for entry in range(pointers[row], pointers[at(row + 1)]):
                    if is_found[at(indices[at(entry)])] and weights[at(entry)] >= least_weight:
                        is_found[row] = True
                        remaining -= 1
                        break
        if not remaining:
            return True
    return False
