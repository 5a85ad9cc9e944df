"""Runs the method asked for, or chooses one, and checks its answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from chains.arrays import Floats, SparseMatrix
from chains.elimination.choice import BeyondFloatRangeError, is_narrow
from chains.errors import ConvergenceError, InputError, TooLargeError
from chains.matrices.forms import Operator
from chains.stationary import krylov
from chains.stationary.aggregation import Blocks, aggregation
from chains.stationary.balance import Balance, Settings, Solution, Solver
from chains.stationary.gauss_seidel import gauss_seidel, sor
from chains.stationary.gth import gth, gth_if_modest
from chains.stationary.lu import lu
from chains.stationary.power import power

Method = str | krylov.KrylovSolver
# An attempt is a solver that may also decline, by returning None.
Attempt = Callable[[Balance, Floats | None, Settings], Solution | None]

_ELIMINATE_FIRST_UP_TO = 50_000
# A quick attempt gives up once this many iterations have not halved the imbalance.
_QUICK_POWER_PATIENCE = 8
_QUICK_AGGREGATION_PATIENCE = 4
# Rounding alone may leave this imbalance, whatever the tolerance.
_ROUNDING_IMBALANCE = 1e-13
# The weights of weakly coupled blocks may be off by this many times the tolerance.
_BLOCK_TOLERANCES = 1e4
_MATRIX_FREE = ("auto", "power", *krylov.NAMES)


def auto(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    """Try one method after another, and return the first answer that passes its check."""
    failures: list[str] = []
    residuals: list[float] = []
    for attempt in _attempts(balance):
        try:
            solution = attempt(balance, guess, settings)
            if solution is not None:
                return replace(_checked(solution, balance, settings), attempts=tuple(failures))
        except BeyondFloatRangeError:
            raise
        except (ConvergenceError, TooLargeError) as error:
            failures.append(str(error))
            residuals.append(getattr(error, "residual", None) or np.inf)
    raise ConvergenceError(
        f"no method found the stationary distribution: {'; '.join(failures)}. "
        "Raise max_iterations, max_memory or tolerance.",
        residual=min(residuals),
    )


SOLVERS: dict[str, Solver] = {
    "auto": auto,
    "gth": gth,
    "lu": lu,
    "power": power,
    "gauss-seidel": gauss_seidel,
    "sor": sor,
    **{name: partial(krylov.krylov, name) for name in krylov.NAMES},
    "aggregation": partial(aggregation, auto),
}


def solve_balance(moves: SparseMatrix | Operator, method: Method, guess: Floats | None, settings: Settings) -> Solution:
    """Return the stationary distribution of one recurrent class, from its moves as `Balance` takes them."""
    if moves.shape[0] == 1:
        return Solution(np.ones(1), "single state")
    balance = Balance(moves)
    if method == "auto":
        return auto(balance, guess, settings)
    if not (balance.is_stored or callable(method) or method in _MATRIX_FREE):
        raise InputError(f"method={method!r} needs a stored matrix; an operator takes {', '.join(_MATRIX_FREE)}")
    solver = partial(krylov.krylov, method) if callable(method) else SOLVERS[method]
    try:
        return _checked(solver(balance, guess, settings), balance, settings)
    except BeyondFloatRangeError:
        raise
    except ConvergenceError as error:
        raise ConvergenceError(f'{error}. Try method="auto".', residual=error.residual) from None


def _attempts(balance: Balance) -> Iterator[Attempt]:
    """Yield the methods in the order in which `auto` tries them. Blocks are looked for only once that matters."""
    quick_power = partial(power, patience=_QUICK_POWER_PATIENCE)
    if not balance.is_stored:
        yield from (quick_power, SOLVERS["bicgstab"], SOLVERS["gmres"], power)
        return
    eliminate_first = balance.size <= _ELIMINATE_FIRST_UP_TO or is_narrow(balance.jumps)
    if eliminate_first:
        yield gth_if_modest
    quick: Attempt
    if balance.blocks is None:
        quick = quick_power
        thorough = [SOLVERS["bicgstab"], SOLVERS["gmres"]]
    else:
        quick = partial(aggregation, auto, patience=_QUICK_AGGREGATION_PATIENCE)
        thorough = [SOLVERS["aggregation"]]
    yield quick
    if not eliminate_first:
        yield gth_if_modest
    yield from thorough
    yield from (gth, gauss_seidel)


def _checked(solution: Solution, balance: Balance, settings: Settings) -> Solution:
    """Return the solution if it meets the balance equations, and otherwise raise a ConvergenceError.

    A residual cannot see weak couplings. So unless the method allows for those itself, the weights of the blocks are
    checked as well, by one step of aggregation.
    """
    flow = balance.flow_of(solution.probabilities)
    imbalance = balance.imbalance(flow)
    if not imbalance <= max(2 * settings.tolerance, _ROUNDING_IMBALANCE):
        raise ConvergenceError(f"{solution.method} left a residual of {imbalance:.2g}", residual=imbalance)
    if not solution.method.startswith(("gth", "aggregation")) and balance.blocks is not None:
        reweighted = balance.probabilities_of(Blocks(balance, balance.blocks).reweighted(flow, auto, settings))
        error = float(np.abs(reweighted - solution.probabilities).sum())
        if error > _BLOCK_TOLERANCES * settings.tolerance:
            raise ConvergenceError(
                f"{solution.method} misplaced {error / 2:.2g} of the probability among weakly coupled blocks",
                residual=imbalance,
            )
    return solution
