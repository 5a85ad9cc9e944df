"""Checks the options that users pass to the stationary solvers."""

from collections.abc import Mapping
from typing import Any

from chains.arguments import one_of, positive, relative_tolerance, shown, whole_number
from chains.errors import InputError
from chains.running.memory import memory_limit
from chains.stationary.balance import Settings
from chains.stationary.choice import SOLVERS, Method
from chains.stationary.krylov import PRECONDITIONERS

_OPTIONS = ("tolerance", "max_iterations", "relaxation", "preconditioner", "max_memory")


def checked_options(method: Method, options: Mapping[str, Any]) -> Settings:
    if not callable(method):
        one_of("method", method, SOLVERS)
    for name in options:
        one_of("an option", name, _OPTIONS)
    relaxation = positive("relaxation", options.get("relaxation", Settings.relaxation))
    if relaxation >= 2:
        raise InputError(f"relaxation must be below 2, not {relaxation:g}")
    preconditioner = options.get("preconditioner", Settings.preconditioner)
    if isinstance(preconditioner, str):
        one_of("preconditioner", preconditioner, PRECONDITIONERS)
    elif preconditioner is not None and not hasattr(preconditioner, "shape"):
        raise InputError(f"preconditioner must be a name, a LinearOperator or None, not {shown(preconditioner)}")
    return Settings(
        max_memory=memory_limit(options.get("max_memory")),
        tolerance=relative_tolerance(options.get("tolerance", Settings.tolerance)),
        max_iterations=whole_number("max_iterations", options.get("max_iterations", Settings.max_iterations), least=1),
        relaxation=relaxation,
        preconditioner=preconditioner,
    )
