"""The searches of `PairGraph`, compiled. Each takes time in proportion to the number of transitions.

The layout is that of `chains.goals.rows`.
"""

import numpy as np

from chains.arrays import Flags, Integers
from chains.goals.rows import NO_PAIR, PairRows
from chains.running.compiled import at, kernel


@kernel
def entering_pairs(rows: PairRows) -> tuple[Integers, Integers]:
    """Return `starts` and `pairs`: those that may move to state s are ``pairs[starts[s] : starts[s + 1]]``."""
    size = len(rows.pair_starts) - 1
    # Counted two places ahead, each start is advanced into its own place while the pairs are filled in.
    starts = np.zeros(size + 2, rows.entry_starts.dtype)
    for successor in rows.successors:
        starts[at(successor + 2)] += 1
    for state in range(size):
        starts[state + 2] += starts[state + 1]
    pairs = np.empty(len(rows.successors), rows.successors.dtype)
    for pair in range(len(rows.entry_starts) - 1):
        for entry in range(rows.entry_starts[pair], rows.entry_starts[pair + 1]):
            slot = at(rows.successors[at(entry)] + 1)
            pairs[at(starts[slot])] = pair
            starts[slot] += 1
    return starts[:-1], pairs


@kernel
def search_backward(
    starts: Integers, pairs: Integers, state_of_pair: Integers, is_goal: Flags, is_used: Flags, needs_every_pair: bool
) -> tuple[Integers, Flags]:
    """Breadth-first search. A state is found once one of its used pairs, or every one, may move to a found state."""
    size = len(is_goal)
    pairs_left = np.zeros(size if needs_every_pair else 0, np.int32)
    if needs_every_pair:
        for pair in range(len(is_used)):
            pairs_left[at(state_of_pair[pair])] += is_used[pair]
    levels = np.full(size, -1, np.int32)
    queue = np.empty(size, state_of_pair.dtype)
    found = 0
    for state in range(size):
        if is_goal[state]:
            levels[state] = 0
            queue[at(found)] = state
            found += 1
    is_waiting = is_used.copy()
    visited = 0
    while visited < found:
        successor = at(queue[at(visited)])
        visited += 1
        for entry in range(starts[successor], starts[successor + at(1)]):
            entering = at(pairs[at(entry)])
            if not is_waiting[entering]:
                continue
            is_waiting[entering] = False
            source = at(state_of_pair[entering])
            if needs_every_pair:
                pairs_left[source] -= 1
                if pairs_left[source]:
                    continue
            if levels[source] < 0:
                levels[source] = levels[successor] + 1
                queue[at(found)] = source
                found += 1
    return levels, is_used & ~is_waiting


@kernel
def pairs_towards(rows: PairRows, levels: Integers, is_used: Flags) -> Integers:
    """See `PairGraph.pairs_towards`."""
    best_pairs = np.full(len(levels), NO_PAIR)
    for state in range(len(levels)):
        if levels[state] <= 0:
            continue
        greatest = 0.0
        for pair in range(rows.pair_starts[state], rows.pair_starts[state + 1]):
            if is_used[at(pair)]:
                chance = 0.0
                for entry in range(rows.entry_starts[at(pair)], rows.entry_starts[at(pair + 1)]):
                    if 0 <= levels[at(rows.successors[at(entry)])] < levels[state]:
                        chance += rows.probabilities[at(entry)]
                if chance > greatest:
                    greatest = chance
                    best_pairs[state] = pair
    return best_pairs


@kernel
def strong_components(rows: PairRows, is_open: Flags, is_used: Flags) -> tuple[Integers, Integers]:
    """Return `order` and `starts`: component k of the open states is ``order[starts[k] : starts[k + 1]]``.

    Each component comes after all those that it can reach. Within one, the states are in the order in which the
    depth-first search left them, so most moves lead to an earlier state. This is Tarjan's method in the form of Pearce
    (2016): ``earliest[s]`` is the earliest visit that s is known to reach, among the states not yet in a component.
    """
    size = len(is_open)
    index_type = rows.successors.dtype
    unvisited, placed = 0, size + 1
    earliest = np.empty(size, index_type)
    for state in range(size):
        earliest[state] = unvisited if is_open[state] else placed
    order = np.empty(size, index_type)
    starts = np.zeros(size + 1, index_type)
    # For each state on the path of the search: the state, the number of its visit, and its next pair and entry.
    path = np.empty((size, 4), rows.entry_starts.dtype)
    # The states that the search has left, but whose component is not yet whole.
    waiting = np.empty(size, index_type)
    visits = components = ordered = waiting_count = depth = 0

    for root in range(size - 1, -1, -1):
        if earliest[root] != unvisited:
            continue
        state = root
        visits += 1
        visit = earliest[state] = visits
        pair = rows.pair_starts[state]
        entry = rows.entry_starts[at(pair)]
        while True:
            if pair < rows.pair_starts[at(state + 1)]:
                if entry == rows.entry_starts[at(pair + 1)] or not is_used[at(pair)]:
                    pair += 1
                    entry = rows.entry_starts[at(pair)]
                    continue
                successor = rows.successors[at(entry)]
                if earliest[at(successor)] != unvisited:
                    earliest[at(state)] = min(earliest[at(state)], earliest[at(successor)])
                    entry += 1
                    continue
                # The same entry is looked at again on the way back, which takes in what the successor reaches.
                path[depth, 0], path[depth, 1], path[depth, 2], path[depth, 3] = state, visit, pair, entry
                depth += 1
                state = successor
                visits += 1
                visit = earliest[at(state)] = visits
                pair = rows.pair_starts[at(state)]
                entry = rows.entry_starts[at(pair)]
                continue

            waiting[at(waiting_count)] = state
            waiting_count += 1
            if earliest[at(state)] == visit:
                first = waiting_count - 1
                while first and earliest[at(waiting[at(first - 1)])] >= visit:
                    first -= 1
                for place in range(first, waiting_count):
                    member = waiting[at(place)]
                    earliest[at(member)] = placed
                    order[at(ordered)] = member
                    ordered += 1
                waiting_count = first
                components += 1
                starts[at(components)] = ordered
            if not depth:
                break
            depth -= 1
            state, visit, pair, entry = path[depth, 0], path[depth, 1], path[depth, 2], path[depth, 3]
    return order[:ordered], starts[: components + 1]
