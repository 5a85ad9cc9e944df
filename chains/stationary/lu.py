"""Sparse LU decomposition, with one state's flow held at 1."""

import numpy as np
import scipy

from chains.arrays import Floats
from chains.errors import ConvergenceError
from chains.running.superlu import SuperLUFactors
from chains.stationary.balance import Balance, Settings, Solution

_STEPS_TO_FIND_A_BUSY_STATE = 30


def lu(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    # Holding a rare state at 1 would make the equations all but singular.
    flow = balance.flow_of(guess)
    for _ in range(_STEPS_TO_FIND_A_BUSY_STATE):
        flow = (flow + balance.step(flow)) / 2
    held = int(flow.argmax())
    others = np.delete(np.arange(balance.size), held)
    system = scipy.sparse.csc_array(scipy.sparse.eye_array(len(others)) - balance.jumps[others][:, others].T)
    inflow_from_held = balance.jumps[[held]].toarray()[0, others]
    try:
        # A diagonally dominant matrix needs no pivoting, so a symmetric ordering keeps its low fill.
        factors = SuperLUFactors(
            lambda: scipy.sparse.linalg.splu(
                system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
        )
        flow[others] = factors.solve(inflow_from_held)
    except RuntimeError as error:
        raise ConvergenceError(f"lu failed: {error}") from None
    flow[held] = 1
    if not np.isfinite(flow).all():
        raise ConvergenceError("lu overflowed, since the probabilities span more than the range of a float")
    return Solution(balance.probabilities_of(flow / np.abs(flow).max()), "lu")
