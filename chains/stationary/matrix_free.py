"""Long-run distributions from products alone: of an operator, and of a dense matrix."""

from dataclasses import replace

import numpy as np
import scipy

from chains.arrays import Floats
from chains.errors import ConvergenceError, NotUniqueError
from chains.stationary.balance import Settings, Solution
from chains.stationary.choice import Method, solve_balance


def stationary_of_operator(
    operator: "scipy.sparse.linalg.LinearOperator", method: Method, guess: Floats | None, settings: Settings
) -> Solution:
    """Solved twice: a second start, disturbed at random, ends elsewhere if there are several classes."""
    solution = solve_balance(operator, method, guess, settings)
    noise = np.random.default_rng(0).random(operator.shape[0]) ** 16
    second = solve_balance(operator, method, noise / noise.sum(), settings)
    distance = np.abs(solution.probabilities - second.probabilities).sum()
    if distance > min(1e6 * settings.tolerance, 0.1):
        raise NotUniqueError(
            f"two starts led to distributions {distance:.2g} apart, so the operator has several recurrent classes "
            "or all but falls apart. Use limiting_distribution(start), or a stored matrix."
        )
    return solution


def stationary_of_dense(matrix: Floats, method: Method, guess: Floats | None, settings: Settings) -> Solution | None:
    """Through the chain of its jumps, which is the same for probabilities and for rates. None if that mixes slowly."""
    staying = matrix.diagonal()
    outflow = np.array([row[:state].sum() + row[state + 1 :].sum() for state, row in enumerate(matrix)])
    # A large chance of staying would cancel against the product, so it is then kept out of a copy.
    jumps = matrix.copy() if np.any(staying > 100 * outflow) else None
    if jumps is not None:
        np.fill_diagonal(jumps, 0)

    def step(flow: Floats) -> Floats:
        shares = flow.ravel() / outflow
        return np.asarray(shares @ matrix - shares * staying if jumps is None else shares @ jumps)

    operator = scipy.sparse.linalg.LinearOperator(matrix.shape, step, dtype=np.float64).T
    try:
        flows = solve_balance(operator, method, None if guess is None else guess * outflow, settings)
    except ConvergenceError:
        return None
    weights = flows.probabilities / outflow
    return replace(flows, probabilities=weights / weights.sum())
