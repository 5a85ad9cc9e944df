"""The zero-cost end components of a process, and policies that end up in the right recurrent classes.

An end component is a set of states and actions in which the process can stay for ever, and go from any of the states to
any other (de Alfaro 1997).
"""

import numpy as np
import scipy

from chains.arrays import Flags, Integers, SparseMatrix
from chains.decisions.sparse_process import SparseProcess
from chains.matrices.structure import Structure, row_of_entries

_MOST_REPAIRS = 20
# Up to this many columns are sliced one by one, which is quicker than SciPy's indexing.
_FEW_COLUMNS = 16


def state_graph(process: SparseProcess, is_used: Flags) -> SparseMatrix:
    """The graph of the moves between states that the used pairs of state and action allow."""
    pairs = np.flatnonzero(is_used)
    entries = np.ones(len(pairs)), (process.state_of_pair[pairs], pairs)
    pairs_by_state = scipy.sparse.csr_array(entries, (len(process), len(is_used)))
    return pairs_by_state @ process.table.matrix


def zero_cost_end_components(process: SparseProcess) -> tuple[Flags, Integers]:
    """The maximal end components of the actions that cost nothing: which pairs lie in one, and a label for each state.

    Pairs that may leave their strongly connected component are dropped, until none does.
    """
    matrix = process.table.matrix
    pair_of_entry = row_of_entries(matrix)
    state_of_entry = process.state_of_pair[pair_of_entry]
    is_free = process.table.costs == 0
    may_move = np.zeros(len(is_free), bool)
    may_move[pair_of_entry[matrix.indices != state_of_entry]] = True

    # A free self-loop is an end component whatever else is dropped.
    is_kept = is_free & may_move
    by_column = matrix.tocsc()
    while True:
        _drop_pairs_into_dead_ends(process, is_kept, by_column)
        _, components = scipy.sparse.csgraph.connected_components(state_graph(process, is_kept), connection="strong")
        leaving = pair_of_entry[components[matrix.indices] != components[state_of_entry]]
        if not is_kept[leaving].any():
            return is_kept | (is_free & ~may_move), components
        is_kept[leaving] = False


def choices_towards(process: SparseProcess, graph: SparseMatrix, goals: Integers) -> Integers:
    """In each state, the action most likely to come closer to a goal. Every state must have a path to one."""
    distances = scipy.sparse.csgraph.dijkstra(graph.T.tocsr(), indices=goals, unweighted=True, min_only=True)
    matrix = process.table.matrix
    pair_of_entry = row_of_entries(matrix)
    is_closer = distances[matrix.indices] < distances[process.state_of_pair[pair_of_entry]]
    probability_closer = np.bincount(pair_of_entry, matrix.data * is_closer, len(process.state_of_pair))
    return process.best_choices(-probability_closer.astype(np.float64))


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


def _drop_pairs_into_dead_ends(process: SparseProcess, is_kept: Flags, by_column: "scipy.sparse.csc_array") -> None:
    """A dead end is a state with no kept pair, so a pair that may lead there is in no end component.

    Without this, a long path would lose only one state in each round of strongly connected components.
    """
    kept_counts = np.bincount(process.state_of_pair[is_kept], minlength=len(process))
    dead_ends = np.flatnonzero(kept_counts == 0)
    while len(dead_ends):
        if len(dead_ends) > _FEW_COLUMNS:
            entering = by_column[:, dead_ends].indices
        else:
            starts = by_column.indptr
            entering = np.concatenate([by_column.indices[starts[state] : starts[state + 1]] for state in dead_ends])
        dropped = np.unique(entering[is_kept[entering]])
        is_kept[dropped] = False
        states = process.state_of_pair[dropped]
        np.subtract.at(kept_counts, states, 1)
        dead_ends = np.unique(states[kept_counts[states] == 0])
