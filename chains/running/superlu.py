"""SuperLU factors that Ctrl-C need not wait for, and whose memory comes back."""

import weakref
from collections.abc import Callable
from threading import Event, Thread, current_thread, main_thread
from typing import Any

import numpy as np

from chains.arrays import Floats


class SuperFactors:
    """SciPy frees factors only on the thread that made them, so that thread holds them for as long as this lives.

    A factorisation that was abandoned runs out unseen.
    """

    def __init__(self, factorise: Callable[[], Any]) -> None:
        held: list[Any] = []
        self._held, is_made, is_dropped = held, Event(), Event()
        if current_thread() is not main_thread():
            held.append(factorise())
            return

        def keep() -> None:
            try:
                held.append(factorise())
            except BaseException as error:
                held.append(error)
            is_made.set()
            is_dropped.wait()
            held.clear()

        weakref.finalize(self, is_dropped.set).atexit = False
        Thread(target=keep, daemon=True).start()
        while not is_made.wait(0.25):
            pass
        if isinstance(held[0], BaseException):
            raise held.pop()

    def solve(self, vector: Floats, *, transposed: bool = False) -> Floats:
        return np.asarray(self._held[0].solve(vector, "T" if transposed else "N"))
