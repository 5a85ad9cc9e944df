"""Clocks, memory readings and the description of the machine, for all benchmarks."""

import multiprocessing
import os
import platform
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np


def timed(task):
    """The result and the seconds that it took."""
    started = time.perf_counter()
    result = task()
    return result, time.perf_counter() - started


def median_seconds(task, repeats=5):
    return float(np.median([timed(task)[1] for _ in range(repeats)]))


def copy_seconds(length):
    """One ``numpy.copyto`` between vectors already in memory: the yardstick for memory-bound kernels."""
    source, target = np.ones(length), np.ones(length)
    return median_seconds(lambda: np.copyto(target, source), repeats=15)


def peak_gigabytes():
    """The most resident memory that this process has held. On Linux, that of its parent does not count."""
    status = Path("/proc/self/status")
    if status.exists():
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def print_machine():
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    print(
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores, Python {platform.python_version()}\n"
    )


def verdict(is_met):
    return "met" if is_met else "MISSED"


def in_fresh_process(function, *arguments, cache=None):
    """Call a function of a benchmark in a new interpreter. An empty `cache` folder makes it compile every kernel."""
    previous = os.environ.get("NUMBA_CACHE_DIR")
    if cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(function, *arguments).result()
    finally:
        os.environ.pop("NUMBA_CACHE_DIR", None)
        if previous:
            os.environ["NUMBA_CACHE_DIR"] = previous
