"""What an elimination yields.

It starts from the probabilities J of moving between states, and of leaving them altogether. A pivot is the sum
of what remains in its row, never a difference, so no digits cancel however weakly the states are coupled.
"""

from typing import Protocol

from chains.arrays import EPSILON, Floats, Integers

# A smaller pivot may have lost digits to underflow.
LEAST_PIVOT = 1e-280


class Factors(Protocol):
    method: str
    error: float

    @property
    def trapped(self) -> Integers:
        """The states whose pivots vanished, in order of elimination. With no exits, the last one always does."""

    def solve(self, vector: Floats) -> Floats:
        """x with ``x = vector + J @ x``."""

    def solve_left(self, vector: Floats) -> Floats:
        """x with ``x = vector + x @ J``."""

    def null_vector(self) -> tuple[Floats, Integers]:
        """x with ``x = x @ J``, as mantissas and powers of two, since it may span more than a float can."""


def relative_error(reaches: Integers) -> float:
    """A bound on the relative error of every entry of a non-negative solution.

    By the matrix-tree theorem an entry is a ratio of sums of products with one rate from each row. A pivot that
    reaches k states perturbs k rows, each entry by at most k + 2 roundings.
    """
    return float(4 * EPSILON * ((reaches + 2.0) ** 2).sum())
