"""What the verbs ask of a model. A model gets every verb whose protocol it meets.

Users' models meet `PeriodModel`, and perhaps `HasShortfall`. Methods with a leading underscore are accelerations
that built-in models offer. They are not public.
"""

from collections.abc import Callable, Iterator
from typing import Any, Protocol, runtime_checkable

from builders.period.outcome import PeriodModel
from builders.shortfall import Shortfall
from chains.arguments import number
from chains.arrays import Floats
from chains.averages.measures import Measures
from chains.decisions.bellman import Bellman
from chains.decisions.problem import Problem
from chains.distributions.pmf import Pmf, as_pmf
from chains.errors import InputError


@runtime_checkable
class HasLongRun(Protocol):
    def _long_run(self, policy: Any, problem: Problem) -> Measures:
        """Brackets on ``cost`` and on whatever else describes the policy."""


@runtime_checkable
class HasSplitCost(HasLongRun, Protocol):
    """Under base stock, service rises with the level and the cost is at least ``rising_part + falling_part``.

    The measures may also split that sum as ``convex_part + falling_remainder``. Only the convex part may be negative.
    """

    @property
    def demand(self) -> Pmf: ...

    def _first_level(self, measure: str, target: float) -> int:
        """A guess at the level with the least ``cost``, or at the least one where `measure` reaches `target`."""

    def _cost_floor(self, ceiling: float) -> Floats:
        """Lower bounds on the cost of levels 0, 1, ..., as far as any could cost less than `ceiling`."""

    def _sufficient_level(self) -> int:
        """The least level that never runs short."""


@runtime_checkable
class HasShortfall(Protocol):
    """Net stock is the level less a shortfall that does not depend on it, and costs are linear in net stock."""

    def shortfall_distribution(self) -> Any: ...


@runtime_checkable
class HasUpstream(HasLongRun, Protocol):
    """The last site has a shortfall, once the levels upstream are chosen."""

    @property
    def demand(self) -> Pmf: ...

    def _upstream_choices(self) -> Iterator[tuple[Callable[[int], Any], float, Shortfall]]:
        """By rising upstream cost: the policy for each last level, that cost, and the last site's shortfall."""

    def _heuristics(self) -> dict[str, Callable[[], Any]]: ...


@runtime_checkable
class HasDecisions(Protocol):
    def _decisions(self, problem: Problem) -> Bellman:
        """The decision process. Unless it `is_complete`, its range of states grows with `widening`, from 0."""


def checked_start(model: Any, start: Any) -> Any:
    return model._checked_state(start) if start is not None and hasattr(model, "_checked_state") else start


def require_instance(model: object) -> None:
    if isinstance(model, type):
        raise InputError(f"model must be an instance, such as {model.__name__}(...), not the class itself")


def require_methods(model: object, verb: str, *methods: str) -> None:
    require_instance(model)
    if missing := ", ".join(name for name in methods if not hasattr(model, name)):
        raise InputError(f"{verb} does not support this model: {type(model).__name__} is missing {missing}")


def period_model(model: Any, verb: str) -> PeriodModel:
    require_methods(model, verb, "demand", "start", "step")
    checked: PeriodModel = model
    return checked


def shortfall_of(model: Any) -> Shortfall:
    own: Shortfall | None = getattr(model, "_shortfall", None)
    return own or Shortfall.of(as_pmf("shortfall_distribution()", model.shortfall_distribution()))


def linear_costs(model: Any) -> tuple[float, float]:
    """The costs per unit held and per unit short."""
    require_methods(model, "the critical fractile", "holding_cost")
    return number("holding_cost", model.holding_cost), number("shortage_cost", getattr(model, "shortage_cost", 0) or 0)
