"""Linear equations over states that are left for good sooner or later."""

from functools import cached_property

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.elimination.choice import BeyondFloatRangeError, eliminate, modest_work, require_factors
from chains.elimination.factors import Factors
from chains.matrices.structure import scaled_rows
from chains.running.progress import Progress

_BACKWARD_ERROR = 1e-13
_CYCLES = 30
_STEPS_PER_CYCLE = 200
_TOLERANCE_PER_CYCLE = 1e-9
_GMRES_RESTARTS = 10
# Beyond this many jumps before leaving, a small residual says little about the error.
_MOST_JUMPS = 1e8


class SubstochasticSystem:
    """The matrix ``D - M``, where M has the moves among the `inside` states and the diagonal D their total outflows.

    The chain must leave those states sooner or later from each of them. Equations are solved by elimination where that
    is affordable, and otherwise by BiCGSTAB with a check of the residual. If that fails too, elimination is used
    whatever it costs. `factors` is None for as long as there has been no elimination.
    """

    def __init__(self, moves: SparseMatrix, inside: Integers, max_memory: int) -> None:
        rows = moves[inside]
        is_outside = np.ones(moves.shape[0])
        is_outside[inside] = 0
        self._outflow: Floats = rows.sum(axis=1)
        self._jumps = scaled_rows(rows[:, inside], self._outflow)
        self._exits: Floats = np.asarray(rows @ is_outside) / self._outflow
        self._max_memory = max_memory
        self.factors: Factors | None = None
        if len(inside):
            self.factors = eliminate(self._jumps, self._exits, max_memory, modest_work(self._jumps))

    def solve(self, rates: Floats) -> Floats:
        """Return, from each state, the expected total that accrues at these rates until the chain leaves."""
        return self._solve(rates / self._outflow, left=False)

    def solve_left(self, start: Floats) -> Floats:
        """Return the expected time in each state until the chain leaves, from the distribution `start`."""
        return np.asarray(self._solve(start, left=True) / self._outflow)

    def _solve(self, vector: Floats, left: bool) -> Floats:
        """Solve ``x = vector + J @ x`` for the jump probabilities J, or with `left`, ``x = vector + x @ J``."""
        if not vector.any():
            return np.zeros(len(vector))
        if self.factors is None and self._leaves_soon:
            solution = _solve_iteratively(self._incoming if left else self._jumps, vector)
            if solution is not None:
                return solution.clip(0) if vector.min() >= 0 else solution
        if self.factors is None:
            self.factors = require_factors(self._jumps, self._exits, self._max_memory)
        with np.errstate(over="ignore", invalid="ignore"):
            solution = self.factors.solve_left(vector) if left else self.factors.solve(vector)
        if not np.isfinite(solution).all():
            raise BeyondFloatRangeError("the expected time among these states exceeds the range of a float")
        return solution

    @cached_property
    def _incoming(self) -> SparseMatrix:
        return self._jumps.T.tocsr()

    @cached_property
    def _leaves_soon(self) -> bool:
        """Whether the chain leaves in few enough jumps for an iterative solution to be trusted."""
        expected_jumps = _solve_iteratively(self._jumps, np.ones(len(self._exits)))
        return expected_jumps is not None and bool(np.abs(expected_jumps).max() <= _MOST_JUMPS)


def _solve_iteratively(matrix: SparseMatrix, vector: Floats) -> Floats | None:
    """Solve ``x = vector + matrix @ x`` by BiCGSTAB, restarted on the true residual. Return None if that fails."""
    from chains.matrices.relaxation import symmetric_preconditioner

    system = scipy.sparse.linalg.LinearOperator(matrix.shape, lambda x: x - matrix @ x, dtype=np.float64)
    preconditioner = symmetric_preconditioner(matrix)
    solution = np.zeros(len(vector))
    residual = vector
    with Progress("Solving", "cycles") as progress, np.errstate(all="ignore"):
        for _ in range(_CYCLES):
            scale = np.abs(residual).max()
            correction, status = scipy.sparse.linalg.bicgstab(
                system, residual / scale, M=preconditioner, rtol=_TOLERANCE_PER_CYCLE, maxiter=_STEPS_PER_CYCLE
            )
            has_broken_down = status < 0 or not np.isfinite(correction).all()
            if has_broken_down:
                correction, _ = scipy.sparse.linalg.gmres(
                    system, residual / scale, M=preconditioner, rtol=_TOLERANCE_PER_CYCLE, maxiter=_GMRES_RESTARTS
                )
            solution += scale * correction
            residual = vector - system @ solution
            if np.abs(residual).max() <= _BACKWARD_ERROR * np.abs(solution).max():
                return solution
            progress.advance()
    return None
