"""What can be known about an executor's workers: how many there are, their memory, and whether they are alive."""

import sys
import time
from collections import Counter
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import psutil

from chains.running.memory import memory_limit
from chains.running.threads import core_count

_SECONDS_TO_ANSWER = 5
_SECONDS_TO_JOIN = 5


class Workers:
    """Of a concurrent.futures executor, or of a Dask client."""

    def __init__(self, given: Any) -> None:
        is_client = hasattr(given, "get_executor")
        self.executor = given.get_executor(pure=False) if is_client else given
        client = given if is_client else getattr(given, "_client", None)
        self._client: Any = client if hasattr(client, "nthreads") else None
        self._last_seen = time.monotonic()

    def per_machine(self) -> int:
        if self._client is None:
            return int(getattr(self.executor, "_max_workers", None) or core_count())
        by_host: Counter[str | None] = Counter()
        for address, threads in self._threads().items():
            by_host[urlsplit(address).hostname] += threads
        return max(by_host.values(), default=core_count())

    def is_lost(self, is_quiet: bool) -> bool:
        """Whether a scheduler has gone. It is asked only while no results come."""
        try:
            if self._client is None or not is_quiet or self._threads():
                self._last_seen = time.monotonic()
        except Exception:
            return True
        return False

    @property
    def is_empty(self) -> bool:
        return time.monotonic() - self._last_seen > _SECONDS_TO_JOIN

    def _threads(self) -> dict[str, int]:
        return dict(self._client.nthreads(callback_timeout=_SECONDS_TO_ANSWER))


def worker_memory(sharers: int) -> int:
    """For one of this many solves on a machine. In a Dask worker, at most half of what its own limit leaves."""
    limit = memory_limit() // sharers
    if "distributed" in sys.modules:
        with suppress(ValueError):
            worker = sys.modules["distributed"].get_worker()
            if own := worker.memory_manager.memory_limit:
                limit = min(limit, (own - psutil.Process().memory_info().rss) // (2 * worker.state.nthreads))
    return max(limit, 1)
