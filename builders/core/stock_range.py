"""The range of stock to which a built-in model truncates the states of a given policy."""

from collections.abc import Callable, Iterable

from chains import Problem


def stock_range(landmarks: Iterable[int], policy: object, margin: int, problem: Problem) -> Callable[[int], int]:
    """A function that clips a stock to a range around zero, the `landmarks` and the policy's own levels.

    The range reaches `margin` beyond them on each side, and that doubles with each widening.
    """
    policy_levels = [getattr(policy, name, None) for name in ("s", "level")]
    inside = [0, *landmarks, *(level for level in policy_levels if isinstance(level, int))]
    margin = max(margin, 1) * 2**problem.widening
    lowest = min(inside) - margin
    highest = max(inside) + margin
    return lambda stock: min(max(stock, lowest), highest)
