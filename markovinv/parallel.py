"""Solves independent cases: in this process, on the local cores, or on the user's executor.

Workers affect only the time. A case that they lose, or that may have suffered from its share of the memory, is solved
in this process, so the results do not depend on where they were computed.
"""

import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from enum import Enum, auto
from functools import cache
from multiprocessing import parent_process
from typing import TypeAlias, TypeVar

from chains import ConvergenceError, InputError, NotUniqueError, TooLargeError
from chains.arguments import shown
from chains.running.memory import memory_share
from chains.running.progress import Progress
from chains.running.threads import thread_count, thread_limit
from markovinv.workers import Workers, worker_memory

# Starting worker processes takes about this long.
_SECONDS_TO_START = 2.0
_SECONDS_BETWEEN_POLLS = 1
# So much work is worth every thread that is allowed.
_AMPLE_WORK = 10**12
# Cases are sent in batches, if that leaves enough batches to balance the load.
_LARGEST_BATCH = 16
_LEAST_BATCHES = 64


class Unsolved(Enum):
    """Why a worker hands a case back."""

    # It raised an error that is not one of the toolkit's.
    FAILED = auto()
    # It might have done better with all of the memory.
    SHORT_OF_MEMORY = auto()


Case = TypeVar("Case")
Result = TypeVar("Result")
# Some cases, each with its index in the whole list.
Batch: TypeAlias = list[tuple[int, Case]]
# The index of a case, and what became of it.
Report: TypeAlias = tuple[int, Result | Exception | Unsolved]


def run_cases(
    solve: Callable[[Case], Result], cases: Sequence[Case], executor: object, label: str, unit: str
) -> list[Result | Exception]:
    """The result of each case, in order. Where a case raises one of the toolkit's errors, that error takes its place.

    With no `executor`, the work moves to the local cores if it proves long. The progress bar shows `label` and
    `unit`.
    """
    if executor is not None and not (hasattr(executor, "submit") or hasattr(executor, "get_executor")):
        raise InputError(f"executor must be a concurrent.futures executor or a Dask Client, not {shown(executor)}")
    indexed = list(enumerate(cases))
    reports = _here_or_on_local_cores(solve, indexed) if executor is None else _on_executor(solve, indexed, executor)

    results: dict[int, Result | Exception] = {}
    with Progress(label, unit, len(cases)) as progress, closing(reports):
        for index, outcome in reports:
            if outcome is Unsolved.SHORT_OF_MEMORY:
                # It waits until the workers have finished.
                continue
            if outcome is Unsolved.FAILED:
                # Solving it here raises the user's own error, with its traceback.
                _, case = indexed[index]
                results[index] = _result_or_error(solve, case)
            else:
                results[index] = outcome
            progress.advance()

        for index, case in indexed:
            if index not in results:
                results[index] = _result_or_error(solve, case)
                progress.advance()
    return [results[index] for index in range(len(cases))]


def _here_or_on_local_cores(
    solve: Callable[[Case], Result], cases: Batch[Case]
) -> Generator[Report[Result], None, None]:
    """Solve cases in this process, until their pace shows that the rest are worth starting workers for."""
    # Inside somebody else's worker process, the other cores are taken.
    cores = 1 if parent_process() else thread_count(_AMPLE_WORK)
    started = time.monotonic()
    for done, (index, case) in enumerate(cases):
        left = len(cases) - done
        if cores > 1 and left > 1 and _is_worth_workers(time.monotonic() - started, done, left):
            yield from _on_local_cores(solve, cases[done:], min(cores, left))
            return
        yield index, _result_or_error(solve, case)


def _is_worth_workers(seconds: float, done: int, left: int) -> bool:
    """Whether the pace so far has been timed for long enough, and the rest would take twice as long as a start."""
    return seconds > _SECONDS_TO_START / 2 and seconds * left > 2 * _SECONDS_TO_START * done


def _on_local_cores(solve: Callable[[Case], Result], cases: Batch[Case], processes: int) -> Iterator[Report[Result]]:
    """Solve cases in worker processes. The user did not ask for those, so if work cannot be sent, nothing is said."""
    try:
        from joblib import Parallel, cpu_count, delayed

        processes = min(processes, cpu_count())
        tasks = (delayed(_solve_in_worker)(solve, batch, processes) for batch in _batches(cases))
        for reports in Parallel(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)(tasks):
            yield from reports
    except Exception as error:
        if type(error).__name__ == "TerminatedWorkerError":
            _warn("a worker was killed")


def _on_executor(
    solve: Callable[[Case], Result], cases: Batch[Case], executor: object
) -> Generator[Report[Result], None, None]:
    """Submit every batch, and yield the reports as they come. Whatever is still pending at the end is cancelled."""
    batches = _batches(cases)
    pending: dict[Future[list[Report[Result]]], Batch[Case]] = {}
    try:
        workers = Workers(executor)
        tasks_per_machine = min(workers.per_machine(), len(batches))
        for batch in batches:
            future = workers.executor.submit(_solve_in_worker, solve, batch, tasks_per_machine)
            pending[future] = batch
    except Exception as error:
        _warn(f"the executor takes no work ({type(error).__name__})")
    if not pending:
        return
    try:
        yield from _collect(solve, workers, pending)
    finally:
        for future in pending:
            with suppress(Exception):
                future.cancel()


def _collect(
    solve: Callable[[Case], Result], workers: Workers, pending: dict[Future[list[Report[Result]]], Batch[Case]]
) -> Iterator[Report[Result]]:
    """Yield the reports of the futures as they finish, and remove them from `pending`.

    While a cluster has no workers, batches are taken back one at a time and solved here, since a worker may yet join.
    """
    warn_once = cache(_warn)
    has_lost_work = False
    has_no_workers = False
    while pending:
        timeout = 0 if has_no_workers else _SECONDS_BETWEEN_POLLS
        finished = wait(pending, timeout, FIRST_COMPLETED).done
        for future in finished:
            del pending[future]
            if not future.cancelled() and future.exception() is None:
                yield from future.result()
            elif not has_lost_work:
                has_lost_work = True
                cause = "cancelled" if future.cancelled() else type(future.exception()).__name__
                _warn(f"the executor lost some work ({cause})")

        if not workers.poll(has_new_results=bool(finished)):
            if not has_lost_work:
                _warn("the scheduler does not answer")
            return

        has_no_workers = bool(pending) and not finished and workers.is_empty
        if has_no_workers:
            warn_once("the cluster has no workers")
            future, batch = pending.popitem()
            future.cancel()
            for index, case in batch:
                yield index, _result_or_error(solve, case)


def _warn(fault: str) -> None:
    # With no line of source to quote, the warning is a single line.
    warnings.warn_explicit(f"{fault}, so what is left is solved in this process", UserWarning, "markovinv", 0)


def _batches(cases: Batch[Case]) -> list[Batch[Case]]:
    size = min(max(len(cases) // _LEAST_BATCHES, 1), _LARGEST_BATCH)
    return [cases[first : first + size] for first in range(0, len(cases), size)]


def _solve_in_worker(
    solve: Callable[[Case], Result], batch: Batch[Case], tasks_per_machine: int
) -> list[Report[Result]]:
    """Solve a batch on one thread, with a share of the memory and no progress bar.

    A case whose result that share may have changed is handed back, so that it gets all of the caller's memory.
    """
    reports: list[Report[Result]] = []
    for index, case in batch:
        outcome: Result | Exception | Unsolved
        with thread_limit(1), memory_share(worker_memory(tasks_per_machine)) as share, Progress("", "", show=False):
            try:
                outcome = _result_or_error(solve, case)
            except Exception:
                outcome = Unsolved.FAILED
        if share.was_short or isinstance(outcome, TooLargeError | ConvergenceError):
            outcome = Unsolved.SHORT_OF_MEMORY
        reports.append((index, outcome))
    return reports


def _result_or_error(solve: Callable[[Case], Result], case: Case) -> Result | Exception:
    try:
        return solve(case)
    except (InputError, TooLargeError, ConvergenceError, NotUniqueError) as error:
        return error.with_traceback(None)
