"""What the verbs ask of a model. A model gets every verb whose protocol it meets.

Methods with a leading underscore are accelerations that built-in models offer. They are not public.
"""

from typing import Any, Protocol, TypeVar, runtime_checkable

from chains.arrays import Floats
from chains.averages.measures import Measures
from chains.errors import InputError
from chains.pmf import Pmf

Met = TypeVar("Met")


@runtime_checkable
class HasLongRun(Protocol):
    def _long_run(self, policy: Any, max_memory: float | None) -> Measures:
        """Brackets on ``cost`` and on whatever else describes the policy."""


@runtime_checkable
class HasSplitCost(HasLongRun, Protocol):
    """Under base stock, service rises with the level and the cost is ``rising_part + falling_part``.

    The measures may also split it as ``convex_part + falling_remainder``. All but the convex part are non-negative.
    """

    @property
    def demand(self) -> Pmf: ...

    def _first_level(self, measure: str, target: float) -> int:
        """A guess at the level with the least ``cost``, or at the least one where `measure` reaches `target`."""

    def _cost_floor(self, ceiling: float) -> Floats:
        """Lower bounds on the cost of levels 0, 1, ..., as far as any could cost less than `ceiling`."""

    def _sufficient_level(self) -> int:
        """The least level that never runs short."""


def unsupported(model: object, verb: str, *methods: str) -> InputError:
    """The error for a model that lacks some of the methods that a verb needs."""
    if isinstance(model, type):
        return InputError(f"model must be an instance, such as {model.__name__}(...), not the class itself")
    missing = ", ".join(name for name in methods if not hasattr(model, name))
    return InputError(f"{verb} does not support this model: {type(model).__name__} is missing {missing}")
