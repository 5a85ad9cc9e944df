"""Where a process can stay for ever at no cost, and policies that settle in the right places."""

from typing import Any

import numpy as np
import scipy

from chains.arrays import Flags, Integers
from chains.decisions.sparse_process import SparseProcess
from chains.matrices.structure import Structure, row_of_entries

_MOST_REPAIRS = 20


def links_of(process: SparseProcess, is_used: Flags) -> Any:
    """The moves between states that these pairs of state and action allow."""
    pairs = np.flatnonzero(is_used)
    owners = scipy.sparse.csr_array((np.ones(len(pairs)), (process.owners[pairs], pairs)), (len(process), len(is_used)))
    return owners @ process.table.matrix


def free_components(process: SparseProcess) -> tuple[Flags, Integers]:
    """The pairs that cost nothing and can be repeated for ever, and the component that they form for each state.

    These are the maximal end components (de Alfaro 1997) of the free actions.
    """
    matrix, owners = process.table.matrix, process.owners
    pairs = row_of_entries(matrix)
    is_free, is_moving = process.table.costs == 0, np.zeros(len(owners), bool)
    is_moving[pairs[matrix.indices != owners[pairs]]] = True
    is_kept, entering = is_free & is_moving, matrix.tocsc()
    while True:
        _drop_dead_ends(process, is_kept, entering)
        labels = scipy.sparse.csgraph.connected_components(links_of(process, is_kept), connection="strong")[1]
        if not is_kept[leaving := pairs[labels[matrix.indices] != labels[owners[pairs]]]].any():
            return is_kept | (is_free & ~is_moving), labels
        is_kept[leaving] = False


def _drop_dead_ends(process: SparseProcess, is_kept: Flags, entering: Any) -> None:
    """There is no way back from a state with no move left. Without this, a long walk would lose one state a round."""
    counts = np.bincount(process.owners[is_kept], minlength=len(process))
    ends = np.flatnonzero(counts == 0)
    while len(ends):
        if len(ends) > 16:
            pairs = entering[:, ends].indices
        else:
            pairs = np.concatenate([entering.indices[entering.indptr[end] : entering.indptr[end + 1]] for end in ends])
        pairs = np.unique(pairs[is_kept[pairs]])
        is_kept[pairs] = False
        np.subtract.at(counts, owners := process.owners[pairs], 1)
        ends = np.unique(owners[counts[owners] == 0])


def heading_for(process: SparseProcess, links: Any, goals: Integers) -> Integers:
    """In each state, the action most likely to come closer. Every state must have a way to some goal."""
    distances = scipy.sparse.csgraph.dijkstra(links.T.tocsr(), indices=goals, unweighted=True, min_only=True)
    matrix, pairs = process.table.matrix, row_of_entries(process.table.matrix)
    is_closer = distances[matrix.indices] < distances[process.owners[pairs]]
    misses = -np.bincount(pairs, matrix.data * is_closer, len(process.owners)).astype(np.float64)
    return process.first_where(misses == process.least(misses)[process.owners])


def settling(process: SparseProcess, tied: Integers, sound: Integers) -> Integers:
    """The `tied` actions, but the `sound` ones in any recurrent class that they would add.

    An action may tie at every step and yet, taken for ever, never collect what the values count on.
    """
    choices, numbers = tied.copy(), np.arange(len(process))
    for _ in range(_MOST_REPAIRS):
        classes = Structure(process.rows(numbers, choices).matrix).recurrent
        wrong = [members for members in classes if (choices[members] != sound[members]).any()]
        if not wrong:
            return choices
        reverted = np.concatenate(wrong)
        choices[reverted] = sound[reverted]
    return sound.astype(tied.dtype)
