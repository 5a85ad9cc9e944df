"""Small decision processes in exact rational arithmetic. The last state is absorbing and free."""

from fractions import Fraction
from itertools import product

import numpy as np
import rational
from hypothesis import strategies as st


@st.composite
def processes(draw, costs):
    """Half of them have a dead end, and half are cut into stages that are never returned to."""
    size = draw(st.integers(2, 6))
    actions = draw(st.integers(1, 3 if size < 5 else 2))
    moves = np.array([draw(rational.stochastic_rows(size)) for _ in range(actions)])
    table = np.array(draw(st.lists(st.sampled_from(costs), min_size=size * actions, max_size=size * actions)))
    table = table.reshape(size, actions)
    if draw(st.booleans()):
        stages = np.cumsum(draw(st.lists(st.booleans(), min_size=size, max_size=size)))
        is_back = stages[:, None] > stages
        moves[:, :, -1] += (moves * is_back).sum(axis=2)
        moves[:, is_back] = Fraction(0)
    if size > 2 and draw(st.booleans()):
        moves[:, -2], table[-2] = np.eye(size, dtype=int)[-2], max(costs)
    moves[:, -1], table[-1] = np.eye(size, dtype=int)[-1], 0
    return moves, table


def policies(moves):
    actions, size, _ = moves.shape
    return [(*policy, 0) for policy in product(range(actions), repeat=size - 1)]


def totals(moves, costs, policy):
    states = np.arange(len(costs))
    return rational.total(moves[list(policy), states], costs[states, list(policy)].tolist())


def chances(moves, policy, target, avoid=()):
    """The probability of reaching the target from each state."""
    rows = moves[list(policy), np.arange(len(policy))]
    rows[[target, *avoid]] = 0
    return rational.total(rows, [int(state == target) for state in range(len(policy))])
