"""Small random chains, and their answers in rational arithmetic."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st


@st.composite
def weights(draw, irreducible=True, sizes=(2, 7), choices=(0, 0, 0, 1, 2, 5, 30)):
    """A square table of whole numbers with no empty row."""
    size = draw(st.integers(*sizes))
    table = draw(
        st.lists(st.lists(st.sampled_from(choices), min_size=size, max_size=size), min_size=size, max_size=size)
    )
    ring = draw(st.permutations(range(size)))
    for place, state in enumerate(ring):
        if irreducible:
            table[state][ring[place - 1]] += 1
        elif not any(table[state]):
            table[state][state] = 1
    return table


def rational(table):
    return np.array([[Fraction(entry, sum(row)) for entry in row] for row in table])


def solve(matrix, right):
    """Gauss-Jordan elimination on a consistent system of fractions. Free unknowns are zero."""
    rows = np.column_stack([matrix, right]) + Fraction(0)
    solution, pivots = np.full(matrix.shape[1], Fraction(0)), []
    for column in range(matrix.shape[1]):
        top = len(pivots)
        if candidates := [row for row in range(top, len(rows)) if rows[row, column]]:
            rows[[top, candidates[0]]] = rows[[candidates[0], top]]
            rows[top] /= rows[top, column]
            for row in range(len(rows)):
                if row != top:
                    rows[row] -= rows[row, column] * rows[top]
            pivots.append(column)
    solution[pivots] = rows[: len(pivots), -1]
    return solution


def stationary(matrix):
    size = len(matrix)
    return solve(np.vstack([matrix.T - np.eye(size, dtype=int), np.ones(size, dtype=int)]), [0] * size + [1])


def gain_and_bias(matrix, reward):
    """From the three nested equations of the Laurent expansion, which hold for any number of classes."""
    size = len(matrix)
    one, zero = np.eye(size, dtype=int), np.zeros((size, size), dtype=int)
    gap = one - matrix
    system = np.block([[gap, zero, zero], [one, gap, zero], [zero, one, gap]])
    solution = solve(system, [0] * size + list(reward) + [0] * size)
    return solution[:size], solution[size : 2 * size]
