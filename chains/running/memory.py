"""How much memory a solve may use, and the refusal when it needs more."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil

from chains.arguments import positive
from chains.errors import TooLargeError

COUNTLESS = 10**100
_INSTEAD = ". Or call "


@dataclass
class Share:
    """What one of several solves may use, and whether it was refused anything."""

    limit: int
    was_short: bool = False


_share: ContextVar[Share | None] = ContextVar("share", default=None)


def memory_limit(max_memory: float | None = None) -> int:
    """Bytes that one solve may use: `max_memory`, or half of what the process may use."""
    if max_memory is not None:
        return int(positive("max_memory", max_memory))
    share = _share.get()
    return share.limit if share else min([_machine_limit(), *_address_space_limits()]) // 2


@contextmanager
def memory_share(limit: int) -> Iterator[Share]:
    """Lower the default limit, for a solve that runs beside others."""
    token = _share.set(share := Share(min(limit, memory_limit())))
    try:
        yield share
    finally:
        _share.reset(token)


def is_memory_shared() -> bool:
    return _share.get() is not None


def fits(needed: int, max_memory: int) -> bool:
    """For a solve that settles for less, and so might have found more with all of the memory."""
    if needed > max_memory and (share := _share.get()):
        share.was_short = True
    return needed <= max_memory


def require_memory(what: str, states: int, needed: int, max_memory: int, advice: str) -> None:
    if needed > max_memory:
        raise too_large(what, states, needed, max_memory, advice)


def too_large(what: str, states: int, needed: int, max_memory: int, advice: str) -> TooLargeError:
    if share := _share.get():
        share.was_short = True
    return TooLargeError(
        f"{what} needs {_count(states)} states and {_bytes(needed)}, but {_bytes(max_memory)} is available. {advice}",
        states,
        needed,
        max_memory,
    )


@contextmanager
def naming(call: Callable[[], str] | None) -> Iterator[None]:
    """End a refusal with the call that does work. Of nested ones, the outermost knows best what was wanted.

    None is for work that every call needs, so that none may be named.
    """
    try:
        yield
    except TooLargeError as error:
        if call is None:
            vars(error)["_is_final"] = True
        elif "_is_final" not in vars(error):
            error.args = (f"{str(error).partition(_INSTEAD)[0].rstrip('.')}{_INSTEAD}{call()}.",)
        raise


def _count(value: int) -> str:
    if value >= COUNTLESS:
        return "over 1e+100"
    return f"{value:,}" if value < 10**15 else f"{value:.2e}"


def _bytes(value: int) -> str:
    for unit, size in (("TB", 10**12), ("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if size <= value < 10**15:
            return f"{value / size:.1f} {unit}"
    return f"{_count(value)} bytes"


@cache
def _machine_limit() -> int:
    return min([int(psutil.virtual_memory().total), *container_limits(Path("/"))])


def container_limits(root: Path) -> Iterator[int]:
    """The limits of this process's control groups (versions 1 and 2) and of all their parents."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        inner = Path(group.lstrip("/"))
        for folder in (inner, *inner.parents):
            try:
                yield int((root / "sys/fs/cgroup" / mount / folder / name).read_text())
            except (OSError, ValueError):
                continue


def _address_space_limits() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                yield limit
