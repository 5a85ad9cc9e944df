"""Runs independent cases: here, on the local cores, or on the user's executor."""

import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from enum import Enum, auto
from functools import cache
from itertools import chain
from multiprocessing import parent_process
from typing import Any

from chains import ConvergenceError, InputError, NotUniqueError, TooLargeError
from chains.arguments import shown
from chains.running.memory import memory_share
from chains.running.progress import Progress
from chains.running.threads import thread_count, thread_limit
from markovinv.workers import Workers, worker_memory

# Starting worker processes takes about this long.
_SECONDS_TO_START = 2.0
_LARGEST_BATCH = 16
_LEAST_BATCHES = 64

Numbered = tuple[int, Any]


class Undone(Enum):
    FAILED = auto()
    TOO_LARGE = auto()


def run_cases(solve: Callable[[Any], Any], cases: Sequence[Any], executor: Any, label: str, unit: str) -> list[Any]:
    """In order, each result, or the toolkit's error in its place. Whatever the workers leave undone is done here."""
    if executor is not None and not (hasattr(executor, "submit") or hasattr(executor, "get_executor")):
        raise InputError(f"executor must be a concurrent.futures executor or a Dask Client, not {shown(executor)}")
    numbered = list(enumerate(cases))
    results: dict[int, Any] = {}
    first = _automatically(solve, numbered) if executor is None else _on_executor(solve, numbered, executor)
    rest = (_solve(solve, case) for case in numbered if case[0] not in results)
    with Progress(label, unit, len(cases)) as progress, closing(first):
        for number, result in chain(first, rest):
            # An error of the user's own is raised from here, with its traceback.
            results[number] = _solve(solve, numbered[number])[1] if result is Undone.FAILED else result
            if result is Undone.TOO_LARGE:
                del results[number]
            else:
                progress.advance()
    return [results[number] for number in range(len(cases))]


def _automatically(solve: Callable[[Any], Any], cases: list[Numbered]) -> Generator[Numbered, None, None]:
    # Inside somebody else's worker process, the other cores are taken.
    workers, started = 1 if parent_process() else thread_count(10**12), time.monotonic()
    for done, case in enumerate(cases):
        spent, left = time.monotonic() - started, len(cases) - done
        if workers > 1 and left > 1 and spent > _SECONDS_TO_START / 2 and spent * left > 2 * _SECONDS_TO_START * done:
            yield from _on_local_cores(solve, cases[done:], min(workers, left))
            return
        yield _solve(solve, case)


def _on_local_cores(
    solve: Callable[[Any], Any], cases: list[Numbered], workers: int
) -> Generator[Numbered, None, None]:
    """Nobody asked for workers, so work that cannot be sent to them is left without a word."""
    try:
        from joblib import Parallel, cpu_count, delayed

        workers = min(workers, cpu_count())
        tasks = (delayed(_as_one_of_many)(solve, batch, workers) for batch in _batches(cases))
        for finished in Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)(tasks):
            yield from finished
    except Exception as error:
        if type(error).__name__ == "TerminatedWorkerError":
            _warn("a worker was killed")


def _on_executor(solve: Callable[[Any], Any], cases: list[Numbered], executor: Any) -> Generator[Numbered, None, None]:
    batches, futures = _batches(cases), {}
    warn = cache(_warn)
    try:
        workers = Workers(executor)
        sharers = min(workers.per_machine(), len(batches))
        for batch in batches:
            futures[workers.executor.submit(_as_one_of_many, solve, batch, sharers)] = batch
    except Exception as error:
        warn(f"the executor takes no work ({type(error).__name__})")
    is_idle = has_failed = False
    try:
        while futures:
            done = wait(futures, 0 if is_idle else 1, FIRST_COMPLETED).done
            for future in done:
                del futures[future]
                if not future.cancelled() and future.exception() is None:
                    yield from future.result()
                elif not has_failed:
                    has_failed = True
                    warn(f"the executor lost some work ({'cancelled' if future.cancelled() else _kind(future)})")
            if workers.is_lost(is_quiet=not done):
                if not has_failed:
                    warn("the scheduler does not answer")
                return
            if is_idle := bool(futures) and not done and workers.is_empty:
                warn("the cluster has no workers")
                future, batch = futures.popitem()
                future.cancel()
                yield from (_solve(solve, case) for case in batch)
    finally:
        for future in futures:
            with suppress(Exception):
                future.cancel()


def _kind(future: Future[Any]) -> str:
    return type(future.exception()).__name__


def _warn(fault: str) -> None:
    """With no line of source to quote, the warning is a single line."""
    warnings.warn_explicit(f"{fault}, so what is left is solved in this process", UserWarning, "markovinv", 0)


def _batches(cases: list[Numbered]) -> list[list[Numbered]]:
    size = min(max(len(cases) // _LEAST_BATCHES, 1), _LARGEST_BATCH)
    return [cases[first : first + size] for first in range(0, len(cases), size)]


def _as_one_of_many(solve: Callable[[Any], Any], cases: list[Numbered], sharers: int) -> list[Numbered]:
    """A case that its share of the memory may have changed is handed back, to get all of the caller's."""
    results = []
    for number, case in cases:
        with thread_limit(1), memory_share(worker_memory(sharers)) as share, Progress("", "", show=False):
            try:
                result = _solve(solve, (number, case))[1]
            except Exception:
                result = Undone.FAILED
        is_short = share.was_short or isinstance(result, TooLargeError | ConvergenceError)
        results.append((number, Undone.TOO_LARGE if is_short else result))
    return results


def _solve(solve: Callable[[Any], Any], case: Numbered) -> Numbered:
    try:
        return case[0], solve(case[1])
    except (InputError, TooLargeError, ConvergenceError, NotUniqueError) as error:
        return case[0], error.with_traceback(None)
