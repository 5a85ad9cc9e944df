"""Runs independent cases: here, on the local cores, or on the user's executor."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from multiprocessing import parent_process
from typing import Any

from chains import ConvergenceError, InputError, NotUniqueError, TooLargeError
from chains.arguments import shown
from chains.running.memory import memory_share
from chains.running.progress import Progress
from chains.running.threads import core_count, thread_count, thread_limit

# Starting worker processes takes about this long.
_SECONDS_TO_START = 2.0
_LARGEST_BATCH = 16
_LEAST_BATCHES = 64

Numbered = list[tuple[int, Any]]


def run_cases(solve: Callable[[Any], Any], cases: Sequence[Any], executor: Any, label: str, unit: str) -> list[Any]:
    """In order, each result, or the toolkit's error in its place."""
    executor = _checked(executor)
    results: dict[int, Any] = {}
    with Progress(label, unit, len(cases)) as progress:
        for finished in _finished(solve, list(enumerate(cases)), executor):
            results.update(finished)
            progress.advance(len(finished))
    return [results[number] for number in range(len(cases))]


def _finished(solve: Callable[[Any], Any], cases: Numbered, executor: Any) -> Iterator[Numbered]:
    if executor is not None:
        futures = [executor.submit(_solve_as_one_of_many, solve, batch, None) for batch in _batches(cases)]
        try:
            yield from (future.result() for future in as_completed(futures))
        finally:
            for future in futures:
                future.cancel()
        return
    # Inside somebody else's worker process, the other cores are taken.
    workers, started = 1 if parent_process() else thread_count(10**12), time.monotonic()
    for done, case in enumerate(cases):
        spent, left = time.monotonic() - started, len(cases) - done
        if workers > 1 and left > 1 and spent > _SECONDS_TO_START / 2 and spent * left > 2 * _SECONDS_TO_START * done:
            yield from _on_local_cores(solve, cases[done:], min(workers, left))
            return
        yield _solve(solve, [case])


def _on_local_cores(solve: Callable[[Any], Any], cases: Numbered, workers: int) -> Iterator[Numbered]:
    """A case that needs more than one worker's share of the memory gets all of it afterwards."""
    from joblib import Parallel, cpu_count, delayed

    workers, again = min(workers, cpu_count()), set()
    tasks = (delayed(_solve_as_one_of_many)(solve, batch, workers) for batch in _batches(cases))
    for finished in Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)(tasks):
        again |= {number for number, result in finished if isinstance(result, TooLargeError)}
        yield [pair for pair in finished if pair[0] not in again]
    yield from (_solve(solve, [case]) for case in cases if case[0] in again)


def _batches(cases: Numbered) -> list[Numbered]:
    size = min(max(len(cases) // _LEAST_BATCHES, 1), _LARGEST_BATCH)
    return [cases[first : first + size] for first in range(0, len(cases), size)]


def _solve_as_one_of_many(solve: Callable[[Any], Any], cases: Numbered, workers: int | None) -> Numbered:
    with thread_limit(1), memory_share(workers or core_count()), Progress("", "", show=False):
        return _solve(solve, cases)


def _solve(solve: Callable[[Any], Any], cases: Numbered) -> Numbered:
    results = []
    for number, case in cases:
        try:
            results.append((number, solve(case)))
        except (InputError, TooLargeError, ConvergenceError, NotUniqueError) as error:
            results.append((number, error.with_traceback(None)))
    return results


def _checked(executor: Any) -> Any:
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be a concurrent.futures executor or a Dask Client, not {shown(executor)}")
    return executor
