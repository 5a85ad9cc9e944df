"""How much memory a solve may use, and the error when it needs more."""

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

# A count of states or bytes from here on is reported only as "over 1e+100".
COUNTLESS = 10**100
_SUGGESTION_PREFIX = ". Or call "
# The attribute that marks a TooLargeError to which no other call may be suggested.
_NO_SUGGESTION = "_is_final"


@dataclass
class Share:
    """The bytes that one of several concurrent solves may use, and whether it ever needed more."""

    limit: int
    was_short: bool = False


_share: ContextVar[Share | None] = ContextVar("share", default=None)


def memory_limit(max_memory: float | None = None) -> int:
    """Return the bytes that one solve may use.

    That is `max_memory` if given, the share inside `memory_share`, and otherwise half of what the process may use.
    """
    if max_memory is not None:
        return int(positive("max_memory", max_memory))
    share = _share.get()
    if share is not None:
        return share.limit
    return min([_machine_limit(), *_address_space_limits()]) // 2


@contextmanager
def memory_share(limit: int) -> Iterator[Share]:
    """Lower the default limit, for a solve that runs beside others."""
    share = Share(min(limit, memory_limit()))
    token = _share.set(share)
    try:
        yield share
    finally:
        _share.reset(token)


def is_memory_shared() -> bool:
    return _share.get() is not None


def fits(needed: int, max_memory: int) -> bool:
    """Whether `needed` bytes fit, for a solve that settles for less if they do not.

    A share of memory records the shortage, since the solve might have found more with all of the memory.
    """
    if needed > max_memory:
        _record_shortage()
    return needed <= max_memory


def require_memory(what: str, states: int, needed: int, max_memory: int, advice: str) -> None:
    """Raise the error of `too_large` unless `needed` bytes fit."""
    if needed > max_memory:
        raise too_large(what, states, needed, max_memory, advice)


def too_large(what: str, states: int, needed: int, max_memory: int, advice: str) -> TooLargeError:
    """Return the error that says that `what` does not fit, and record the shortage in any share of memory."""
    _record_shortage()
    return TooLargeError(
        f"{what} needs {_format_count(states)} states and {_format_bytes(needed)}, "
        f"but {_format_bytes(max_memory)} is available. {advice}",
        states,
        needed,
        max_memory,
    )


@contextmanager
def suggesting_call(call: Callable[[], str] | None) -> Iterator[None]:
    """End the message of a TooLargeError with "Or call ...", where ``call()`` spells a call that does work.

    When these are nested, the outermost suggestion replaces the others, since it knows best what the user wanted.
    Pass None around work that every call needs: no call is then suggested, at any level further out.
    """
    try:
        yield
    except TooLargeError as error:
        if call is None:
            setattr(error, _NO_SUGGESTION, True)
        elif not hasattr(error, _NO_SUGGESTION):
            message = str(error).partition(_SUGGESTION_PREFIX)[0].rstrip(".")
            error.args = (f"{message}{_SUGGESTION_PREFIX}{call()}.",)
        raise


def _record_shortage() -> None:
    share = _share.get()
    if share is not None:
        share.was_short = True


def _format_count(value: int) -> str:
    if value >= COUNTLESS:
        return "over 1e+100"
    return f"{value:,}" if value < 10**15 else f"{value:.2e}"


def _format_bytes(value: int) -> str:
    for unit, size in (("TB", 10**12), ("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if size <= value < 10**15:
            return f"{value / size:.1f} {unit}"
    return f"{_format_count(value)} bytes"


@cache
def _machine_limit() -> int:
    return min([int(psutil.virtual_memory().total), *container_limits(Path("/"))])


def container_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of this process's control groups (versions 1 and 2) and of all their parents."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        is_version_1 = bool(controllers)
        mount = "memory" if is_version_1 else ""
        name = "memory.limit_in_bytes" if is_version_1 else "memory.max"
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
