"""Long-run distributions of an operator, whose classes cannot be read off a matrix."""

import numpy as np
import scipy

from chains.arrays import Floats
from chains.errors import NotUniqueError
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
