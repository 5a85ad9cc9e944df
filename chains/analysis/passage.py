"""Where a chain ends up, and how long it takes to get somewhere."""

from typing import Any

import numpy as np

from chains.analysis.leaky_system import LeakySystem
from chains.arrays import EPSILON, Floats, Integers
from chains.matrices.structure import Structure, entries_where, reachable, row_of_entries
from chains.running.memory import require_memory


def absorption_probabilities(moves: Any, structure: Structure, available: int) -> Floats:
    """A row for each transient state, and a column for each recurrent class."""
    transient, classes = structure.transient, structure.recurrent
    advice = "Raise max_memory, or use limiting_distribution for one start."
    what = f"a table of absorption into {len(classes):,} classes"
    require_memory(what, len(transient), 16 * len(transient) * len(classes), available, advice)
    if len(classes) == 1 or not len(transient):
        return np.ones((len(transient), len(classes)))
    system, entering = LeakySystem(moves, transient, available), moves[transient].tocsc()
    table = np.column_stack([system.solve(entering[:, members].sum(axis=1)) for members in classes])
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def class_weights(moves: Any, structure: Structure, start: Floats, available: int) -> tuple[Floats, float]:
    """The chance of ending in each recurrent class, and a bound on the sum of their errors."""
    arrivals, transient = start, structure.transient
    if len(structure.recurrent) == 1:
        return np.ones(1), 0.0
    error = 0.0
    if start[transient].any():
        transient = transient[reachable(moves, np.flatnonzero(start))[transient]]
        system, leaving = LeakySystem(moves, transient, available), moves[transient]
        times = system.solve_left(start[transient])
        arrivals, departures = start + times @ leaving, times * leaving.sum(axis=1)
        # Whatever mass the visits fail to account for ends up in some class, so it bounds the error.
        rounding = (np.diff(leaving.indptr).max() + 8) * EPSILON * departures.sum()
        error = float(np.abs(arrivals[transient] - departures).sum() + rounding)
        if system.factors:
            error = min(error, system.factors.error)
    weights = np.bincount(structure.labels, arrivals)[structure.is_closed]
    return weights / weights.sum(), 2 * error + len(weights) * EPSILON


def hitting_times(moves: Any, targets: Integers, available: int) -> Floats:
    """Infinite from the states that may never reach a target."""
    is_target = np.zeros(moves.shape[0], dtype=bool)
    is_target[targets] = True
    backward = entries_where(moves, ~is_target[row_of_entries(moves)]).T.tocsr()
    may_miss = reachable(backward, np.flatnonzero(~reachable(backward, targets)))
    times = np.where(may_miss, np.inf, 0.0)
    inside = np.flatnonzero(~may_miss & ~is_target)
    times[inside] = LeakySystem(moves, inside, available).solve(np.ones(len(inside)))
    return times
