"""The cheapest policy of a family that reaches a service target, where the model has no search of its own."""

import math

from chains.bisection import least_where
from markovinv.search.candidates import Point, Tournament

_EVERY_POINT_UP_TO = 400
_PATIENCE = 6


def follow_the_target(tournament: Tournament, start: Point) -> bool:
    """Whether every point was tried. Otherwise it takes service to rise with the first parameter."""
    lengths = [len(values) for values in tournament.grid.ranges.values()]
    if math.prod(lengths) <= _EVERY_POINT_UP_TO:
        tournament.enter(tournament.grid)
        return True
    if len(lengths) > 2:
        _raise_together(tournament, start, lengths)
    elif len(lengths) == 1:
        _least_first(tournament, (), start[0], lengths[0])
    else:
        for others in (range(start[1], lengths[1]), range(start[1] - 1, -1, -1)):
            first, idle = start[0], 0
            for other in others:
                before = tournament.best
                first = _least_first(tournament, (other,), first, lengths[0])
                idle = 0 if tournament.best is not before or before is None else idle + 1
                if idle > max(_PATIENCE, lengths[1] // 8):
                    break
    if tournament.best:
        tournament.descend(tournament.best[0])
    return False


def _least_first(tournament: Tournament, others: Point, guess: int, length: int) -> int:
    """A point that the family refuses, as ReorderPoint does for too high an s, counts as high enough."""

    def is_enough(first: int) -> bool:
        tournament.enter([point := (first, *others)])
        return point not in tournament.rows or point in tournament.reaching

    first = least_where(is_enough, -1, length, guess, lambda step: 2**step)
    for higher in range(first + 1, length):
        tournament.enter([point := (higher, *others)])
        if (
            point not in tournament.rows
            or tournament.rows[point]["cost"] >= tournament.rows[higher - 1, *others]["cost"]
        ):
            break
    return min(first, length - 1)


def _raise_together(tournament: Tournament, start: Point, lengths: list[int]) -> None:
    def raised(steps: int) -> Point:
        return tuple(min(place + steps, length - 1) for place, length in zip(start, lengths, strict=True))

    def is_enough(steps: int) -> bool:
        tournament.enter([raised(steps)])
        return raised(steps) in tournament.reaching

    least_where(is_enough, -1, max(lengths), 0, lambda step: 2**step)
