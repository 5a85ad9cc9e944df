"""Linear equations over states that are left for good sooner or later."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.elimination.choice import BeyondFloatRangeError, eliminate, modest_work, require_factors
from chains.matrices.structure import scaled_rows
from chains.running.progress import Progress

_BACKWARD_ERROR = 1e-13
_CYCLES = 30
_STEPS_PER_CYCLE = 200
# Beyond this many jumps before leaving, a small residual says little about the error.
_MOST_JUMPS = 1e8


class SubstochasticSystem:
    """``D - M``, for the rates M among the `inside` states and their total outflows D.

    Solved by elimination where that is affordable, and otherwise by BiCGSTAB with a check of the residual.
    """

    def __init__(self, moves: Any, inside: Integers, max_memory: int) -> None:
        rows = moves[inside]
        is_outside = np.ones(moves.shape[0])
        is_outside[inside] = 0
        self._outflow = rows.sum(axis=1)
        self._jumps = scaled_rows(rows[:, inside], self._outflow)
        self._exits = rows @ is_outside / self._outflow
        self._available = max_memory
        self.factors = eliminate(self._jumps, self._exits, max_memory, modest_work(self._jumps)) if len(inside) else None

    def solve(self, rates: Floats) -> Floats:
        """From each state, the total that accrues at these rates until the chain leaves."""
        return self._solve(rates / self._outflow, left=False)

    def solve_left(self, start: Floats) -> Floats:
        """The time spent in each state until the chain leaves."""
        return np.asarray(self._solve(start, left=True) / self._outflow)

    def _solve(self, vector: Floats, left: bool) -> Floats:
        if not vector.any():
            return np.zeros(len(vector))
        if self.factors is None:
            solution = self._iterate(vector, self._incoming if left else self._jumps) if self._leaves_soon else None
            if solution is not None:
                return solution.clip(0) if vector.min() >= 0 else solution
            self.factors = require_factors(self._jumps, self._exits, self._available)
        with np.errstate(over="ignore", invalid="ignore"):
            solution = self.factors.solve_left(vector) if left else self.factors.solve(vector)
        if not np.isfinite(solution).all():
            raise BeyondFloatRangeError("the expected time among these states exceeds the range of a float")
        return solution

    @cached_property
    def _incoming(self) -> Any:
        return self._jumps.T.tocsr()

    @cached_property
    def _leaves_soon(self) -> bool:
        jumps = self._iterate(np.ones(len(self._exits)), self._jumps)
        return jumps is not None and bool(np.abs(jumps).max() <= _MOST_JUMPS)

    def _iterate(self, vector: Floats, matrix: Any) -> Floats | None:
        from chains.matrices.relaxation import symmetric_preconditioner

        system = scipy.sparse.linalg.LinearOperator(matrix.shape, lambda x: x - matrix @ x, dtype=np.float64)
        options = {"M": symmetric_preconditioner(matrix), "rtol": 1e-9, "maxiter": _STEPS_PER_CYCLE}
        solution, residual = np.zeros(len(vector)), vector
        with Progress("Solving", "cycles") as progress, np.errstate(all="ignore"):
            for _ in range(_CYCLES):
                scale = np.abs(residual).max()
                step, status = scipy.sparse.linalg.bicgstab(system, residual / scale, **options)
                if status < 0 or not np.isfinite(step).all():
                    step, _ = scipy.sparse.linalg.gmres(system, residual / scale, **options | {"maxiter": 10})
                solution += scale * step
                residual = vector - system @ solution
                if np.abs(residual).max() <= _BACKWARD_ERROR * np.abs(solution).max():
                    return solution
                progress.advance()
        return None
