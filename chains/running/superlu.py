"""SuperLU factors that Ctrl-C need not wait for, and whose memory comes back."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from threading import Event, Thread, current_thread, main_thread
from typing import TYPE_CHECKING

import numpy as np

from chains.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

_SECONDS_BETWEEN_INTERRUPT_CHECKS = 0.25


class SuperLUFactors:
    """The SuperLU factors that `factorise` returns, computed on a worker thread while the main thread waits.

    The main thread can then be interrupted. An abandoned factorisation runs to its end in the background.
    SciPy frees factors only on the thread that made them, so the worker holds them for as long as this object lives.
    """

    def __init__(self, factorise: Callable[[], SuperLU[np.float64]]) -> None:
        # The worker shares these lists and not `self`, which it would keep alive for ever.
        factors: list[SuperLU[np.float64]] = []
        errors: list[BaseException] = []
        self._factors = factors
        if current_thread() is not main_thread():
            factors.append(factorise())
            return
        is_finished = Event()
        is_dropped = Event()

        def factorise_and_hold() -> None:
            try:
                factors.append(factorise())
            except BaseException as error:
                errors.append(error)
            is_finished.set()
            is_dropped.wait()
            factors.clear()
            errors.clear()

        weakref.finalize(self, is_dropped.set).atexit = False
        Thread(target=factorise_and_hold, daemon=True).start()
        while not is_finished.wait(_SECONDS_BETWEEN_INTERRUPT_CHECKS):
            pass
        if errors:
            raise errors.pop()

    def solve(self, vector: Floats, *, transposed: bool = False) -> Floats:
        # The stubs of SciPy lack the second argument.
        return np.asarray(self._factors[0].solve(vector, "T" if transposed else "N"))  # type: ignore[call-overload]
