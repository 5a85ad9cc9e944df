"""Nested dissection by breadth-first level sets (George and Liu, 1978), and the fronts that it leads to."""

import numpy as np

from chains.arrays import Integers
from chains.running.compiled import at, kernel

_LEAF = 16


@kernel
def _spread(root: int, pointers: Integers, neighbours: Integers, depth: Integers, queue: Integers, first: int) -> int:
    """Queue, from `first` on, the states of depth -1 that `root` reaches, and return where the queue ends."""
    queue[first], depth[root] = root, 0
    head, tail = first, first + 1
    while head < tail:
        state = at(queue[at(head)])
        head += 1
        for entry in range(pointers[state], pointers[at(state + 1)]):
            other = neighbours[at(entry)]
            if depth[at(other)] == -1:
                depth[at(other)] = depth[state] + 1
                queue[at(tail)] = other
                tail += 1
    return tail


@kernel
def _thinnest_middle_level(queue: Integers, depth: Integers, low: int, high: int) -> tuple[int, int]:
    """Only levels near the middle count: peeling off small parts would take quadratic time."""
    best, best_start, best_end = np.inf, low, high
    quarter = (high - low) // 4
    start = low
    for end in range(low + 1, high):
        if depth[at(queue[at(end)])] != depth[at(queue[at(start)])]:
            if start > low and end > low + quarter and start < high - quarter:
                score = (end - start) / ((start - low + 1.0) * (high - end + 1.0))
                if score < best:
                    best, best_start, best_end = score, start, end
            start = end
    return best_start, best_end


@kernel
def dissect(
    pointers: Integers,
    neighbours: Integers,
    order: Integers,
    count: int,
    most_work: float,
    subtrees: Integers,
) -> bool:
    """Rearrange the first `count` states of `order` so that each separator follows the parts that it splits.

    Where a front starts, `subtrees` receives the start of all that lies below it. Returns False as soon as
    the separators alone would take more than `most_work` operations.
    """
    depth = np.zeros(len(order), np.int32)
    queue = np.empty_like(order)
    pending = np.empty((count + 1, 2), np.int64)
    pending[0, 0], pending[0, 1], waiting = 0, count, int(count > 0)
    while waiting:
        waiting -= 1
        low, high = pending[waiting, 0], pending[waiting, 1]
        if high - low <= _LEAF:
            subtrees[low] = low
            continue
        for place in range(low, high):
            depth[at(order[at(place)])] = -1
        end = _spread(order[low], pointers, neighbours, depth, queue, low)
        if end < high:
            start = low
            for place in range(low, high):
                if depth[at(order[at(place)])] == -1:
                    before, end = end, _spread(order[place], pointers, neighbours, depth, queue, end)
                    if end - start > _LEAF:
                        pending[waiting, 0], pending[waiting, 1], start = start, before, before
                        waiting += 1
            pending[waiting, 0], pending[waiting, 1] = start, high
            waiting += 1
            for place in range(low, high):
                order[at(place)] = queue[at(place)]
            continue

        for place in range(low, high):
            depth[at(order[at(place)])] = -1
        _spread(queue[high - 1], pointers, neighbours, depth, queue, low)
        start, end = _thinnest_middle_level(queue, depth, low, high)
        most_work -= 2 * float(end - start) ** 3 / 3
        if most_work < 0:
            return False
        separator = high - (end - start)
        subtrees[separator] = low
        for place in range(low, high):
            shift = 0 if place < start else separator - start if place < end else start - end
            order[at(place + shift)] = queue[at(place)]
        for part_low, part_high in ((low, start), (start, separator)):
            if part_high > part_low:
                pending[waiting, 0], pending[waiting, 1] = part_low, part_high
                waiting += 1
    return True


@kernel
def find_boundaries(
    pointers: Integers,
    neighbours: Integers,
    order: Integers,
    place: Integers,
    starts: Integers,
    subtrees: Integers,
    most_work: float,
) -> tuple[Integers, Integers, Integers, int]:
    """For each front, the later states that its elimination touches, and how many fronts feed it.

    Also returns the most numbers that wait to be passed on at any time, or -1 if the work exceeds `most_work`.
    """
    fronts = len(starts) - 1
    ends, children = np.zeros(fronts + 1, np.int64), np.zeros(fronts, np.int64)
    boundaries = np.empty(2 * len(order), np.int64)
    seen = np.full(len(order), -1, np.int64)
    stack = np.empty(fronts, np.int64)
    height = waiting = peak = 0
    work = 0.0
    for front in range(fronts):
        end, stop = ends[front], starts[front + 1]
        if end + len(order) > len(boundaries):
            boundaries = np.concatenate((boundaries, boundaries))
        while height and starts[stack[height - 1]] >= subtrees[front]:
            height -= 1
            child = stack[height]
            children[front] += 1
            waiting -= (ends[child + 1] - ends[child]) * (ends[child + 1] - ends[child] + 1)
            for entry in range(ends[child], ends[child + 1]):
                other = boundaries[at(entry)]
                if other >= stop and seen[at(other)] != front:
                    seen[at(other)], boundaries[at(end)] = front, other
                    end += 1
        for own in range(starts[front], stop):
            for entry in range(pointers[at(order[own])], pointers[at(order[own] + 1)]):
                other = place[at(neighbours[at(entry)])]
                if other >= stop and seen[at(other)] != front:
                    seen[at(other)], boundaries[at(end)] = front, other
                    end += 1
        ends[front + 1], stack[height] = end, front
        height += 1
        border = end - ends[front]
        waiting += border * (border + 1)
        peak = max(peak, waiting)
        work += 2 * (float(border + stop - starts[front]) ** 3 - float(border) ** 3) / 3
        if work > most_work:
            return ends, boundaries, children, -1
    return ends, boundaries[: ends[fronts]].copy(), children, peak
