"""Where a chain ends up, and how long it takes to get somewhere."""

from typing import Any

import numpy as np
import scipy

from chains.analysis.substochastic_system import SubstochasticSystem
from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.errors import InputError
from chains.matrices.structure import Structure, reachable, row_of_entries, without_rows
from chains.running.memory import require_memory
from chains.stationary.balance import Settings
from chains.stationary.choice import solve_balance


def absorption_probabilities(moves: Any, structure: Structure, max_memory: int) -> Floats:
    """A row for each transient state, and a column for each recurrent class."""
    transient, classes = structure.transient, structure.recurrent
    advice = "Raise max_memory, or use limiting_distribution for one start."
    what = f"a table of absorption into {len(classes):,} classes"
    require_memory(what, len(transient), 16 * len(transient) * len(classes), max_memory, advice)
    if len(classes) == 1 or not len(transient):
        return np.ones((len(transient), len(classes)))
    system, entering = SubstochasticSystem(moves, transient, max_memory), moves[transient].tocsc()
    table = np.column_stack([system.solve(entering[:, members].sum(axis=1)) for members in classes])
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def class_weights(moves: Any, structure: Structure, start: Floats, max_memory: int) -> tuple[Floats, float]:
    """The chance of ending in each recurrent class, and a bound on the sum of their errors."""
    arrivals, transient = start, structure.transient
    if len(structure.recurrent) == 1:
        return np.ones(1), 0.0
    error = 0.0
    if start[transient].any():
        transient = transient[reachable(moves, np.flatnonzero(start))[transient]]
        system, leaving = SubstochasticSystem(moves, transient, max_memory), moves[transient]
        times = system.solve_left(start[transient])
        arrivals, departures = start + times @ leaving, times * leaving.sum(axis=1)
        # Whatever mass the visits fail to account for ends up in some class, so it bounds the error.
        rounding = (np.diff(leaving.indptr).max() + 8) * EPSILON * departures.sum()
        error = float(np.abs(arrivals[transient] - departures).sum() + rounding)
        if system.factors:
            error = min(error, system.factors.error)
    weights = np.bincount(structure.labels, arrivals)[structure.is_closed]
    return weights / weights.sum(), 2 * error + len(weights) * EPSILON


def stopped(steps: Any, is_stopped: Flags) -> Any:
    """The transition matrix in which these states are never left."""
    if not scipy.sparse.issparse(steps):
        raise InputError("this needs the entries of the matrix, and the chain was built from an operator")
    return scipy.sparse.csr_array(without_rows(steps, is_stopped) + scipy.sparse.diags_array(is_stopped * 1.0))


def hitting_probabilities(moves: Any, is_target: Flags, is_avoided: Flags, max_memory: int) -> Floats:
    """Those that are 0 or 1 follow from the graph, and are exact."""
    may_hit, may_miss = _prospects(without_rows(moves, is_avoided), is_target)
    chances, inside = (~may_miss).astype(np.float64), np.flatnonzero(may_hit & may_miss)
    chances[inside] = SubstochasticSystem(moves, inside, max_memory).solve(moves[inside] @ chances).clip(0, 1)
    return chances


def hitting_times(moves: Any, is_target: Flags, max_memory: int) -> Floats:
    """Infinite from the states that may never reach a target."""
    return _hitting(moves, is_target, max_memory)[0]


def hitting_time_variances(moves: Any, is_target: Flags, staying: Floats | None, max_memory: int) -> Floats:
    """The sum of what each move changes in the expected time, squared. Nothing cancels.

    `staying` has the chance that a step stays put, and is None in continuous time.
    """
    times, system, inside = _hitting(moves, is_target, max_memory)
    own = moves[inside]
    rows, step = row_of_entries(own), staying is not None
    with np.errstate(over="ignore"):
        surprises = np.bincount(rows, own.data * (step + times[own.indices] - times[inside][rows]) ** 2, len(inside))
    times[inside] = system.solve(np.asarray(surprises + (0 if staying is None else staying[inside]), np.float64))
    return times


def expected_visits(moves: Any, is_target: Flags, start: Floats, max_memory: int) -> Floats:
    structure = Structure(moves := without_rows(moves, is_target))
    is_reached, is_closed = reachable(moves, np.flatnonzero(start)), structure.is_recurrent
    visits, inside = np.where(is_reached & is_closed & ~is_target, np.inf, 0.0), np.flatnonzero(is_reached & ~is_closed)
    visits[inside] = SubstochasticSystem(moves, inside, max_memory).solve_left(start[inside])
    return visits


def total_rewards(moves: Any, is_target: Flags, rates: Floats, max_memory: int) -> Floats:
    structure = Structure(moves := without_rows(moves, is_target))
    is_closed, backward = structure.is_recurrent, moves.T.tocsr()
    earns, pays = is_closed & (rates > 0), is_closed & (rates < 0)
    for label in np.intersect1d(structure.labels[earns], structure.labels[pays]):
        members = np.flatnonzero(structure.labels == label)
        shares = solve_balance(moves[members][:, members], "auto", None, Settings(max_memory)).probabilities
        mean, noise = shares @ rates[members], 1e-9 * shares @ np.abs(rates[members])
        earns[members], pays[members] = mean >= -noise, mean <= noise
    rises, falls = (reachable(backward, np.flatnonzero(own)) for own in (earns, pays))
    totals = np.select([rises & falls, rises, falls], [np.nan, np.inf, -np.inf], 0.0)
    inside = np.flatnonzero(~(rises | falls | is_closed))
    totals[inside] = SubstochasticSystem(moves, inside, max_memory).solve(rates[inside])
    return totals


def _prospects(moves: Any, is_target: Flags) -> tuple[Flags, Flags]:
    """Which states may reach a target, and which may fail to."""
    backward = without_rows(moves, is_target).T.tocsr()
    may_hit = reachable(backward, np.flatnonzero(is_target))
    return may_hit, reachable(backward, np.flatnonzero(~may_hit))


def _hitting(moves: Any, is_target: Flags, max_memory: int) -> tuple[Floats, SubstochasticSystem, Integers]:
    may_miss = _prospects(moves, is_target)[1]
    times, inside = np.where(may_miss, np.inf, 0.0), np.flatnonzero(~may_miss & ~is_target)
    system = SubstochasticSystem(moves, inside, max_memory)
    times[inside] = system.solve(np.ones(len(inside)))
    return times, system, inside
