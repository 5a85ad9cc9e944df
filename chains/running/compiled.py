"""Compilation of kernels. Importing this module imports numba, so only kernel modules do."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba its test for negative indices, which would stop loops from vectorising.
at: Callable[[Any], int] = numba.uint64


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache on disk where any cache folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
    _forgive_faults(compiled._cache)  # noqa: SLF001 (numba has no public way to its cache)
    return cast(Function, compiled)


def _forgive_faults(cache: Any) -> None:
    """A damaged entry is dropped and compiled anew, and one that cannot be saved is just not saved."""
    load, save = cache.load_overload, cache.save_overload

    def load_if_sound(*arguments: Any) -> Any:
        with suppress(Exception):
            return load(*arguments)
        with suppress(OSError):
            cache.flush()
        return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(Exception):
            save(*arguments)

    cache.load_overload, cache.save_overload = load_if_sound, save_if_possible


def inlined(function: Function) -> Function:
    """Compile into each calling kernel: for inner loops too short to pay for a call."""
    return cast(Function, numba.njit(inline="always")(function))
