"""The cheapest policy of a family that reaches a service target, where the model has no search of its own.

A small parameter space is searched exhaustively. In a large one, the search looks along the boundary of the feasible
region, and then searches locally from the best point there. It assumes that service rises with the first parameter or,
where there are three or more, with all of them together.
"""

from chains.bisection import least_where
from markovinv.search.direct_search import DirectSearch
from markovinv.search.parameter_space import Point

_MOST_POINTS_TO_TRY_ALL = 400
# A walk along the boundary ends after more steps with no improvement than this, or than an eighth of the range.
_PATIENCE = 6


def constrained_search(search: DirectSearch, start: Point) -> bool:
    """Leave the cheapest feasible policy found as the incumbent of `search`. Returns whether every point was tried."""
    if search.space.size <= _MOST_POINTS_TO_TRY_ALL:
        search.consider(search.space)
        return True

    if len(start) == 1:
        _search_first_parameter(search, others=(), guess=start[0])
    elif len(start) == 2:
        _walk_the_boundary(search, start)
    else:
        _raise_all_parameters(search, start)
    if search.incumbent is not None:
        search.local_search(search.incumbent.point)
    return False


def _walk_the_boundary(search: DirectSearch, start: Point) -> None:
    """Step the second of two parameters up from the start, and then down, and search the first at each step."""
    first_start, second_start = start
    second_length = search.space.shape[1]
    patience = max(_PATIENCE, second_length // 8)
    for seconds in (range(second_start, second_length), range(second_start - 1, -1, -1)):
        first = first_start
        steps_without_improvement = 0
        for second in seconds:
            before = search.incumbent
            first = _search_first_parameter(search, others=(second,), guess=first)
            if before is None or search.incumbent is not before:
                steps_without_improvement = 0
            else:
                steps_without_improvement += 1
            if steps_without_improvement > patience:
                break


def _search_first_parameter(search: DirectSearch, others: Point, guess: int) -> int:
    """Bisect for the least feasible index of the first parameter, and go on up from it while the cost falls.

    Returns that least index, or the last if none is feasible. A point that the family refuses, as `ReorderPoint` does
    for too high an s, counts as high enough.
    """
    length = search.space.shape[0]

    def is_high_enough(first: int) -> bool:
        point = (first, *others)
        search.consider([point])
        is_refused = point not in search.trace
        return is_refused or point in search.feasible

    least = least_where(is_high_enough, -1, length, guess, lambda step: 2**step)
    for first in range(least + 1, length):
        point = (first, *others)
        previous = (first - 1, *others)
        search.consider([point])
        if point not in search.trace or search.trace[point]["cost"] >= search.trace[previous]["cost"]:
            break
    return min(least, length - 1)


def _raise_all_parameters(search: DirectSearch, start: Point) -> None:
    """Bisect for the fewest steps up from the start, in every parameter at once, that give a feasible point."""

    def is_feasible(steps: int) -> bool:
        point = search.space.moved(start, [steps] * len(start))
        search.consider([point])
        return point in search.feasible

    least_where(is_feasible, -1, max(search.space.shape), 0, lambda step: 2**step)
