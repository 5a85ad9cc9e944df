"""Preconditioned Krylov methods, restarted on the true residual."""

import math
from collections.abc import Callable
from functools import cache, partial
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats
from chains.matrices.forms import Matrix, Operator
from chains.running.superlu import SuperLUFactors
from chains.stationary.balance import Balance, Settings, Solution
from chains.stationary.iteration import Iterate, Iterates, converge

# A function like SciPy's: it takes a system, a right-hand side and options, and returns the solution first.
KrylovSolver = Callable[..., Any]

NAMES = ("gmres", "bicgstab", "tfqmr")
PRECONDITIONERS = ("gauss-seidel", "ilu")

_STEPS_PER_CYCLE = 600
_GMRES_VECTORS = 30
_PATIENCE = 4 * _STEPS_PER_CYCLE
_TIGHTEST_TOLERANCE_PER_CYCLE = 1e-10
# The equations are singular, so the incomplete LU factors are those of a matrix with this much more on its diagonal.
_ILU_SHIFT = 1e-6
_ILU_DROP_TOLERANCE = 1e-3


class _Preconditioner(NamedTuple):
    """Products with an approximate inverse of ``(I - J).T``, for the jump chain J, and with its transpose."""

    apply: Callable[[Floats], Floats]
    apply_transposed: Callable[[Floats], Floats]


def krylov(method: str | KrylovSolver, balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    """Solve by one of `NAMES`, or by any function with the signature of SciPy's Krylov solvers."""
    name = method if isinstance(method, str) else getattr(method, "__name__", "krylov")
    solve = getattr(scipy.sparse.linalg, method) if isinstance(method, str) else method
    return converge(name, _iterates(solve, balance, balance.flow_of(guess), settings), balance, settings, _PATIENCE)


def _iterates(solve: KrylovSolver, balance: Balance, flow: Floats, settings: Settings) -> Iterates:
    """Yield the flow after each cycle, which solves for a correction. Each product counts as an iteration.

    The equations are left singular but consistent, which Krylov methods handle better than a pinned state. They are
    preconditioned from the right.
    """
    products = 0
    imbalance = balance.imbalance(flow)
    yield Iterate(flow, imbalance, products)
    preconditioner = _preconditioner(balance, settings.preconditioner)

    def apply(vector: Floats) -> Floats:
        nonlocal products
        products += 1
        vector = preconditioner.apply(vector.ravel())
        return vector - balance.step(vector)

    def apply_transposed(vector: Floats) -> Floats:
        return preconditioner.apply_transposed(vector.ravel() - balance.jump_chain @ vector.ravel())

    system = scipy.sparse.linalg.LinearOperator((balance.size, balance.size), apply, apply_transposed, dtype=np.float64)
    while True:
        residual = balance.step(flow) - flow
        # The equations are consistent only if the residual sums to 0, which rounding spoils.
        residual -= residual.sum() * flow
        scale = np.linalg.norm(residual) or 1.0
        steps = max(1, min(_STEPS_PER_CYCLE, settings.max_iterations - products, 2 * balance.size))
        rtol = max(0.1 * settings.tolerance / imbalance, _TIGHTEST_TOLERANCE_PER_CYCLE)
        with np.errstate(all="ignore"):
            correction = preconditioner.apply(_run_cycle(solve, system, residual / scale, rtol, steps))
            candidate = flow + scale * correction
            candidate = (candidate * np.sign(candidate.sum())).clip(0)
            candidate /= candidate.sum()
        if balance.imbalance(candidate) < imbalance:
            flow = candidate
        # A plain step repairs entries too small for the method to see, and moves on after a breakdown.
        flow = (flow + balance.step(flow)) / 2
        products += 1
        imbalance = balance.imbalance(flow)
        yield Iterate(flow, imbalance, products)


def _run_cycle(solve: KrylovSolver, system: Operator, right_side: Floats, rtol: float, steps: int) -> Floats:
    """Call the solver with the keywords that it knows.

    SciPy's least-squares solvers have keywords of their own, and those for symmetric systems get the normal equations.
    """
    keywords = signature(solve).parameters
    is_least_squares = "btol" in keywords
    options: dict[str, float] = {"atol": rtol, "btol": rtol, "conlim": 0} if is_least_squares else {"rtol": rtol}
    options["iter_lim" if "iter_lim" in keywords else "maxiter"] = steps
    if "restart" in keywords:
        options |= {"restart": min(_GMRES_VECTORS, steps), "maxiter": math.ceil(steps / _GMRES_VECTORS)}
    if solve in (scipy.sparse.linalg.cg, scipy.sparse.linalg.minres):
        right_side = system.T @ right_side
        system = system.T @ system
    return np.asarray(solve(system, right_side, **options)[0])


def _preconditioner(balance: Balance, choice: str | Matrix | None) -> _Preconditioner:
    """Return the preconditioner that the user chose. The named ones need a stored matrix, so an operator gets none."""
    if choice is None or (isinstance(choice, str) and not balance.is_stored):
        return _Preconditioner(np.asarray, np.asarray)
    if not isinstance(choice, str):
        return _given_preconditioner(balance, choice)
    if choice == "ilu":
        return _ilu_preconditioner(balance)
    return _gauss_seidel_preconditioner(balance)


def _given_preconditioner(balance: Balance, given: Any) -> _Preconditioner:
    """Wrap the user's matrix or operator. It solves for probabilities, and the outflow turns those into flows."""
    operator = scipy.sparse.linalg.aslinearoperator(given)
    return _Preconditioner(
        apply=lambda vector: operator.matvec(vector) * balance.outflow,
        apply_transposed=lambda vector: operator.rmatvec(vector * balance.outflow),
    )


def _ilu_preconditioner(balance: Balance) -> _Preconditioner:
    shifted = scipy.sparse.csc_array(scipy.sparse.eye_array(balance.size) * (1 + _ILU_SHIFT) - balance.incoming)
    factors = SuperLUFactors(
        lambda: scipy.sparse.linalg.spilu(shifted, drop_tol=_ILU_DROP_TOLERANCE, diag_pivot_thresh=0)
    )
    return _Preconditioner(factors.solve, partial(factors.solve, transposed=True))


def _gauss_seidel_preconditioner(balance: Balance) -> _Preconditioner:
    from chains.matrices.relaxation import symmetric_preconditioner

    # Most methods never use the transpose, so it is built on first use.
    transposed = cache(lambda: symmetric_preconditioner(balance.jumps))
    return _Preconditioner(
        apply=symmetric_preconditioner(balance.incoming).matvec,
        apply_transposed=lambda vector: transposed().matvec(vector),
    )
