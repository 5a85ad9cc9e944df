"""Value iteration with Anderson acceleration (Walker and Ni 2011), for a process that mixes slowly.

A *step* is a few sweeps of relative value iteration. The next values are the combination of the latest steps' results
for which the same combination of their changes is least. For a fixed policy that is GMRES, and like GMRES it is
restarted when its history is full. It needs only the Bellman operator. It may fail to converge, but the bounds hold for
any values.
"""

from collections.abc import Iterator

import numpy as np

from chains.arrays import Floats
from chains.decisions.bellman import Bellman
from chains.decisions.residual_bounds import ResidualBounds
from chains.decisions.value_iteration import advance

SWEEPS_PER_STEP = 12
_LONGEST_HISTORY = 32
# Each step of the history has two vectors, and the iteration has some more. Together they may take this share of the
# memory.
_VECTORS_PER_STEP, _FURTHER_VECTORS = 2, 8
_SHARE_OF_MEMORY = 1 / 4
# The combination takes care of periodic processes, so the sweeps need hardly any damping.
_DAMPING = 0.98
# This keeps the least-squares problem solvable where the changes are nearly dependent.
_REGULARISATION = 1e-10


def history_length(state_count: int, max_memory: int) -> int:
    vectors = int(_SHARE_OF_MEMORY * max_memory) // (8 * state_count)
    return min((vectors - _FURTHER_VECTORS) // _VECTORS_PER_STEP, _LONGEST_HISTORY)


def with_room_for_acceleration(needed: int, state_count: int) -> int:
    """The least limit on memory that leaves the bytes that are `needed`, once an acceleration has taken its part."""
    wanted = 8 * state_count * (_VECTORS_PER_STEP * _LONGEST_HISTORY + _FURTHER_VECTORS)
    return min(needed + wanted, int(needed / (1 - _SHARE_OF_MEMORY)))


def accelerated_iteration(process: Bellman, discount: float, first: Floats, history: int) -> Iterator[ResidualBounds]:
    """Yield bounds after each step. They share their vectors with the iteration, so only the last is usable."""
    values = first.copy()
    residuals = np.empty(len(process))
    # How the change that a step makes, and its result, differ from those of the step before.
    change_differences, result_differences = np.empty((2, history, len(process)))
    products = np.empty((history, history))
    last: tuple[Floats, Floats] | None = None
    count = 0
    while True:
        result = values.copy()
        for sweep in range(SWEEPS_PER_STEP):
            process.best_rates(result, discount, residuals)
            if sweep == SWEEPS_PER_STEP - 1:
                yield ResidualBounds(process, result, residuals, discount)
            advance(process, discount, result, residuals, _DAMPING)
        # A constant that is added to the values changes no action's rank.
        change = result - values
        change -= change.mean()
        values = result
        if last is not None:
            newest = count % history
            count += 1
            np.subtract(change, last[0], out=change_differences[newest])
            np.subtract(result, last[1], out=result_differences[newest])
            kept = slice(newest + 1)
            products[newest, kept] = products[kept, newest] = change_differences[kept] @ change_differences[newest]
            weights = _least_squares(products[kept, kept], change_differences[kept] @ change)
            values = result - weights @ result_differences[kept]
        last = change, result


def _least_squares(products: Floats, right_side: Floats) -> Floats:
    """Solve the normal equations, scaled to a unit diagonal."""
    scales = np.sqrt(products.diagonal())
    scales[scales == 0] = 1
    scaled = products / np.outer(scales, scales) + _REGULARISATION * np.eye(len(scales))
    return np.asarray(np.linalg.solve(scaled, right_side / scales) / scales)
