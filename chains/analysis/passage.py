"""Where a chain ends up, and how long it takes to get somewhere.

Each function takes the `moves`, the probabilities or rates between distinct states, and so serves discrete and
continuous time alike. Answers that are 0, 1 or infinite follow from the graph, and are exact. The states that remain,
called `inside`, are solved for by `ChainTotals`.
"""

from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import EPSILON, Flags, Floats, Integers, SparseMatrix
from chains.elimination.substochastic_system import SubstochasticSystem
from chains.goals.chain_totals import ChainTotals
from chains.goals.graph import PairGraph
from chains.matrices.structure import Structure, reachable, row_of_entries, without_rows
from chains.running.memory import require_memory
from chains.stationary.balance import Settings
from chains.stationary.choice import solve_balance

# A long-run mean reward counts as 0 if it is below this share of the mean absolute reward.
_ZERO_MEAN = 1e-9


class _HittingTimes(NamedTuple):
    """The expected times, the states for which they were solved, and the system that was solved."""

    times: Floats
    inside: Integers
    system: ChainTotals


def absorption_probabilities(moves: SparseMatrix, structure: Structure, max_memory: int) -> Floats:
    """Return the probability of ending in each recurrent class (columns) from each transient state (rows)."""
    transient = structure.transient
    classes = structure.recurrent
    advice = "Raise max_memory, or use limiting_distribution for one start."
    what = f"a table of absorption into {len(classes):,} classes"
    require_memory(what, len(transient), 16 * len(transient) * len(classes), max_memory, advice)
    if len(classes) == 1 or not len(transient):
        return np.ones((len(transient), len(classes)))
    system = ChainTotals(moves, transient, max_memory)
    from_transient = moves[transient].tocsc()
    table = np.column_stack([system.solve(from_transient[:, members].sum(axis=1)) for members in classes])
    return np.asarray(table / table.sum(axis=1, keepdims=True))


def class_weights(moves: SparseMatrix, structure: Structure, start: Floats, max_memory: int) -> tuple[Floats, float]:
    """Return the probability of ending in each recurrent class, and a bound on the sum of their errors."""
    if len(structure.recurrent) == 1:
        return np.ones(1), 0.0
    arrivals = start
    error = 0.0
    if start[structure.transient].any():
        is_reached = reachable(moves, np.flatnonzero(start))
        inside = structure.transient[is_reached[structure.transient]]
        system = SubstochasticSystem(moves, inside, max_memory)
        from_inside = moves[inside]
        times = system.solve_left(start[inside])
        arrivals = start + times @ from_inside
        departures = times * from_inside.sum(axis=1)
        # Whatever mass the visits fail to account for ends up in some class, so it bounds the error.
        longest_row = np.diff(from_inside.indptr).max()
        rounding = (longest_row + 8) * EPSILON * departures.sum()
        error = float(np.abs(arrivals[inside] - departures).sum() + rounding)
        if system.factors:
            error = min(error, system.factors.error)
    weights = np.bincount(structure.labels, arrivals)[structure.is_closed]
    return weights / weights.sum(), 2 * error + len(weights) * EPSILON


def made_absorbing(transitions: SparseMatrix, is_absorbing: Flags) -> SparseMatrix:
    """Return the transition matrix in which these states are never left."""
    loops = scipy.sparse.diags_array(is_absorbing.astype(np.float64))
    return scipy.sparse.csr_array(without_rows(transitions, is_absorbing) + loops)


def hitting_probabilities(moves: SparseMatrix, is_target: Flags, is_avoided: Flags, max_memory: int) -> Floats:
    """Return the probability, from each state, of reaching a target before any avoided state."""
    may_hit, may_miss = _may_hit_and_may_miss(moves, is_target, ~(is_target | is_avoided))
    probabilities = (~may_miss).astype(np.float64)
    inside = np.flatnonzero(may_hit & may_miss)
    rates_into_certain_hits = np.asarray(moves @ probabilities)[inside]
    probabilities[inside] = ChainTotals(moves, inside, max_memory).solve(rates_into_certain_hits).clip(0, 1)
    return probabilities


def hitting_times(moves: SparseMatrix, is_target: Flags, max_memory: int) -> Floats:
    """Return the expected time to a target from each state. It is infinite where a target may never be reached."""
    return _solve_hitting_times(moves, is_target, max_memory).times


def hitting_time_variances(moves: SparseMatrix, is_target: Flags, staying: Floats | None, max_memory: int) -> Floats:
    """Return the variance of the time to a target from each state.

    It is the expected sum, over all moves on the way, of the squared change that each makes in the expected total
    time. No term of that sum cancels another. `staying` has the probability that a step stays in each state, and is
    None in continuous time.
    """
    times, inside, system = _solve_hitting_times(moves, is_target, max_memory)
    from_inside = moves[inside]
    rows = row_of_entries(from_inside)
    duration_of_move = 0 if staying is None else 1
    with np.errstate(over="ignore"):
        changes = duration_of_move + times[from_inside.indices] - times[inside][rows]
        squared_changes = np.bincount(rows, from_inside.data * changes**2, len(inside)).astype(np.float64)
    if staying is not None:
        # A step that stays adds exactly 1 to the expected total.
        squared_changes += staying[inside]
    # Outside, the variance is what the mean is: 0 on a target, and otherwise infinite.
    variances = times
    variances[inside] = system.solve(squared_changes)
    return variances


def expected_visits(moves: SparseMatrix, is_target: Flags, start: Floats, max_memory: int) -> Floats:
    """Return the expected time in each state before a target is reached from the distribution `start`."""
    moves = without_rows(moves, is_target)
    is_recurrent = Structure(moves).is_recurrent
    is_reached = reachable(moves, np.flatnonzero(start))
    visits = np.where(is_reached & is_recurrent & ~is_target, np.inf, 0.0)
    inside = np.flatnonzero(is_reached & ~is_recurrent)
    visits[inside] = ChainTotals(moves, inside, max_memory).solve_left(start[inside])
    return visits


def total_rewards(moves: SparseMatrix, is_target: Flags, rewards: Floats, max_memory: int) -> Floats:
    """Return the expected reward until a target is reached from each state. The targets' own rewards must be 0.

    It is infinite where the chain may end in a class whose rewards go on, and NaN where it may go on with either sign.
    """
    if is_target.any() and PairGraph.of_chain(moves).search_some(is_target, ~is_target).is_found.all():
        totals = np.zeros(len(rewards))
        inside: Integers = np.flatnonzero(~is_target)
    else:
        totals, inside = _settled_totals(without_rows(moves, is_target), rewards, max_memory)
    totals[inside] = ChainTotals(moves, inside, max_memory).solve(rewards[inside])
    return totals


def _settled_totals(moves: SparseMatrix, rewards: Floats, max_memory: int) -> tuple[Floats, Integers]:
    """Return the totals that the recurrent classes decide, and the states that are left to solve for."""
    structure = Structure(moves)
    gains, loses = _endless_rewards(moves, structure, rewards, max_memory)
    backward = moves.T.tocsr()
    may_gain = reachable(backward, np.flatnonzero(gains))
    may_lose = reachable(backward, np.flatnonzero(loses))
    totals = np.select([may_gain & may_lose, may_gain, may_lose], [np.nan, np.inf, -np.inf], 0.0)
    return totals, np.flatnonzero(~(may_gain | may_lose | structure.is_recurrent))


def _endless_rewards(
    moves: SparseMatrix, structure: Structure, rewards: Floats, max_memory: int
) -> tuple[Flags, Flags]:
    """Flag recurrent states of the classes that gain without end, and of those that lose without end.

    In a class with rewards of both signs the long-run mean decides, and a mean of 0 sets both flags.
    """
    is_recurrent = structure.is_recurrent
    gains = is_recurrent & (rewards > 0)
    loses = is_recurrent & (rewards < 0)
    for label in np.intersect1d(structure.labels[gains], structure.labels[loses]):
        members = np.flatnonzero(structure.labels == label)
        probabilities = solve_balance(moves[members][:, members], "auto", None, Settings(max_memory)).probabilities
        mean = probabilities @ rewards[members]
        noise = _ZERO_MEAN * probabilities @ np.abs(rewards[members])
        gains[members] = mean >= -noise
        loses[members] = mean <= noise
    return gains, loses


def _may_hit_and_may_miss(moves: SparseMatrix, is_target: Flags, goes_on: Flags) -> tuple[Flags, Flags]:
    """Flag the states from which a target may be reached, and those from which it may never be."""
    graph = PairGraph.of_chain(moves)
    may_hit = graph.search_some(is_target, goes_on).is_found
    return may_hit, graph.search_some(~may_hit, goes_on).is_found


def _solve_hitting_times(moves: SparseMatrix, is_target: Flags, max_memory: int) -> _HittingTimes:
    _, may_miss = _may_hit_and_may_miss(moves, is_target, ~is_target)
    times = np.where(may_miss, np.inf, 0.0)
    inside = np.flatnonzero(~may_miss & ~is_target)
    system = ChainTotals(moves, inside, max_memory)
    times[inside] = system.solve(np.ones(len(inside)))
    return _HittingTimes(times, inside, system)
