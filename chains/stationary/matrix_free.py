"""Long-run distributions from products alone: of an operator, and of a dense matrix."""

from dataclasses import replace

import numpy as np
import scipy

from chains.arrays import Floats
from chains.errors import ConvergenceError, NotUniqueError
from chains.matrices.forms import Operator
from chains.stationary.balance import Settings, Solution
from chains.stationary.choice import Method, solve_balance

# Two solutions differ if they are this many times the tolerance apart, and in any case beyond `_FARTHEST_APART`.
_TOLERANCES_APART = 1e6
_FARTHEST_APART = 0.1
# If staying is this many times likelier than leaving, subtracting it from a product would cancel too many digits.
_MOST_STAYING = 100


def stationary_of_operator(operator: Operator, method: Method, guess: Floats | None, settings: Settings) -> Solution:
    """Return the stationary distribution of a transition matrix that is given as an operator.

    The classes of an operator cannot be seen, so it is solved a second time from a very uneven random start. That ends
    elsewhere if there are several recurrent classes.
    """
    solution = solve_balance(operator, method, guess, settings)
    noise = np.random.default_rng(0).random(operator.shape[0]) ** 16
    second = solve_balance(operator, method, noise / noise.sum(), settings)
    distance = np.abs(solution.probabilities - second.probabilities).sum()
    if distance > min(_TOLERANCES_APART * settings.tolerance, _FARTHEST_APART):
        raise NotUniqueError(
            f"two starts led to distributions {distance:.2g} apart, so the operator has several recurrent classes "
            "or all but falls apart. Use limiting_distribution(start), or a stored matrix."
        )
    return solution


def stationary_of_dense(matrix: Floats, method: Method, guess: Floats | None, settings: Settings) -> Solution | None:
    """Return the stationary distribution of a dense transition matrix or generator, or None if it mixes too slowly."""
    outflow = np.array([row[:state].sum() + row[state + 1 :].sum() for state, row in enumerate(matrix)])
    flow_guess = None if guess is None else guess * outflow
    try:
        flow = solve_balance(_jump_chain(matrix, outflow), method, flow_guess, settings)
    except ConvergenceError:
        return None
    weights = flow.probabilities / outflow
    return replace(flow, probabilities=weights / weights.sum())


def _jump_chain(matrix: Floats, outflow: Floats) -> Operator:
    """Return the jump chain as an operator that multiplies only from the left. It copies the matrix only if it must."""
    diagonal = matrix.diagonal()
    moves = None
    if np.any(diagonal > _MOST_STAYING * outflow):
        moves = matrix.copy()
        np.fill_diagonal(moves, 0)

    def step(flow: Floats) -> Floats:
        weights = flow.ravel() / outflow
        if moves is None:
            return np.asarray(weights @ matrix - weights * diagonal)
        return np.asarray(weights @ moves)

    return scipy.sparse.linalg.LinearOperator(matrix.shape, step, dtype=np.float64).T
