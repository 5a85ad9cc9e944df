"""What the graph alone decides: where a process can stay for ever, and from where it can reach a goal for certain.

An *end component* is a set of states and pairs in which the process can stay for ever, and go from any of the states to
any other. The methods are those of de Alfaro (1997), and of Baier and Katoen (2008, section 10.6).
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import Flags, Integers
from chains.goals.graph import PairGraph, Search
from chains.matrices.structure import row_of_entries


class EndComponents(NamedTuple):
    """`is_internal` flags the pairs of the maximal end components.

    Each state has a leader: the first state of its end component, or itself. `leaders` is None if all are their own.
    """

    is_internal: Flags
    leaders: Integers | None


def end_components(graph: PairGraph, is_used: Flags) -> EndComponents:
    """Pairs that may leave their strongly connected component are dropped, until none does."""
    # A self-loop is an end component whatever else is dropped.
    self_loops = is_used & graph.is_self_loop
    is_kept = is_used & ~graph.is_self_loop
    while is_kept.any():
        # Without this search, a long path would lose only one state in each round.
        is_kept &= ~graph.search_every(~graph.has_pair(is_kept), is_kept).enters
        if not is_kept.any():
            break
        labels = graph.component_labels(is_kept)
        pairs = np.flatnonzero(is_kept)
        rows = graph.matrix[pairs]
        pair_of_entry = pairs[row_of_entries(rows)]
        leaving = pair_of_entry[labels[rows.indices] != labels[graph.state_of_pair[pair_of_entry]]]
        if not len(leaving):
            first_states = np.full(graph.size, graph.size)
            np.minimum.at(first_states, labels, np.arange(graph.size))
            return EndComponents(is_kept | self_loops, first_states[labels])
        is_kept[leaving] = False
    return EndComponents(self_loops, None)


def search_certain(graph: PairGraph, possible: Search, is_used: Flags) -> tuple[Search, Flags]:
    """Find the states from which some policy reaches a goal with probability 1, and the pairs that keep it so.

    `possible` is the result of ``graph.search_some`` for the goals and the used pairs.
    """
    is_goal = possible.levels == 0
    is_lost = np.zeros(graph.size, bool)
    is_safe = is_used
    while (~possible.is_found & ~is_lost).any():
        # A self-loop must not hide that every way on from its state is at risk.
        at_risk = graph.search_every(~possible.is_found, is_safe & ~graph.is_self_loop & graph.of_pairs(~is_goal))
        is_lost = at_risk.is_found
        is_safe = is_safe & ~at_risk.enters & graph.of_pairs(~is_lost)
        possible = graph.search_some(is_goal, is_safe)
    if is_lost.any() and is_safe[graph.of_pairs(is_goal)].any():
        is_safe = is_safe & (graph.matrix @ is_lost == 0)
    return possible, is_safe
