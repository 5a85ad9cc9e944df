"""Finds out whether a user's function draws at random, so that one draw is not taken for its only result.

The sure sign is two different results for the same arguments, so calls are repeated. The first calls are repeated most,
since there may be only a few. A function whose code can reach a random generator is repeated far more than another.
"""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from chains.errors import InputError

_NAME_OF_RANDOMNESS = re.compile(r"^rand|random|rng|rvs|^sample$|multinomial|bernoulli|^secrets$", re.IGNORECASE)
_TRUSTED_PACKAGES = ("builders", "chains", "markovinv", "numpy", "scipy", "pandas", "builtins")
_LEVELS_SEARCHED = 4
# Once the time for repeats is spent, one call in so many is repeated once.
_SPOT_CHECK_EVERY = 32


class _Effort(NamedTuple):
    """Call number k is repeated ``first_repeats // k + least_repeats`` times, for as long as the `seconds` last."""

    first_repeats: int
    least_repeats: int
    seconds: float


_SUSPECTED = _Effort(4096, 32, 0.25)
_UNSUSPECTED = _Effort(64, 0, 0.01)


class RandomResultError(InputError):
    """A function gave two different results for the same arguments."""


class Watched:
    """Calls a function, and raises a `RandomResultError` if a repeated call gives another result.

    `complaint` makes that error from the arguments and the two results.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        complaint: Callable[[tuple[Any, ...], Any, Any], RandomResultError],
        *,
        is_suspected: bool,
    ) -> None:
        self._function = function
        self._complaint = complaint
        self._effort = _SUSPECTED if is_suspected else _UNSUSPECTED
        self._calls = 0
        self._seconds_left = self._effort.seconds

    def __call__(self, *arguments: Any) -> Any:
        result = self._function(*arguments)
        self._calls += 1
        repeats = self._effort.first_repeats // self._calls + self._effort.least_repeats
        if not repeats or self._seconds_left <= 0:
            repeats = self._calls % _SPOT_CHECK_EVERY == 0
        if repeats:
            self._repeat(arguments, result, repeats)
        return result

    def _repeat(self, arguments: tuple[Any, ...], result: object, repeats: int) -> None:
        deadline = perf_counter() + self._seconds_left
        for _ in range(repeats):
            again = self._function(*arguments)
            if not _is_same(result, again):
                raise self._complaint(arguments, result, again)
            self._seconds_left = deadline - perf_counter()
            if self._seconds_left <= 0:
                break


def may_draw(function: object, levels: int = _LEVELS_SEARCHED) -> bool:
    """Whether a function names a random generator, or holds one, or calls a function that does."""
    if isinstance(function, ModuleType):
        return bool(_NAME_OF_RANDOMNESS.search(function.__name__.rpartition(".")[2]))
    if type(function).__name__ in ("Generator", "RandomState", "Random", "SystemRandom"):
        return True
    if not levels:
        return False
    names = _names_in(function.__code__) if inspect.isfunction(function) and not _is_trusted(function) else []
    if any(map(_NAME_OF_RANDOMNESS.search, names)):
        return True
    return any(may_draw(part, levels - 1) for part in _referred_to(function))


def _referred_to(value: Any) -> Iterator[object]:
    """The objects that a call of this one may use."""
    if isinstance(value, partial):
        yield from (value.func, *value.args, *value.keywords.values(), *vars(value).values())
    elif inspect.ismethod(value) or inspect.isbuiltin(value):
        yield from (value.__self__, getattr(value, "__func__", None))
    elif inspect.isfunction(value):
        if not _is_trusted(value):
            yield from (value.__globals__.get(name) for name in _names_in(value.__code__))
            yield from value.__defaults__ or ()
            yield from _closure_of(value)
    elif not isinstance(value, type):
        own_classes = [kind for kind in type(value).__mro__ if not _is_trusted(kind)]
        for holder in [value, *own_classes] if own_classes else []:
            yield from list(getattr(holder, "__dict__", {}).values())


def _closure_of(function: Any) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            # The variable has not been given a value yet.
            continue


def _is_trusted(definition: object) -> bool:
    return str(getattr(definition, "__module__", "")).partition(".")[0] in _TRUSTED_PACKAGES


def _names_in(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names_in(constant)]
    return [*code.co_names, *inner]


def _is_same(first: object, second: object) -> bool:
    try:
        if (first == second) is True or np.array_equal(first, second):  # type: ignore[arg-type]
            return True
    except (TypeError, ValueError):
        pass
    # NaN does not equal itself. Objects with no equality of their own cannot be told apart.
    return repr(first) == repr(second) or " at 0x" in repr(first)
