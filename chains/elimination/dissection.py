"""Nested dissection by breadth-first level sets (George and Liu, 1978), and the fronts that it leads to.

Notation
--------
The graph links two states if the chain jumps between them in either direction. A *level* is the states at one distance
from a root. A *separator* is a set of states without which a part of the graph falls in two. A *front* is a group of
states that are eliminated together: a separator, or a part too small to split. Its *boundary* is the later states that
its elimination touches. Its *subtree* is the whole part that it splits, and its *children* are the last fronts of the
pieces of that part.

Array layout
------------
``order[p]`` is the state that is eliminated at position p, and ``position`` is the inverse. Every part, subtree and
front is a range of positions. ``queue`` holds the states of a part in breadth-first order, at the positions of that
part. ``depth`` has the level of each state, and -1 only for the states of the current part that are not yet reached.

Recursion
---------
A part of more than `_LEAF` states is split into its connected components. If it is connected, it is ordered as::

    order(part) = order(levels before the separator), order(levels after it), separator

where the separator is a thin level near the middle. Then, from the first front to the last::

    boundary(front) = the later states among its own states' neighbours and its children's boundaries
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import Integers
from chains.running.compiled import at, inlined, kernel

_LEAF = 16
_UNREACHED = -1


class UndirectedGraph(NamedTuple):
    """The neighbours of state s are ``neighbours[pointers[s] : pointers[s + 1]]``."""

    pointers: Integers
    neighbours: Integers


class Boundaries(NamedTuple):
    """The boundaries of all fronts.

    Attributes
    ----------
    pointers, positions : array
        The boundary of front f is ``positions[pointers[f] : pointers[f + 1]]``.
    child_counts : array
        The number of children of each front.
    stack_size : int
        The most numbers that wait for a parent front at any time.
    is_affordable : bool
        False if the search was given up for too much work. The other fields are then incomplete.
    """

    pointers: Integers
    positions: Integers
    child_counts: Integers
    stack_size: int
    is_affordable: bool


@kernel
def dissect(graph: UndirectedGraph, order: Integers, count: int, most_work: float, subtree_starts: Integers) -> bool:
    """Rearrange the first `count` states of `order` so that each separator follows the parts that it splits.

    At the first position of each front, `subtree_starts` receives the first position of its subtree. It returns False
    as soon as the separators alone would take more than `most_work` operations.
    """
    depth = np.zeros(len(order), np.int32)
    queue = np.empty_like(order)
    # A stack of the parts that are still to be ordered.
    parts = np.empty((count + 1, 2), np.int64)
    height = _push(parts, 0, 0, count)
    while height:
        height -= 1
        low = parts[height, 0]
        high = parts[height, 1]
        if high - low <= _LEAF:
            subtree_starts[low] = low
            continue
        _clear_depths(depth, order, low, high)
        end = _breadth_first(graph, order[low], depth, queue, low)
        if end < high:
            height = _split_into_components(graph, order, depth, queue, low, end, high, parts, height)
            continue

        # The state that was reached last lies at a far end of the part, so its levels are many and thin.
        _clear_depths(depth, order, low, high)
        _breadth_first(graph, queue[high - 1], depth, queue, low)
        level_start, level_end = _thinnest_middle_level(queue, depth, low, high)
        most_work -= 2 * float(level_end - level_start) ** 3 / 3
        if most_work < 0:
            return False
        separator_start = high - (level_end - level_start)
        _copy(queue, low, level_start, order, low)
        _copy(queue, level_end, high, order, level_start)
        _copy(queue, level_start, level_end, order, separator_start)
        subtree_starts[separator_start] = low
        height = _push(parts, height, low, level_start)
        height = _push(parts, height, level_start, separator_start)
    return True


@inlined
def _split_into_components(
    graph: UndirectedGraph,
    order: Integers,
    depth: Integers,
    queue: Integers,
    low: int,
    end: int,
    high: int,
    parts: Integers,
    height: int,
) -> int:
    """Order a part by its components, push them, and return the new height. The first is already queued up to `end`.

    Small components stay together for as long as they fit in one leaf.
    """
    group_start = low
    for position in range(low, high):
        if depth[at(order[at(position)])] == _UNREACHED:
            component_start = end
            end = _breadth_first(graph, order[position], depth, queue, component_start)
            if end - group_start > _LEAF:
                height = _push(parts, height, group_start, component_start)
                group_start = component_start
    _copy(queue, low, high, order, low)
    return _push(parts, height, group_start, high)


@kernel
def _breadth_first(graph: UndirectedGraph, root: int, depth: Integers, queue: Integers, first: int) -> int:
    """Queue, from position `first` on, the unreached states that `root` reaches, and return where the queue ends."""
    pointers, neighbours = graph
    queue[first] = root
    depth[root] = 0
    head = first
    tail = first + 1
    while head < tail:
        state = at(queue[at(head)])
        head += 1
        for entry in range(pointers[state], pointers[at(state + 1)]):
            neighbour = neighbours[at(entry)]
            if depth[at(neighbour)] == _UNREACHED:
                depth[at(neighbour)] = depth[state] + 1
                queue[at(tail)] = neighbour
                tail += 1
    return tail


@kernel
def _thinnest_middle_level(queue: Integers, depth: Integers, low: int, high: int) -> tuple[int, int]:
    """The range of the level that is smallest for the sizes of its two sides, or the whole part if none will do.

    Only levels that reach into the middle half count, since peeling off small parts would take quadratic time.
    """
    best_score = np.inf
    best_start, best_end = low, high
    quarter = (high - low) // 4
    start = low
    for end in range(low + 1, high):
        if depth[at(queue[at(end)])] != depth[at(queue[at(start)])]:
            if start > low and end > low + quarter and start < high - quarter:
                score = (end - start) / ((start - low + 1.0) * (high - end + 1.0))
                if score < best_score:
                    best_score = score
                    best_start, best_end = start, end
            start = end
    return best_start, best_end


@inlined
def _push(parts: Integers, height: int, low: int, high: int) -> int:
    """Put a part on the stack unless it is empty, and return the new height."""
    if high == low:
        return height
    parts[height, 0] = low
    parts[height, 1] = high
    return height + 1


@inlined
def _clear_depths(depth: Integers, order: Integers, low: int, high: int) -> None:
    for position in range(low, high):
        depth[at(order[at(position)])] = _UNREACHED


@inlined
def _copy(source: Integers, low: int, high: int, target: Integers, start: int) -> None:
    for k in range(high - low):
        target[at(start + k)] = source[at(low + k)]


@kernel
def find_boundaries(
    graph: UndirectedGraph,
    order: Integers,
    position: Integers,
    starts: Integers,
    subtree_starts: Integers,
    most_work: float,
) -> Boundaries:
    """The boundary of each front, given the first position of each front and of its subtree.

    `starts` has one more entry, which closes the last front.
    """
    graph_pointers, neighbours = graph
    front_count = len(starts) - 1
    pointers = np.zeros(front_count + 1, np.int64)
    boundaries = np.empty(2 * len(order), np.int64)
    child_counts = np.zeros(front_count, np.int64)
    # For each position, the last front that has it in its boundary.
    last_front = np.full(len(order), -1, np.int64)
    # A stack of the fronts that wait for their parent, and how many numbers they would pass on to it.
    waiting = np.empty(front_count, np.int64)
    height = 0
    waiting_numbers = 0
    stack_size = 0
    work = 0.0
    for front in range(front_count):
        end = pointers[front]
        first_later = starts[front + 1]
        if end + len(order) > len(boundaries):
            boundaries = np.concatenate((boundaries, boundaries))

        while height and starts[waiting[height - 1]] >= subtree_starts[front]:
            height -= 1
            child = waiting[height]
            child_counts[front] += 1
            child_size = pointers[child + 1] - pointers[child]
            waiting_numbers -= child_size * (child_size + 1)
            for entry in range(pointers[child], pointers[child + 1]):
                other = boundaries[at(entry)]
                if other >= first_later and last_front[at(other)] != front:
                    last_front[at(other)] = front
                    boundaries[at(end)] = other
                    end += 1
        for own in range(starts[front], first_later):
            for entry in range(graph_pointers[at(order[own])], graph_pointers[at(order[own] + 1)]):
                other = position[at(neighbours[at(entry)])]
                if other >= first_later and last_front[at(other)] != front:
                    last_front[at(other)] = front
                    boundaries[at(end)] = other
                    end += 1
        pointers[front + 1] = end

        waiting[height] = front
        height += 1
        boundary_size = end - pointers[front]
        waiting_numbers += boundary_size * (boundary_size + 1)
        stack_size = max(stack_size, waiting_numbers)
        front_size = boundary_size + first_later - starts[front]
        work += 2 * (float(front_size) ** 3 - float(boundary_size) ** 3) / 3
        if work > most_work:
            return Boundaries(pointers, boundaries, child_counts, stack_size, False)
    return Boundaries(pointers, boundaries[: pointers[front_count]].copy(), child_counts, stack_size, True)
