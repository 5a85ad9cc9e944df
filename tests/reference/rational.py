"""Small chains in exact rational arithmetic."""

from fractions import Fraction

import numpy as np
from hypothesis import strategies as st


@st.composite
def stochastic_rows(draw, size):
    """With many zeros, so that there are several classes, traps and cycles."""
    rows = []
    for state in range(size):
        weights = draw(st.lists(st.sampled_from([0, 0, 0, 1, 2, 5]), min_size=size, max_size=size))
        weights[state] += not any(weights)
        rows.append([Fraction(weight, sum(weights)) for weight in weights])
    return np.array(rows, dtype=object)


def solve(matrix, vector):
    table = np.column_stack([matrix, vector]) * Fraction(1)
    for column in range(len(vector)):
        pivot = next(row for row in range(column, len(vector)) if table[row, column])
        table[[column, pivot]] = table[[pivot, column]]
        table[column] /= table[column, column]
        for row in set(range(len(vector))) - {column}:
            table[row] -= table[row, column] * table[column]
    return table[:, -1]


def discounted(moves, rewards, discount):
    return solve(np.eye(len(rewards), dtype=int) - discount * moves, np.array(rewards, dtype=object))


def total(moves, rewards):
    """The limit as the discount nears 1, to within 1e-30. It is infinite where the rewards go on."""
    values = discounted(moves, rewards, 1 - Fraction(1, 10**40))
    return np.array([float(value) if abs(value) < 10**20 else np.inf * np.sign(float(value)) for value in values])
