"""Search for the least whole number at which a monotone condition holds."""

from collections.abc import Callable


def least_where(holds: Callable[[int], bool], failed: int, known: int, guess: int, stride: Callable[[int], int]) -> int:
    """Return the least whole number at which `holds` is true, given that it stays true from there on.

    The condition is taken to be false at `failed` and true at `known`, and is not tested at either. The search
    strides away from `guess` until it has passed the answer, and then bisects. ``stride(k)`` is the length of step k,
    counted from 0. With strides of 0 this is plain bisection.
    """
    steps = 0
    while known - failed > 1:
        if not failed < guess < known:
            guess = (failed + known) // 2
        if holds(guess):
            known = guess
            guess -= stride(steps)
        else:
            failed = guess
            guess += stride(steps)
        steps += 1
    return known
