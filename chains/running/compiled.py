"""Compilation of kernels. Importing this module imports numba, so only kernel modules do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba its test for negative indices, which would stop loops from vectorising.
at: Callable[[Any], int] = numba.uint64


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where any cache folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile into each calling kernel: for inner loops too short to pay for a call."""
    return cast(Function, numba.njit(inline="always")(function))
