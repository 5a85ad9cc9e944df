"""Runs the parts of a kernel on several cores.

Kernels release the GIL and run on plain threads. Unlike numba's own threading layers, those are safe both
after a fork and when several Python threads solve at once.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import main_thread
from typing import TypeVar

from chains.arguments import whole_number

Result = TypeVar("Result")

_LEAST_WORK_PER_THREAD = 100_000
_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Run the compiled kernels on at most this many threads inside a ``with`` block.

    The default is every core, or ``NUMBA_NUM_THREADS`` where that is set.

    Parameters
    ----------
    threads : int

    Examples
    --------
    >>> import markovinv as mi
    >>> with mi.thread_limit(1):
    ...     mi.MarkovChain([[0, 1], [1, 0]]).stationary()[0]
    0.5
    """
    token = _limit.set(whole_number("threads", threads, least=1))
    try:
        yield
    finally:
        _limit.reset(token)


def thread_count(work: int) -> int:
    """Return the number of threads that are worth using on about `work` elementary operations."""
    allowed = _limit.get()
    if allowed is None:
        setting = os.environ.get("NUMBA_NUM_THREADS", "")
        allowed = int(setting) if setting.isdigit() else core_count()
    return max(1, min(allowed, work // _LEAST_WORK_PER_THREAD))


def in_parts(task: Callable[..., Result], parts: int, *arguments: object) -> list[Result]:
    """Call ``task(part, parts, *arguments)`` for every part at once, and return the results in order."""
    if parts == 1:
        return [task(0, 1, *arguments)]
    others = [_submit(task, part, parts, *arguments) for part in range(1, parts)]
    try:
        return [task(0, parts, *arguments), *(other.result() for other in others)]
    except BaseException:
        wait(others)
        raise


def _submit(task: Callable[..., Result], *arguments: object) -> Future[Result]:
    """Start a task in the pool. A pool takes no work once the main thread has ended, so the task then runs here."""
    try:
        return _pool(os.getpid()).submit(task, *arguments)
    except RuntimeError:
        if main_thread().is_alive():
            raise
    done: Future[Result] = Future()
    done.set_result(task(*arguments))
    return done


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """Return this process's pool. Each process has its own, since a forked child inherits no threads."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix="kernel")
