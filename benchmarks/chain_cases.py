"""The chains on which stationary solvers are compared. Each comes with its answer, where one is known."""

import numpy as np
from scipy import sparse

import markovinv as mi


def with_self_loops(rows, columns, rates, size):
    moves = sparse.csr_array((np.concatenate(rates), (np.concatenate(rows), np.concatenate(columns))), (size, size))
    matrix = sparse.csr_array(moves + sparse.diags_array((1 - moves.sum(axis=1)).clip(0)))
    matrix.eliminate_zeros()
    return matrix


def tandem(side, stations):
    """Queues in series with room for side - 1 each, at a load of 0.99. A full queue blocks the one before."""
    size = side**stations
    state = np.arange(size)
    lengths = np.unravel_index(state, (side,) * stations)
    strides = [side ** (stations - 1 - station) for station in range(stations)]
    events = [(lengths[0] < side - 1, strides[0], 0.99), (lengths[-1] > 0, -1, 1.0)]
    events += [
        ((lengths[k] > 0) & (lengths[k + 1] < side - 1), strides[k + 1] - strides[k], 1.0) for k in range(stations - 1)
    ]
    rows = [state[possible] for possible, _, _ in events]
    columns = [state[possible] + shift for possible, shift, _ in events]
    rates = [np.full(possible.sum(), rate / (stations + 1)) for possible, _, rate in events]
    return with_self_loops(rows, columns, rates, size), None


def lost_sales(lead_time, level):
    model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=lead_time, holding_cost=1, shortage_cost=39)
    return model.chain(mi.BaseStock(level)).matrix.copy(), None


def birth_death(size):
    state, ratio = np.arange(size - 1), 1 - 10 / size
    rates = [np.full(size - 1, 0.4 * ratio), np.full(size - 1, 0.4)]
    answer = ratio ** np.arange(size)
    return with_self_loops([state, state + 1], [state + 1, state], rates, size), answer / answer.sum()


def random_sparse(size):
    random = np.random.default_rng(1)
    state = np.arange(size)
    columns = [(state + 1) % size, *random.integers(size, size=(4, size))]
    weights = random.uniform(0.1, 1, (5, size))
    return with_self_loops([state] * 5, columns, list(weights / weights.sum(axis=0)), size), None


def nearly_decomposable(blocks, side):
    """Random blocks in a ring, coupled at 1e-12. Flows balance by construction, so the answer is known."""
    random = np.random.default_rng(2)
    size = blocks * side
    state = np.arange(size)
    answer = random.uniform(1, 2, size) * np.repeat(random.uniform(1, 10, blocks), side)
    within = [np.argsort(state // side + random.random(size)) for _ in range(3)]
    columns = [*within, state - state % side + (state + 1) % side, (state + side) % size]
    flow = np.repeat(answer.reshape(blocks, side).min(axis=1), side) / 5
    rates = [flow / answer] * 4 + [1e-12 / answer]
    return with_self_loops([state] * 5, columns, rates, size), answer / answer.sum()


CASES = {
    "tandem 70 x 70": lambda: tandem(70, 2),
    "tandem 316 x 316": lambda: tandem(316, 2),
    "tandem 1000 x 1000": lambda: tandem(1000, 2),
    "tandem 46 x 46 x 46": lambda: tandem(46, 3),
    "tandem 100 x 100 x 100": lambda: tandem(100, 3),
    "lost sales, L = 4": lambda: lost_sales(4, 38),
    "lost sales, L = 5": lambda: lost_sales(5, 39),
    "birth-death, short": lambda: birth_death(200_000),
    "birth-death, long": lambda: birth_death(2_000_000),
    "random, small": lambda: random_sparse(100_000),
    "random, large": lambda: random_sparse(1_000_000),
    "nearly decomposable, small": lambda: nearly_decomposable(20, 5_000),
    "nearly decomposable, large": lambda: nearly_decomposable(200, 5_000),
}
