"""Runs the method asked for, or chooses one, and checks its answer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from chains.arrays import Floats
from chains.elimination.choice import BeyondFloatRangeError, is_narrow
from chains.errors import ConvergenceError, InputError, TooLargeError
from chains.stationary import krylov
from chains.stationary.aggregation import Blocks, aggregation
from chains.stationary.balance import Balance, Settings, Solution, Solver
from chains.stationary.gauss_seidel import gauss_seidel, sor
from chains.stationary.gth import gth, gth_if_modest
from chains.stationary.lu import lu
from chains.stationary.power import power

Method = str | Callable[..., Any]
Attempt = Callable[[Balance, Floats | None, Settings], Solution | None]

_ELIMINATE_FIRST_UP_TO = 50_000
_QUICK_POWER_HALVES_IN = 8
_MATRIX_FREE = ("auto", "power", *krylov.NAMES)


def auto(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    failures: list[str] = []
    residuals: list[float] = []
    for attempt in _attempts(balance):
        try:
            if solution := attempt(balance, guess, settings):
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


def solve_balance(moves: Any, method: Method, guess: Floats | None, settings: Settings) -> Solution:
    """The stationary distribution of one recurrent class."""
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
    quick_power = partial(power, patience=_QUICK_POWER_HALVES_IN)
    if not balance.is_stored:
        yield from (quick_power, SOLVERS["bicgstab"], SOLVERS["gmres"], power)
        return
    eliminate_first = balance.size <= _ELIMINATE_FIRST_UP_TO or is_narrow(balance.jumps)
    if eliminate_first:
        yield gth_if_modest
    yield (quick_power if balance.blocks is None else partial(aggregation, auto, patience=_QUICK_POWER_HALVES_IN // 2))
    if not eliminate_first:
        yield gth_if_modest
    yield from ((SOLVERS["bicgstab"], SOLVERS["gmres"]) if balance.blocks is None else (SOLVERS["aggregation"],))
    yield from (gth, gauss_seidel)


def _checked(solution: Solution, balance: Balance, settings: Settings) -> Solution:
    """A residual cannot see weak couplings, so blocks are weighed against each other as well."""
    flow = balance.flow_of(solution.probabilities)
    imbalance = balance.imbalance(flow)
    if not imbalance <= max(2 * settings.tolerance, 1e-13):
        raise ConvergenceError(f"{solution.method} left a residual of {imbalance:.2g}", residual=imbalance)
    if not solution.method.startswith(("gth", "aggregation")) and balance.blocks is not None:
        reweighted = balance.probabilities_of(Blocks(balance, balance.blocks).reweighted(flow, auto, settings))
        error = float(np.abs(reweighted - solution.probabilities).sum())
        if error > 1e4 * settings.tolerance:
            raise ConvergenceError(
                f"{solution.method} misplaced {error / 2:.2g} of the probability among weakly coupled blocks",
                residual=imbalance,
            )
    return solution
