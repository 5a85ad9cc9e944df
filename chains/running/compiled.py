"""Compilation of kernels. Importing this module imports numba, so only kernel modules do."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, SupportsIndex, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., object])

# With NUMBA_DISABLE_JIT=1, as under a debugger or a coverage tool, kernels run as plain Python.
_IS_COMPILER_OFF = bool(numba.config.DISABLE_JIT)

# Kernels write ``array[at(i)]`` for an index that is never negative.
# An unsigned index spares numba its test for negative indices, which would stop loops from vectorising.
at: Callable[[SupportsIndex], int] = int if _IS_COMPILER_OFF else numba.uint64


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where any cache folder is writable."""
    if _IS_COMPILER_OFF:
        # Compiled arithmetic wraps around, and divides by zero, without a warning.
        return np.errstate(all="ignore")(function)
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # numba found no folder in which it may write its cache.
        return cast(Function, numba.njit(**options)(function))
    _tolerate_cache_errors(compiled._cache)  # noqa: SLF001 (numba has no public way to its cache)
    return cast(Function, compiled)


def _tolerate_cache_errors(cache: Any) -> None:
    """Make numba's disk cache drop a damaged entry, which is then compiled anew, and ignore a failure to save."""
    load, save = cache.load_overload, cache.save_overload

    def load_if_intact(*arguments: object) -> object:
        with suppress(Exception):
            return load(*arguments)
        with suppress(OSError):
            cache.flush()
        return None

    def save_if_possible(*arguments: object) -> None:
        with suppress(Exception):
            save(*arguments)

    cache.load_overload = load_if_intact
    cache.save_overload = save_if_possible


def inlined(function: Function) -> Function:
    """Compile into each calling kernel: for inner loops too short to pay for a call."""
    return cast(Function, numba.njit(inline="always")(function))
