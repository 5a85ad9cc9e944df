"""What can be known about an executor's workers: how many there are, their memory, and whether they are alive."""

import sys
import time
from collections import Counter
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import psutil

from chains.running.memory import memory_limit
from chains.running.threads import core_count

# A scheduler counts as lost if it does not answer within this time.
_SECONDS_TO_ANSWER = 5
# A cluster counts as empty if it has shown no worker for this time.
_SECONDS_TO_JOIN = 5


class Workers:
    """The workers of a concurrent.futures executor, or of a Dask client. `executor` submits work to them."""

    def __init__(self, executor_or_client: Any) -> None:
        if hasattr(executor_or_client, "get_executor"):
            client = executor_or_client
            self.executor: Executor = client.get_executor(pure=False)
        else:
            # An executor that a Dask client has made keeps that client, under no public name.
            client = getattr(executor_or_client, "_client", None)
            self.executor = executor_or_client
        self._client: Any = client if hasattr(client, "nthreads") else None
        self._last_seen = time.monotonic()

    def per_machine(self) -> int:
        """The most tasks that may run at once on one machine, and so share its memory."""
        if self._client is None:
            # The standard executors have no public name for their size.
            return int(getattr(self.executor, "_max_workers", None) or core_count())
        threads_by_host: Counter[str | None] = Counter()
        for address, threads in self._threads_by_address().items():
            threads_by_host[urlsplit(address).hostname] += threads
        return max(threads_by_host.values(), default=core_count())

    def poll(self, has_new_results: bool) -> bool:
        """Note whether any worker is alive, for `is_empty`. Returns False if a Dask scheduler does not answer.

        The scheduler is asked only while no results come.
        """
        try:
            if self._client is None or has_new_results or self._threads_by_address():
                self._last_seen = time.monotonic()
        except Exception:
            return False
        return True

    @property
    def is_empty(self) -> bool:
        """Whether `poll` has seen no worker for a while."""
        return time.monotonic() - self._last_seen > _SECONDS_TO_JOIN

    def _threads_by_address(self) -> dict[str, int]:
        return dict(self._client.nthreads(callback_timeout=_SECONDS_TO_ANSWER))


def worker_memory(tasks_per_machine: int) -> int:
    """The bytes that one task may use, where so many share a machine.

    In a Dask worker, the tasks together also take no more than half of what the worker's own limit leaves.
    """
    limit = memory_limit() // tasks_per_machine
    if "distributed" in sys.modules:
        # Outside a Dask worker, get_worker raises a ValueError.
        with suppress(ValueError):
            worker = sys.modules["distributed"].get_worker()
            worker_limit = worker.memory_manager.memory_limit
            if worker_limit:
                unused = worker_limit - psutil.Process().memory_info().rss
                limit = min(limit, unused // (2 * worker.state.nthreads))
    return max(limit, 1)
