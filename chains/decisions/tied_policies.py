"""Keeps a policy that breaks ties by the first action from ending up in the wrong recurrent classes."""

import numpy as np

from chains.arrays import Integers
from chains.decisions.sparse_process import SparseProcess
from chains.matrices.structure import Structure

_MOST_REPAIRS = 20


def without_new_recurrent_classes(process: SparseProcess, preferred: Integers, optimal: Integers) -> Integers:
    """The `preferred` choices, except that any recurrent class which uses one takes the `optimal` choices instead.

    A preferred action ties with the optimal one for a single step. Taken for ever, it may still do worse: a zero-cost
    loop ties with the best action, but never reaches the goal.
    """
    choices = preferred.copy()
    for _ in range(_MOST_REPAIRS):
        classes = Structure(process.policy_rows(choices).matrix).recurrent
        new_classes = [members for members in classes if (choices[members] != optimal[members]).any()]
        if not new_classes:
            return choices
        reverted = np.concatenate(new_classes)
        choices[reverted] = optimal[reverted]
    return optimal.astype(preferred.dtype)
