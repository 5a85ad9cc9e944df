"""Preconditioned Krylov methods, restarted on the true residual."""

import math
from collections.abc import Callable
from functools import cache, partial
from inspect import signature
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats
from chains.running.superlu import SuperFactors
from chains.stationary.balance import Balance, Settings, Solution
from chains.stationary.iteration import Iterates, converge

Apply = Callable[[Floats], Floats]

NAMES = ("gmres", "bicgstab", "tfqmr")
PRECONDITIONERS = ("gauss-seidel", "ilu")

_STEPS_PER_CYCLE = 600
_GMRES_VECTORS = 30
_PATIENCE = 4 * _STEPS_PER_CYCLE


def krylov(method: str | Callable[..., Any], balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    """`method` is one of `NAMES`, or any function with the signature of SciPy's Krylov solvers."""
    name = method if isinstance(method, str) else getattr(method, "__name__", "krylov")
    solve = getattr(scipy.sparse.linalg, method) if isinstance(method, str) else method
    return converge(name, _iterates(solve, balance, balance.flow_of(guess), settings), balance, settings, _PATIENCE)


def _iterates(solve: Callable[..., Any], balance: Balance, flow: Floats, settings: Settings) -> Iterates:
    """The equations are singular but consistent, which Krylov methods handle better than a pinned state."""
    imbalance, products = balance.imbalance(flow), 0
    yield flow, imbalance, products
    precondition, transposed = _preconditioner(balance, settings.preconditioner)

    def apply(vector: Floats) -> Floats:
        nonlocal products
        products += 1
        vector = precondition(vector.ravel())
        return vector - balance.step(vector)

    def apply_transposed(vector: Floats) -> Floats:
        return transposed(vector.ravel() - balance.jumps @ vector.ravel())

    system = scipy.sparse.linalg.LinearOperator((balance.size,) * 2, apply, apply_transposed, dtype=np.float64)
    while True:
        residual = balance.step(flow) - flow
        residual -= residual.sum() * flow
        scale = np.linalg.norm(residual) or 1.0
        steps = max(1, min(_STEPS_PER_CYCLE, settings.max_iterations - products, 2 * balance.size))
        rtol = max(0.1 * settings.tolerance / imbalance, 1e-10)
        with np.errstate(all="ignore"):
            candidate = flow + scale * precondition(_solved(solve, system, residual / scale, rtol, steps))
            candidate = (candidate * np.sign(candidate.sum())).clip(0)
            candidate /= candidate.sum()
        # A plain step repairs entries too small for the method to see, and moves on after a breakdown.
        flow = candidate if balance.imbalance(candidate) < imbalance else flow
        flow = (flow + balance.step(flow)) / 2
        imbalance, products = balance.imbalance(flow), products + 1
        yield flow, imbalance, products


def _solved(solve: Callable[..., Any], system: Any, target: Floats, rtol: float, steps: int) -> Floats:
    """Methods for symmetric systems get the normal equations, and those for least squares their own keywords."""
    names = signature(solve).parameters
    options: dict[str, Any] = {"atol": rtol, "btol": rtol, "conlim": 0} if "btol" in names else {"rtol": rtol}
    options["iter_lim" if "iter_lim" in names else "maxiter"] = steps
    if "restart" in names:
        options |= {"restart": min(_GMRES_VECTORS, steps), "maxiter": math.ceil(steps / _GMRES_VECTORS)}
    if solve in (scipy.sparse.linalg.cg, scipy.sparse.linalg.minres):
        system, target = system.T @ system, system.T @ target
    return np.asarray(solve(system, target, **options)[0])


def _preconditioner(balance: Balance, choice: Any) -> tuple[Apply, Apply]:
    """With its transpose."""
    if choice is None or (isinstance(choice, str) and not balance.is_stored):
        return np.asarray, np.asarray
    if not isinstance(choice, str):
        given = scipy.sparse.linalg.aslinearoperator(choice)
        return lambda vector: given.matvec(vector) * balance.outflow, lambda vector: given.rmatvec(
            vector * balance.outflow
        )
    if choice == "ilu":
        shifted = scipy.sparse.csc_array(scipy.sparse.eye_array(balance.size) * (1 + 1e-6) - balance.incoming)
        factors = SuperFactors(lambda: scipy.sparse.linalg.spilu(shifted, drop_tol=1e-3, diag_pivot_thresh=0))
        return factors.solve, partial(factors.solve, transposed=True)
    from chains.matrices.relaxation import symmetric_preconditioner

    backward = cache(lambda: symmetric_preconditioner(balance.jumps))
    return symmetric_preconditioner(balance.incoming).matvec, lambda vector: backward().matvec(vector)
