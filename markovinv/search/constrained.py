"""The cheapest policy of a family that reaches a service target, where the model has no search of its own."""

import math

from chains.bisection import least_where
from markovinv.search.direct_search import DirectSearch, Point

_EVERY_POINT_UP_TO = 400
_PATIENCE = 6


def constrained_search(search: DirectSearch, start: Point) -> bool:
    """Whether every point was tried. Otherwise it takes service to rise with the first parameter."""
    lengths = [len(values) for values in search.space.ranges.values()]
    if math.prod(lengths) <= _EVERY_POINT_UP_TO:
        search.consider(search.space)
        return True
    if len(lengths) > 2:
        _raise_together(search, start, lengths)
    elif len(lengths) == 1:
        _least_first(search, (), start[0], lengths[0])
    else:
        for others in (range(start[1], lengths[1]), range(start[1] - 1, -1, -1)):
            first, idle = start[0], 0
            for other in others:
                before = search.best
                first = _least_first(search, (other,), first, lengths[0])
                idle = 0 if search.best is not before or before is None else idle + 1
                if idle > max(_PATIENCE, lengths[1] // 8):
                    break
    if search.best:
        search.local_search(search.best[0])
    return False


def _least_first(search: DirectSearch, others: Point, guess: int, length: int) -> int:
    """A point that the family refuses, as ReorderPoint does for too high an s, counts as high enough."""

    def is_enough(first: int) -> bool:
        search.consider([point := (first, *others)])
        return point not in search.rows or point in search.reaching

    first = least_where(is_enough, -1, length, guess, lambda step: 2**step)
    for higher in range(first + 1, length):
        search.consider([point := (higher, *others)])
        if point not in search.rows or search.rows[point]["cost"] >= search.rows[higher - 1, *others]["cost"]:
            break
    return min(first, length - 1)


def _raise_together(search: DirectSearch, start: Point, lengths: list[int]) -> None:
    def raised(steps: int) -> Point:
        return tuple(min(place + steps, length - 1) for place, length in zip(start, lengths, strict=True))

    def is_enough(steps: int) -> bool:
        search.consider([raised(steps)])
        return raised(steps) in search.reaching

    least_where(is_enough, -1, max(lengths), 0, lambda step: 2**step)
