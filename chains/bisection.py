"""The least whole number from which a condition holds."""

from collections.abc import Callable


def least_where(holds: Callable[[int], bool], failed: int, known: int, guess: int, stride: Callable[[int], int]) -> int:
    """It fails at `failed` and holds at `known`. Stride out from the guess until the answer is enclosed, then bisect.

    ``stride(k)`` is the length of step k, counted from 0. With strides of 0 this is plain bisection.
    """
    steps = 0
    while known - failed > 1:
        if not failed < guess < known:
            guess = (failed + known) // 2
        if holds(guess):
            known, guess = guess, guess - stride(steps)
        else:
            failed, guess = guess, guess + stride(steps)
        steps += 1
    return known
