"""What an elimination computes, and what it yields.

Notation
--------
``J[i, j]`` is the probability of a jump from state i to state j, and is called `jumps` in the code. ``e[i]`` is that of
leaving the states altogether, and is called `exits`. Each row of J sums to 1 with its entry of e. A chain with no exits
is *closed*.

Recursion
---------
The states are eliminated one by one. To eliminate k is to watch the chain only while it is in a later state::

    pivot[k] = e[k] + sum(J[k, j] for j > k)
    J[k, j] /= pivot[k],            e[k] /= pivot[k]           for j > k
    J[i, j] += J[i, k] * J[k, j],   e[i] += J[i, k] * e[k]     for i, j > k

This leaves a factorisation ``I - J = L @ U``. L has the pivots on its diagonal and -J below it, and U has ones on its
diagonal and -J above it. Plain Gaussian elimination would take ``1 - J[k, k]`` as the pivot. Here it is a sum, never a
difference, so no digits cancel however weakly the states are coupled.
"""

from typing import Protocol

from chains.arrays import EPSILON, Floats, Integers

# A smaller pivot may have lost digits to underflow. It counts as vanished, and is replaced by this.
LEAST_PIVOT = 1e-280


class Factors(Protocol):
    """A factorisation of ``I - J``.

    Attributes
    ----------
    method : str
        The name of the method, as results report it.
    error : float
        The bound of `relative_error`.
    """

    method: str
    error: float

    @property
    def trapped(self) -> Integers:
        """The states whose pivots vanished, in order of elimination. In a closed chain, the last pivot always does."""

    def solve(self, vector: Floats) -> Floats:
        """The solution of ``x = vector + J @ x``."""

    def solve_left(self, vector: Floats) -> Floats:
        """The solution of ``x = vector + x @ J``."""

    def null_vector(self) -> tuple[Floats, Integers]:
        """For a closed chain, a solution of ``x = x @ J``.

        It comes as mantissas and powers of two, since its entries may span more than a float can.
        """


def relative_error(reaches: Integers) -> float:
    """A bound on the relative error of every entry of a non-negative solution.

    `reaches` has, for each pivot, the most states that its elimination touches. By the matrix-tree theorem an entry is
    a ratio of sums of products with one rate from each row. A pivot that reaches k states perturbs k rows, each entry
    by at most k + 2 roundings.
    """
    return float(4 * EPSILON * ((reaches + 2.0) ** 2).sum())
