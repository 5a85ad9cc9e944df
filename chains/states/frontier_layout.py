"""The arrays that pass between `frontier` and its kernel. They stand apart so that making them does not load numba."""

from typing import NamedTuple

from chains.arrays import Floats, Integers


class Moves(NamedTuple):
    """What each move does to each state of a frontier. A *change* is one part that one move sets.

    Attributes
    ----------
    change_starts : ndarray of shape (moves + 1,)
        The changes of move m are ``change_starts[m]:change_starts[m + 1]``.
    changed_parts : ndarray of shape (changes,)
        The part that each change sets.
    new_values : ndarray of shape (changes, frontier)
        The value that it sets, from each state.
    weights : ndarray of shape (moves, frontier)
        The probability or rate of each move from each state. The move is possible where that is positive.
    """

    change_starts: Integers
    changed_parts: Integers
    new_values: Integers
    weights: Floats


class FrontierRows(NamedTuple):
    """A frontier's rows of the CSR matrix: the column and weight of each entry, and where each row ends."""

    columns: Integers
    weights: Floats
    ends: Integers
